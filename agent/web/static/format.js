// Figures as people read them. Those with a unit come as [number, unit].

const UNKNOWN = ["–", ""];
const SPELLINGS = { ph: "pH", orp: "ORP", tds: "TDS", co2: "CO₂" };
const [MILE_M, ACRE_M2, YARD_M] = [1609.344, 4046.8564224, 0.9144];
export const FOOT_M = 0.3048;
let inFeet = false;

export const setUnits = (units) => (inFeet = units === "ft");
export const shownUnit = (unit) => (inFeet && unit === "m" ? "ft" : unit);
export const inShownUnit = (value, unit) => (shownUnit(unit) === unit ? value : value / FOOT_M);

/** Leadline's own sentences are in metres. */
function converted(text) {
  if (!inFeet) return text;
  return text.replace(/(?<![\w.])(\d[\d,]*(?:\.\d+)?) (m\/s|ha|m)(?![\w²³]|\.\w)/g, (_, digits, unit) => {
    const value = Number(digits.replaceAll(",", "")) / (unit === "ha" ? ACRE_M2 / 1e4 : FOOT_M);
    const figure = value.toLocaleString("en", { maximumFractionDigits: value < 20 ? 1 : 0 });
    return `${figure} ${{ m: "ft", "m/s": "ft/s", ha: "acres" }[unit]}`;
  });
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => capital(converted(text)) + (/[.?!]$/.test(text) ? "" : ".");
export const title = (quantity) => SPELLINGS[quantity] ?? capital(quantity.replaceAll("_", " "));
export const joined = (figure) => figure.join(" ").trim();
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function reading(given, givenUnit) {
  if (given == null) return UNKNOWN;
  const [value, unit] = [inShownUnit(given, givenUnit), shownUnit(givenUnit)];
  const size = Math.abs(value);
  return [size >= 1000 ? value.toFixed(0) : size >= 0.1 || size === 0 ? value.toFixed(2) : value.toPrecision(2), unit];
}

export function spread(given, unit) {
  if (given == null) return UNKNOWN;
  const sd = inShownUnit(given, unit);
  return [`±${sd >= 10 ? sd.toFixed(0) : Number(sd.toPrecision(2))}`, shownUnit(unit)];
}

export function distance(metres) {
  if (metres == null) return UNKNOWN;
  if (inFeet) return metres < MILE_M ? [(Math.max(metres, 0) / FOOT_M).toFixed(0), "ft"] : [(metres / MILE_M).toFixed(2), "mi"];
  return metres < 999.5 ? [Math.max(metres, 0).toFixed(0), "m"] : [(metres / 1000).toFixed(metres < 9995 ? 2 : 1), "km"];
}

export function duration(seconds) {
  if (seconds == null) return UNKNOWN;
  if (seconds < 99.5) return [seconds.toFixed(0), "s"];
  return seconds < 6000 ? [(seconds / 60).toFixed(0), "min"] : [(seconds / 3600).toFixed(1), "h"];
}

export const percent = (value) => (value == null ? UNKNOWN : [value.toFixed(0), "%"]);
export const speed = (mps) => (mps == null ? UNKNOWN : [inShownUnit(mps, "m").toFixed(1), `${shownUnit("m")}/s`]);
export const volume = (m3) => [Math.round(inFeet ? m3 / YARD_M ** 3 : m3).toLocaleString("en"), inFeet ? "yd³" : "m³"];
export const day = (date) => new Date(`${date}T12:00`).toLocaleDateString("en-GB", { dateStyle: "medium" });

export function surface(m2) {
  if (inFeet) return [(m2 / ACRE_M2).toFixed(m2 < ACRE_M2 ? 2 : 1), "acres"];
  return m2 < 10_000 ? [m2.toFixed(0), "m²"] : [(m2 / 10_000).toFixed(1), "ha"];
}

export function size(bytes) {
  if (bytes < 1e6) return [Math.ceil(bytes / 1e3), "kB"];
  return bytes < 1e9 ? [(bytes / 1e6).toFixed(1), "MB"] : [(bytes / 1e9).toFixed(1), "GB"];
}

export function clock(seconds) {
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}
