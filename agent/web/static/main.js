// Asks for the state every second, and for each larger part when its version changes.
import { get, post } from "./api.js";
import { attempt, showAlarms, showStale } from "./banners.js";
import { $, element, setList, setText } from "./dom.js";
import { fitDraft, isEditing, outlineIsOpen, updateEditor } from "./editor.js";
import * as format from "./format.js";
import { colours, showCoverage, showLegend, showReach } from "./legend.js";
import * as chart from "./map.js";
import { confirmed, showOrders, showOwnOrders } from "./orders.js";
import * as panel from "./panel.js";
import { askForPassword, showSeason } from "./season.js";

const POLL_MS = 1000;
const STALE_AFTER_S = 5;
const BEFORE_A_LAUNCH = ["needs_area", "connecting", "ashore"];

const view = { quantity: "", vehicle: "", uncertainty: false, height_m: "" };
const parts = { shapes: null, plans: [], flagged: null, layer: null };
const fetched = {};
const fetching = new Set();
let state = null;
let heardMs = Date.now();
let complaint = "";
let needs = ""; // a password, while Leadline asks for one
let wake = () => {};

const silenceS = () => (Date.now() - heardMs) / 1000;

const SHOW = {
  shapes: chart.showShapes,
  plans() {}, // drawn by render, which knows the chosen vehicle
  track: (settled) => chart.showTrack({ settled }),
  flagged({ points }, quantity) {
    chart.showFlagged(points, (value, why) => `${format.joined(format.reading(value, quantity.unit))}: ${why}`);
  },
  layer(layer, quantity, { uncertainty }) {
    const fills = colours(layer.shapes.length, quantity.name, uncertainty);
    chart.showBands(layer, fills, uncertainty);
    showLegend(layer.levels, fills, quantity, uncertainty);
    showCoverage(layer.surveyed_share);
  },
};

async function refreshPart(name) {
  const quantity = panel.shownQuantity(state);
  const queries = { flagged: { quantity: quantity.name, units: state.units }, layer: { quantity: quantity.name, uncertainty: view.uncertainty, height_m: view.height_m, units: state.units } };
  const query = queries[name] ?? {};
  const wanted = JSON.stringify([state.run, state.versions[name], query]);
  if (fetched[name] === wanted || fetching.has(name)) return;
  fetching.add(name);
  // A part that fails is asked for again with the next state.
  const part = await get(name, query).catch(() => null);
  fetching.delete(name);
  if (!part) return;
  [parts[name], fetched[name]] = [part, wanted];
  SHOW[name](part, quantity, query);
  render();
}

function render() {
  const stale = silenceS() > STALE_AFTER_S;
  const status = state?.status;
  const underWay = !!status && status.phase !== "finished";
  const lost = underWay ? "This page has lost Leadline. The vehicle keeps to its mission." : "Leadline does not answer.";
  showStale(stale, silenceS(), complaint || lost, underWay);
  if (needs) return askForPassword(needs);
  if (!state) return;
  if (!state.versions) return showSeason(state); // there is no survey yet
  const vehicles = status?.vehicles ?? [];
  const vehicle = vehicles.find(({ name }) => name === view.vehicle) ?? vehicles[0];
  // On the kitchen table there is no GPS and the sonar is dry, and nobody needs a siren to know it.
  showAlarms(alarmsOf(status), !!state.season && !state.season.is_out && BEFORE_A_LAUNCH.includes(status?.phase) && !vehicle?.armed);
  showReach(state);
  updateEditor({ state, shapes: parts.shapes, stale });
  showOrders(status, stale);
  showOwnOrders(vehicle, stale);
  chart.showPlans(parts.plans, vehicles.indexOf(vehicle));
  showSeason(state, parts.shapes);
  const editable = underWay && parts.shapes?.area.length > 0;
  $("edit-area").hidden = !editable || !outlineIsOpen();
  $("edit-zones").hidden = !editable || outlineIsOpen() || isEditing();
  // Zones are edited while the vehicle moves, so Pause and Come home stay within reach.
  const settingUp = isEditing() && outlineIsOpen();
  $("orders").hidden = settingUp || !$("orders").querySelector("button:not([hidden])");
  $("views").hidden = isEditing() || !(state.readings || state.quantities.length > 1);
  $("enlarge").hidden = isEditing();
  setList("quantity", state.quantities, ({ name }) => element("option", { value: name }, format.title(name)));
  if (!view.quantity) $("quantity").value = state.quantity;
  showHeights(state.levels_m ?? []);
  panel.showHeader(state, stale);
  panel.showFleet(vehicles, vehicle, (name) => look({ vehicle: name }));
  panel.showFigures(state, vehicle, parts.plans[vehicles.indexOf(vehicle)]);
  panel.showTally(state, parts.flagged?.counts ?? {}, parts.layer?.sd);
  panel.showResults(state, stale);
  panel.showEvents(state.events);
}

/** A volume is shown one level at a time: at first the middle one. */
function showHeights(heights) {
  $("height").hidden = !heights.length;
  const choices = heights.map((height) => [height, `At ${format.joined(format.distance(height))}`]).reverse();
  setList("height", choices, ([value, words]) => element("option", { value }, words));
  if (!heights.includes(view.height_m)) view.height_m = heights[heights.length >> 1] ?? "";
  if ($("height").value !== String(view.height_m)) $("height").value = view.height_m;
}

/** A vehicle that has gone quiet is an alarm, whether or not the survey has raised one for it. */
function alarmsOf(status) {
  const alarms = { ...status?.alarms };
  if (!status || status.phase === "finished" || Object.keys(alarms).some((name) => name.includes("link"))) return alarms;
  for (const { name, link_up, latlon } of status.vehicles) {
    if (latlon && !link_up) alarms[`link ${name}`] = `No link to ${name || "the autopilot"}: its position is stale`;
  }
  return alarms;
}

async function poll() {
  try {
    state = await get("state", { quantity: view.quantity, vehicle: view.vehicle }, 8000);
  } catch (error) {
    complaint = error.status ? format.sentence(error.message) : "";
    if (!error.needs) return;
    [heardMs, needs] = [Date.now(), error.needs];
    return render();
  }
  [heardMs, complaint, needs] = [Date.now(), "", ""];
  format.setUnits(state.units);
  render();
  if (!state.versions) return;
  prepareIfAsked();
  chart.showScale(state.units);
  chart.showBasemap(state.basemap, state.ticket);
  chart.showTrack({ tails: state.tails });
  chart.showVehicles(state.status?.vehicles ?? []);
  Object.keys(SHOW).forEach(refreshPart);
}

/** The library's Download leads here. */
function prepareIfAsked() {
  if (location.hash !== "#download") return;
  history.replaceState(null, "", location.pathname);
  if (!state.results.whole || state.results.outdated) $("export").onclick();
}

function look(change) {
  Object.assign(view, change);
  $("uncertainty").setAttribute("aria-pressed", view.uncertainty);
  chart.map.closePopup();
  wake();
}

$("quantity").onchange = () => look({ quantity: $("quantity").value });
$("height").onchange = () => look({ height_m: Number($("height").value) });
$("uncertainty").onclick = () => look({ uncertainty: !view.uncertainty });
$("fit").onclick = fitDraft;
$("enlarge").onclick = () => setText("enlarge", document.body.classList.toggle("enlarged") ? "Figures" : "Big map");
$("overlays").onchange = ({ target }) => chart.showPane(target.name, target.checked);
$("export").onclick = () => attempt(() => post("export")).then(() => wake());
document.addEventListener("changed", () => {
  render();
  wake();
});
document.addEventListener("visibilitychange", () => wake());

chart.map.on("click", async ({ latlng }) => {
  if (!state?.versions || isEditing()) return;
  const { name, unit } = panel.shownQuantity(state);
  const { value, sd } = await get("spot", { quantity: name, lat: latlng.lat, lon: latlng.lng, height_m: view.height_m }).catch(() => ({}));
  const isShallow = chart.isShallow(latlng);
  if (value == null && !isShallow) return;
  // The map knows only the water that was sounded, and would show shallows as deep as what is round them.
  const figure = isShallow ? "Shallows" : `${format.reading(value, unit)[0]} ${format.joined(format.spread(sd, unit))}`;
  const place = element("small", {}, `${latlng.lat.toFixed(6)}, ${latlng.lng.toFixed(6)}`);
  const clear = element("button", { onclick: () => clearShallows(latlng) }, "Clear these shallows");
  chart.showPopup(latlng, figure, element("br"), place, ...(isShallow && state.status ? [element("br"), clear] : []));
});

async function clearShallows({ lat, lng }) {
  chart.map.closePopup();
  const question = "Let the vehicle into this water again? It will still turn back if it finds it too shallow.";
  if (!(await confirmed(question, "Clear shallows"))) return;
  await attempt(() => post(`shallows/clear?${new URLSearchParams({ lat, lon: lng })}`));
  wake();
}

async function keepPolling() {
  for (;;) {
    const woken = new Promise((resolve) => (wake = resolve));
    await poll().catch(reportError);
    await Promise.race([woken, new Promise((resolve) => setTimeout(resolve, POLL_MS))]);
  }
}

// Staleness has its own timer: a request that hangs must not hide it.
setInterval(() => silenceS() > STALE_AFTER_S && render(), 500);
document.body.classList.toggle("widget", location.pathname.endsWith("/widget"));
keepPolling();
