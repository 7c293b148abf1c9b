// The lap that the pilot drives round the water. The boat records it, so this only shows it.
import { get, post } from "./api.js";
import { attempt } from "./banners.js";
import { $, setText } from "./dom.js";
import { setAside, takeOutline } from "./editor.js";
import { distance, joined } from "./format.js";
import { keepInView, map } from "./map.js";
import { confirmed } from "./orders.js";
import { changed } from "./screens.js";

const line = L.polyline([], { pane: "draft", color: "#0a3069", weight: 4, interactive: false, className: "lap" }).addTo(map);
let points = [];
let fetching = false;

async function catchUp(count) {
  if (fetching || count === points.length) return;
  fetching = true;
  const known = count < points.length ? [] : points;
  points = [...known, ...(await get("lap", { after: known.length }).catch(() => []))];
  fetching = false;
  line.setLatLngs(points);
  keepInView(points);
}

export function showLap(lap) {
  setAside("lap", !!lap);
  $("lap").hidden = $("lap-actions").hidden = !lap;
  if (!lap) return line.setLatLngs((points = []));
  setText("lap", `Drive once round the water by hand, as near the edge as is safe. So far ${joined(distance(lap.length_m))}.`);
  catchUp(lap.points);
}

const onClick = (id, action) => ($(id).onclick = () => attempt(action).then(changed));
onClick("drive-lap", () => post("lap/begin"));
onClick("cancel-lap", async () => (points.length < 10 || (await confirmed("Throw this lap away?", "Throw away"))) && post("lap/end"));
onClick("close-lap", async () => {
  const { outline, note } = await post("lap/close");
  takeOutline(outline, note);
  await post("lap/end");
  showLap(null);
  takeOutline(outline, note); // again, to fit the map as it is now
});
