// The bands' colours, and the bar that explains them. Each ramp darkens steadily, so it reads in glare and in grey.
import { $, element, setText } from "./dom.js";
import { sentence, shownUnit, title } from "./format.js";

const RAMPS = {
  depth: [[226, 247, 250], [140, 211, 232], [62, 152, 214], [28, 84, 176]],
  uncertainty: [[255, 255, 255], [214, 190, 232], [160, 108, 200], [98, 40, 150]],
  other: [[255, 250, 170], [150, 218, 130], [44, 164, 150], [30, 92, 140]],
};

export function colours(count, quantity, uncertainty) {
  const ramp = RAMPS[uncertainty ? "uncertainty" : quantity === "depth" ? "depth" : "other"];
  return Array.from({ length: count }, (_, band) => {
    const place = (count > 1 ? band / (count - 1) : 0.5) * (ramp.length - 1);
    const below = Math.min(Math.floor(place), ramp.length - 2);
    const mixed = ramp[below].map((from, channel) => from + (ramp[below + 1][channel] - from) * (place - below));
    return `rgb(${mixed.map(Math.round)})`;
  });
}

/** In full before the start, while it can be put right; in a line after it, to leave the map its room. */
export function showReach({ out_of_reach: beyond, begun }) {
  $("reach").hidden = !beyond;
  $("reach").classList.toggle("warning", !begun);
  if (!beyond) return;
  setText("reach-words", begun ? `Out of reach: ${Math.round(100 * beyond.share)}% of the water` : sentence(beyond.warning));
}

export function showCoverage(surveyedShare = 1) {
  const percent = Math.round(100 * (1 - surveyedShare));
  $("coverage").hidden = !percent;
  setText("coverage-words", `${percent}% not surveyed`);
}

export function showLegend(levels, fills, { name, unit }, uncertainty) {
  $("legend").hidden = !fills.length;
  const what = uncertainty ? `${title(name)} uncertainty, ±1 σ` : title(name);
  setText("legend-title", unit && unit !== title(name) ? `${what} (${shownUnit(unit)})` : what);
  const letters = Math.max(...levels.map((level) => String(level).length));
  const every = Math.ceil(((letters * 9 + 8) * fills.length) / ($("legend-bands").clientWidth || 300));
  const bands = fills.map((fill, index) => {
    const band = element("div");
    band.style.background = fill;
    if (index % every === 0) band.append(element("span", {}, levels[index]));
    return band;
  });
  if (fills.length % every === 0) bands.at(-1).append(element("span", { className: "end" }, levels.at(-1)));
  $("legend-bands").replaceChildren(...bands);
}
