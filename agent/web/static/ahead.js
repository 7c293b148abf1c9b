// The plan from a launch that is tapped on the map: for the night before, with no GPS.
import { finished, postJson } from "./api.js";
import { attempt } from "./banners.js";
import { $, element } from "./dom.js";
import { setAside } from "./editor.js";
import { distance, duration, joined } from "./format.js";
import { OUT_OF_REACH, homeIcon, map } from "./map.js";
import { changed } from "./screens.js";

const LIMITS = { time: "the time limit", distance: "the distance limit", battery: "the battery", energy: "the energy limit" };
const layers = L.layerGroup().addTo(map);
let asked = 0;

export const isPlanningAhead = () => !$("ahead").hidden;
const say = (...lines) => $("ahead").replaceChildren(...lines);

export function planAhead(isOn) {
  asked++;
  layers.clearLayers();
  $("ahead").hidden = $("ahead-actions").hidden = !isOn;
  document.body.classList.toggle("ahead", isOn);
  setAside("ahead", isOn);
  say("Tap the map where you will launch.");
  changed();
}

function show(plan) {
  L.polygon(plan.out_of_reach, { pane: "draft", interactive: false, ...OUT_OF_REACH }).addTo(layers);
  L.polyline(plan.path, { pane: "draft", interactive: false, color: "#ff7a00", weight: 3, className: "ahead-plan" }).addTo(layers);
  const battery = plan.battery_percent === null ? `${plan.wh.toFixed(0)} Wh` : `${plan.battery_percent.toFixed(0)} %`;
  const figures = { Takes: joined(duration(plan.seconds)), Battery: battery, Reaches: `${Math.floor(100 * plan.share_reached + 0.5)} %` };
  const cells = Object.entries(figures).map(([name, figure]) => element("div", {}, element("dt", {}, name), element("dd", {}, figure)));
  const basis = `${joined(distance(plan.track_m))}, within ${LIMITS[plan.limit]}. In calm, deep water at ${plan.watts.toFixed(0)} W, from ${plan.watts_from}.`;
  say(element("dl", {}, ...cells), element("small", {}, `${basis} Tap to try another launch.`));
}

map.on("click", ({ latlng }) => {
  if (!isPlanningAhead()) return;
  const [mine, { lat, lng }] = [++asked, latlng.wrap()];
  layers.clearLayers();
  L.marker(latlng, { icon: homeIcon, interactive: false, keyboard: false }).addTo(layers);
  say("Planning…");
  attempt(async () => {
    try {
      await postJson("plan", { lat, lon: lng });
      const plan = await finished("plan");
      if (mine === asked) show(plan);
    } catch (error) {
      if (mine !== asked) return;
      say("Tap the map where you will launch.");
      throw error;
    }
  });
});
$("plan-ahead").onclick = () => planAhead(true);
$("end-ahead").onclick = () => planAhead(false);
