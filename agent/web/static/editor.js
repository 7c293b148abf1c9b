// Drawing and uploading the area and its keep-out zones. The survey learns nothing until the draft is applied.
import { post } from "./api.js";
import { attempt } from "./banners.js";
import { $, element, setText } from "./dom.js";
import { counted, inShownUnit, joined, shownUnit, surface } from "./format.js";
import { STYLES, fit, holdView, map, showPane, showPopup } from "./map.js";
import { recall, remember } from "./stored.js";

const UNDER_WAY = ["surveying", "paused", "returning", "needs_battery", "finished"];
const MOST_HANDLES = 60;
const METRES_PER_DEGREE = 111_320;
const layers = L.layerGroup().addTo(map);

let survey = null; // the newest { state, shapes, stale }
let draft = null; // { outline, zones, note }, each polygon a list of rings; null while the editor is shut
let sketch = null; // { kind, corners } while a polygon is being drawn
let basisOfDraft = null; // null until a kept draft has been looked for
let busy = "";
let offeredBudget = "";
let neededArea = false;
const otherTasks = new Set(); // those that have the panel for now, such as a lap

const phase = () => survey.state.status?.phase;
export const outlineIsOpen = () => !survey.state.begun && !UNDER_WAY.includes(phase());
export const isEditing = () => draft !== null || otherTasks.size > 0;
const draftKey = () => `draft-${survey.state.season?.survey ?? survey.state.name}`;

export function setAside(task, isOn) {
  if (otherTasks.has(task) === isOn) return;
  otherTasks[isOn ? "add" : "delete"](task);
  if (survey) showControls();
}

function keepDraft() {
  remember(draftKey(), draft && { draft, sketch, basis: basisOfDraft });
}

/** A draft is taken up again only on the shapes that it began from. */
function restoreDraft() {
  const kept = recall(draftKey());
  if (!kept || kept.basis !== basis()) return;
  open(kept);
  const corners = sketch?.corners.length ? sketch.corners : draft.outline?.[0];
  if (!corners) return;
  const around = L.latLngBounds(corners).getCenter().toBounds(200).extend(corners);
  fit([around.getSouthWest(), around.getNorthEast()]);
  holdView();
}

const basis = () => JSON.stringify([outlineIsOpen(), survey.shapes.area, survey.shapes.keep_out]);

function areaM2([outer, ...holes]) {
  const [lat0, lon0] = outer[0];
  const twice = outer.reduce((sum, [lat, lon], index) => {
    const [nextLat, nextLon] = outer[(index + 1) % outer.length];
    return sum + (lon - lon0) * (nextLat - lat0) - (nextLon - lon0) * (lat - lat0);
  }, 0);
  const whole = Math.abs(twice / 2) * METRES_PER_DEGREE ** 2 * Math.cos((lat0 * Math.PI) / 180);
  return holes.reduce((rest, hole) => rest - areaM2([hole]), whole);
}

function addShape(rings, kind, movable) {
  const style = { ...STYLES[kind], ...(kind === "area" && { fill: true, fillColor: "#3e98d6", fillOpacity: 0.25 }) };
  const polygon = L.polygon(rings, { pane: "draft", interactive: kind !== "area", ...style }).addTo(layers);
  if (!movable || rings[0].length > MOST_HANDLES) return polygon;
  rings[0].forEach((corner, index) => {
    L.marker(corner, { draggable: true, zIndexOffset: 2000, icon: L.divIcon({ className: "corner", iconSize: [40, 40] }) })
      .on("drag", ({ latlng }) => {
        rings[0][index] = [latlng.lat, latlng.lng];
        polygon.setLatLngs(rings);
      })
      .on("dragend", redraw)
      .addTo(layers);
  });
  return polygon;
}

function offerRemoval(zone, place) {
  const onclick = () => {
    draft.zones = draft.zones.filter((other) => other !== zone);
    redraw();
  };
  showPopup(place, element("button", { onclick }, "Remove this zone"));
}

function redraw() {
  map.closePopup();
  layers.clearLayers();
  if (draft?.outline && sketch?.kind !== "area") addShape(draft.outline, "area", !sketch && outlineIsOpen());
  for (const zone of draft?.zones ?? []) {
    addShape(zone, "keep_out", false).on("click", ({ latlng }) => offerRemoval(zone, latlng));
  }
  if (sketch?.corners.length) addShape([sketch.corners], sketch.kind, true);
  keepDraft();
  showControls();
}

function showControls() {
  if ($("watching").hidden !== isEditing()) $("watching").parentElement.scrollTop = 0;
  $("watching").hidden = isEditing();
  document.body.classList.toggle("editing", isEditing());
  $("editor").hidden = $("editor-actions").hidden = !draft || !!sketch || otherTasks.size > 0;
  $("drawing").hidden = $("drawing-actions").hidden = !sketch || otherTasks.size > 0;
  setText("budget-label", `Budget left (${shownUnit("m")})`);
  $("map").classList.toggle("sketching", !!sketch);
  map.doubleClickZoom[sketch ? "disable" : "enable"]();
  showPane("shapes", !(draft && outlineIsOpen()));
  if (!draft) return;
  $("area-row").hidden = !outlineIsOpen();
  $("cancel-edit").hidden = neededArea;
  const [vehicle] = survey.state.status?.vehicles ?? [];
  $("apply").disabled = !draft.outline || !!busy || survey.stale || (!!survey.state.season && !vehicle);
  $("drive-lap").disabled = !vehicle?.latlon;
  for (const id of ["upload-area", "upload-zones", "upload-prior"]) $(id).disabled = !!busy || survey.stale;
  $("remove-prior").hidden = !survey.state.prior?.uploaded;
  setText("prior-note", survey.state.prior?.name ?? "A grid, contours or soundings, if you have any");
  setText("apply", busy || (outlineIsOpen() ? "Preview the plan" : "Apply"));
  setText("area-note", draft.outline ? joined(surface(areaM2(draft.outline))) + draft.note : "None yet");
  setText("zones-note", draft.zones.length ? `${counted(draft.zones.length, "zone")}; tap to remove` : "None");
  if (!sketch) return;
  const closed = sketch.corners.length >= 3;
  $("done").disabled = !closed;
  $("undo").disabled = !sketch.corners.length;
  const what = sketch.kind === "area" ? "the area" : "the zone";
  const sofar = closed ? ` So far ${joined(surface(areaM2([sketch.corners])))}.` : "";
  setText("drawing", `Tap each corner of ${what} in turn; drag one to move it.${sofar}`);
}

/** The field follows the survey's own budget until the user types in it. */
function offerBudget() {
  const field = $("budget-input");
  if (field.value !== offeredBudget || field === document.activeElement) return;
  field.value = offeredBudget = String(Math.round(inShownUnit(survey.state.status?.vehicles[0]?.budget_left_m, "m")) || "");
}

function open(kept) {
  const { area, keep_out } = structuredClone(survey.shapes);
  $("part-row").hidden = true;
  draft = kept?.draft ?? { outline: area[0] ?? null, zones: keep_out, note: "" };
  [sketch, basisOfDraft] = [kept?.sketch ?? null, basis()];
  $("budget-input").value = offeredBudget = "";
  offerBudget();
  redraw();
}

function shut() {
  draft = sketch = null;
  redraw();
  document.dispatchEvent(new Event("changed"));
}

export function updateEditor(next) {
  const wasOpen = survey && outlineIsOpen();
  survey = next;
  if (basisOfDraft === null && survey.shapes && survey.state.status) {
    basisOfDraft = "";
    restoreDraft();
  }
  if (!draft && phase() === "needs_area" && survey.shapes) open();
  // The draft is void once the survey has an area or has begun, whether from this phone or from another.
  const isRestarting = survey.state.season && !survey.state.status.vehicles.length;
  const movedOn = (neededArea && phase() !== "needs_area" && !isRestarting) || (wasOpen && !outlineIsOpen());
  neededArea = phase() === "needs_area" || (neededArea && !movedOn);
  if (draft && movedOn) shut();
  if (draft && survey.state.status) offerBudget();
  showControls();
}

function whileBusy(label, action) {
  return attempt(async () => {
    busy = label;
    showControls();
    try {
      await action();
    } finally {
      busy = "";
      redraw();
    }
  });
}

/** The readers of files name the option `--part` where there is a choice; here it is a field. */
function offerParts(message, files) {
  if (!message.includes("--part")) return message;
  $("part-row").hidden = false;
  $("part").onchange = () => whileBusy("Reading…", () => upload("area", files, $("part").value));
  return message.replaceAll("--part", "Part");
}

function formOf(files) {
  const limitMib = survey.state.upload_mib;
  if (files.reduce((sum, file) => sum + file.size, 0) > limitMib * 2 ** 20) {
    throw new Error(`An upload may be ${limitMib} MiB at most: crop or simplify it, or name it in the profile`);
  }
  const form = new FormData();
  files.forEach((file) => form.append("file", file));
  return form;
}

/** Unlike the shapes of a draft, a chart is taken at once. */
async function setPrior(path, body) {
  await post(path, body, 250_000);
  document.dispatchEvent(new Event("changed"));
}

async function upload(kind, files, part = "") {
  const form = formOf(files);
  if (kind === "prior") return setPrior("prior", form);
  if (kind === "area" && !part) [$("part-row").hidden, $("part").value] = [true, ""];
  const found = await post(`read/${kind}?${new URLSearchParams({ part })}`, form, 250_000).catch(({ message }) => {
    throw new Error(offerParts(message, files));
  });
  if (!draft) return;
  if (found.outline) takeOutline(found.outline, offerParts(found.note, files));
  const have = new Set(draft.zones.map((zone) => JSON.stringify(zone)));
  draft.zones.push(...found.keep_out.filter((zone) => !have.has(JSON.stringify(zone))));
  fitDraft();
  holdView();
}

export function takeOutline(outline, note) {
  if (!draft) open();
  Object.assign(draft, { outline, note: note && `, ${note}` });
  setSketch(null);
  fitDraft();
  holdView();
}

export const fitDraft = () => fit(draft?.outline?.[0]);

function choose(kind) {
  $("file").value = "";
  $("file").onchange = () => $("file").files.length && whileBusy("Reading…", () => upload(kind, [...$("file").files]));
  $("file").click();
}

async function apply() {
  const budget = $("budget-input");
  if (!budget.checkValidity()) throw new Error("Give the budget as a number above zero");
  const setup = { keep_out: draft.zones };
  if (outlineIsOpen()) setup.outline = draft.outline;
  if (budget.value && budget.value !== offeredBudget) setup.budget_m = budget.valueAsNumber / inShownUnit(1, "m");
  await post("setup", JSON.stringify(setup));
  // With no area yet the editor would open again at once; the next phase shuts it.
  if (!neededArea) shut();
  else document.dispatchEvent(new Event("changed"));
}

function setSketch(next) {
  sketch = next;
  holdView();
  redraw();
}

map.on("click", ({ latlng }) => {
  if (sketch && !otherTasks.size) setSketch({ ...sketch, corners: [...sketch.corners, [latlng.lat, latlng.lng]] });
});
$("draw-area").onclick = () => setSketch({ kind: "area", corners: [] });
$("draw-zone").onclick = () => setSketch({ kind: "keep_out", corners: [] });
$("undo").onclick = () => setSketch({ ...sketch, corners: sketch.corners.slice(0, -1) });
$("cancel-drawing").onclick = () => setSketch(null);
$("done").onclick = () => {
  if (sketch.kind === "area") Object.assign(draft, { outline: [sketch.corners], note: "" });
  else draft.zones.push([sketch.corners]);
  setSketch(null);
};
$("upload-area").onclick = () => choose("area");
$("upload-zones").onclick = () => choose("zones");
$("upload-prior").onclick = () => choose("prior");
$("remove-prior").onclick = () => whileBusy("Sending…", () => setPrior("prior/remove"));
$("apply").onclick = () => whileBusy("Sending…", apply);
$("cancel-edit").onclick = shut;
$("edit-area").onclick = $("edit-zones").onclick = () => {
  open();
  document.dispatchEvent(new Event("changed"));
};
