// The map and all that is drawn on it. Points are [latitude, longitude].
import { ticketed } from "./api.js";
import { $, element } from "./dom.js";

const ARROW = '<svg viewBox="0 0 36 36"><path d="M18 2 30 32 18 25 6 32z"/></svg>';
const DOT = '<svg viewBox="0 0 36 36"><circle cx="18" cy="18" r="10"/></svg>';
const LABEL_GAP_PX = 36;
const themed = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

export const map = L.map("map", { zoomControl: false, attributionControl: false, zoomSnap: 0, maxZoom: 23 });
map.setView([0, 0], 2);
L.control.zoom({ position: "topright" }).addTo(map);
const scales = { m: L.control.scale({ imperial: false, maxWidth: 110 }), ft: L.control.scale({ metric: false, maxWidth: 110 }) };

// Panes fix the order of painting, whichever part arrives first.
["water", "bands", "shapes", "track", "plan", "flagged", "labels", "draft"].forEach((name, height) => {
  map.createPane(name).style.zIndex = 401 + height;
});
const group = () => L.layerGroup().addTo(map);
const [bands, shapes, labels, flagged, homeMark] = [group(), group(), group(), group(), group()];

export const STYLES = {
  area: { color: "#000", weight: 2.5, fill: false },
  keep_out: { color: themed("--zone"), weight: 2.5, fillOpacity: 0.4 },
  shoals: { color: themed("--shoal"), weight: 2.5, fillOpacity: 0.4 },
};
export const homeIcon = L.divIcon({ className: "home-mark", html: "H", iconSize: [26, 26] });
export const OUT_OF_REACH = { color: "#333", weight: 2, dashArray: "2 5", fillColor: themed("--unreached"), fillOpacity: 0.85 };

/** A line over a wider one of another colour, which shows on any band or basemap. */
function casedLine(pane, casing, core) {
  const lines = [casing, core].map((style) => L.polyline([], { pane, interactive: false, ...style }).addTo(map));
  return (points) => lines.forEach((line) => line.setLatLngs(points));
}
const drawTrack = casedLine("track", { color: "#fff", weight: 3.5, opacity: 0.7 }, { color: "#000", weight: 1.5 });
const otherPlans = L.polyline([], { pane: "plan", interactive: false, color: themed("--plan"), weight: 1.5 });
const drawPlan = casedLine(
  "plan",
  { color: "#3a1a00", weight: 5, dashArray: "8 8" },
  { color: themed("--plan"), weight: 3, dashArray: "8 8" },
);

let known = { area: [], home: null };
let [settled, tails, contourLabels, vehicleMarks] = [[], [], [], []];
let basemap = { key: "null", parts: [] };
let [drawnPlans, drawnHomes, fleetHomes] = [[], "", []];
let movedByHand = false;
let [located, isFitDue] = [false, false];

export function fit(points = known.area.flat(2)) {
  isFitDue = true;
  if (!$("map").clientHeight) return; // a screen has its place
  const others = [known.home, ...vehicleMarks.filter((mark) => map.hasLayer(mark)).map((mark) => mark.getLatLng())];
  const all = [...(points.length ? points : settled.flat()), ...others.filter(Boolean)];
  if (!all.length) return basemap.bounds && map.fitBounds(basemap.bounds, { animate: false });
  const bounds = L.latLngBounds(all);
  map.invalidateSize({ animate: false });
  const margins = { paddingTopLeft: [16, $("views").hidden ? 20 : 58], paddingBottomRight: [16, 20] };
  map.fitBounds(points.length ? bounds : bounds.extend(bounds.getCenter().toBounds(400)), { ...margins, animate: false });
  [located, movedByHand, isFitDue] = [true, false, false];
}

/** From now on the view is the user's, and is not fitted again until they ask. */
export const holdView = () => (movedByHand = true);
map.on("dragstart dblclick", holdView);
$("map").addEventListener("wheel", holdView, { passive: true });
$("map").addEventListener("touchmove", holdView, { passive: true });
$("map").querySelector(".leaflet-control-zoom").addEventListener("click", holdView, true);
new ResizeObserver(() => {
  if (!$("map").clientHeight) return;
  map.invalidateSize({ pan: false });
  if (!movedByHand) fit();
}).observe($("map"));

/** Widens the view for a line that has outgrown it, unless the user holds it. */
export function keepInView(points) {
  if (!movedByHand && points.length && !map.getBounds().contains(points)) map.fitBounds(L.latLngBounds(points).pad(0.3), { animate: false });
}

export function showScale(units) {
  for (const [name, scale] of Object.entries(scales)) {
    if (name !== units) scale.remove();
    else if (!scale.getContainer()?.isConnected) scale.addTo(map);
  }
}

export function showBasemap(source, ticket) {
  const key = JSON.stringify(source && [source, ticket]);
  if (key === basemap.key) return;
  basemap.parts.forEach((part) => part.remove());
  basemap = { key, parts: [], bounds: source?.bounds };
  if (!source) return;
  const [minNativeZoom, maxNativeZoom] = source.zooms;
  const zooms = { minNativeZoom, maxNativeZoom, minZoom: Math.max(minNativeZoom - 2, 0), maxZoom: 23 };
  // The ticket is for the boat's own tiles alone. The name keeps those of an earlier file out of the cache.
  const url = source.name ? `${ticketed(source.url, ticket)}${ticket ? "&" : "?"}of=${encodeURIComponent(source.name)}` : source.url;
  basemap.parts.push(L.tileLayer(url, zooms).addTo(map));
  const credit = element("span", {}, source.credit).innerHTML;
  if (credit) basemap.parts.push(L.control.attribution({ prefix: false }).addAttribution(credit).addTo(map));
  if (!located && !movedByHand) fit();
}

export function showShapes(next) {
  const newArea = JSON.stringify(next.area) !== JSON.stringify(known.area);
  known = next;
  shapes.clearLayers();
  L.polygon(next.area, { pane: "water", stroke: false, fillColor: "#3388ff", interactive: false }).addTo(shapes);
  for (const [kind, style] of Object.entries({ out_of_reach: OUT_OF_REACH, ...STYLES })) {
    const options = { pane: "shapes", interactive: false, className: kind, smoothFactor: 0.3, ...style };
    for (const rings of next[kind]) L.polygon(rings, options).addTo(shapes);
  }
  showHomes();
  if (newArea || !located) fit();
}

/** Whether a place lies in any of the shallows: a ray from it crosses their rings an odd number of times. */
export function isShallow({ lat, lng }) {
  const crosses = ([lat1, lon1], [lat2, lon2]) =>
    lat1 > lat !== lat2 > lat && lng < lon1 + ((lat - lat1) * (lon2 - lon1)) / (lat2 - lat1);
  const crossings = (ring) => ring.filter((corner, index) => crosses(corner, ring.at(index - 1))).length;
  return (known.shoals ?? []).some((rings) => rings.reduce((sum, ring) => sum + crossings(ring), 0) % 2 === 1);
}

export function showBands(layer, fills, uncertainty) {
  bands.clearLayers();
  layer.shapes.forEach((polygons, index) => {
    const style = { color: "#10243d", weight: 0.7, opacity: 0.7, fillColor: fills[index], fillOpacity: 1 };
    L.polygon(polygons, { pane: "bands", interactive: false, smoothFactor: 0.3, ...style }).addTo(bands);
  });
  for (const rings of layer.unsurveyed ?? []) {
    const style = { className: "unsurveyed", stroke: false, fillColor: "url(#hatching)", fillOpacity: uncertainty ? 0.3 : 0.85 };
    L.polygon(rings, { pane: "bands", interactive: false, smoothFactor: 0.3, ...style }).addTo(bands);
  }
  contourLabels = layer.labels;
  placeLabels();
}

function placeLabels() {
  labels.clearLayers();
  const taken = [];
  for (const [lat, lon, level] of contourLabels) {
    const pixel = map.project([lat, lon]);
    if (taken.some((other) => other.distanceTo(pixel) < LABEL_GAP_PX)) continue;
    taken.push(pixel);
    const icon = L.divIcon({ className: "contour", html: element("span", {}, level), iconSize: [0, 0] });
    L.marker([lat, lon], { pane: "labels", icon, interactive: false, keyboard: false }).addTo(labels);
  }
}
map.on("zoomend", placeLabels);

export function showTrack(parts) {
  isFitDue ||= parts.settled?.length === 0 && settled.length > 0; // another survey has been opened
  settled = parts.settled ?? settled;
  tails = parts.tails ?? tails;
  drawTrack([...settled, ...tails].filter((line) => line.length > 1));
}

/** The chosen vehicle's plan stands out; a whole fleet's, all in bold, would hide the map. */
export function showPlans(plans, chosen) {
  if (drawnPlans[0] === plans && drawnPlans[1] === chosen) return;
  drawnPlans = [plans, chosen];
  drawPlan(plans[chosen] ?? []);
  otherPlans.setLatLngs(plans.filter((_, index) => index !== chosen));
  if (plans.length > 1) otherPlans.addTo(map).bringToBack();
}

export function showFlagged(points, describe) {
  flagged.clearLayers();
  const style = { radius: 4, color: "#fff", weight: 1.5, fillColor: themed("--flagged"), fillOpacity: 1 };
  for (const [lat, lon, value, why] of points) {
    L.circleMarker([lat, lon], { pane: "flagged", bubblingMouseEvents: false, ...style })
      .on("click", () => showPopup([lat, lon], describe(value, why)))
      .addTo(flagged);
  }
}

export function showPopup(place, ...content) {
  map.openPopup(element("div", {}, ...content), place, { closeButton: false, autoPanPaddingTopLeft: [8, 60] });
}

export function showVehicles(vehicles) {
  vehicleMarks.splice(vehicles.length).forEach((mark) => mark.remove());
  vehicles.forEach((vehicle, index) => {
    const mark = (vehicleMarks[index] ??= L.marker([0, 0], { interactive: false, keyboard: false, zIndexOffset: 1000 }));
    if (!vehicle.latlon) return mark.remove();
    const body = element("div", { innerHTML: vehicle.heading_deg == null ? DOT : ARROW });
    body.firstChild.style.transform = `rotate(${vehicle.heading_deg ?? 0}deg)`;
    if (vehicles.length > 1) body.append(element("span", {}, vehicle.name));
    const className = vehicle.link_up ? "vehicle" : "vehicle lost";
    mark.setIcon(L.divIcon({ className, html: body, iconSize: [36, 36] })).setLatLng(vehicle.latlon).addTo(map);
  });
  if (vehicles.some(({ latlon }) => latlon) && (!located || (isFitDue && !movedByHand))) fit();
  fleetHomes = vehicles.map(({ home_latlon }) => home_latlon).filter(Boolean);
  showHomes();
}

function showHomes() {
  const homes = fleetHomes.length ? fleetHomes : [known.home].filter(Boolean);
  if (JSON.stringify(homes) === drawnHomes) return;
  drawnHomes = JSON.stringify(homes);
  homeMark.clearLayers();
  for (const home of homes) L.marker(home, { icon: homeIcon, interactive: false, keyboard: false }).addTo(homeMark);
}

export function showPane(name, shown) {
  map.getPane(name).hidden = !shown;
}
