// Figures as people read them. Those with a unit come as [number, unit].

const UNKNOWN = ["–", ""];
const SPELLINGS = { ph: "pH", orp: "ORP", tds: "TDS", co2: "CO₂" };

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => capital(text) + (/[.?!]$/.test(text) ? "" : ".");
export const title = (quantity) => SPELLINGS[quantity] ?? capital(quantity.replaceAll("_", " "));
export const joined = (figure) => figure.join(" ").trim();
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function reading(value, unit) {
  if (value == null) return UNKNOWN;
  const size = Math.abs(value);
  return [size >= 1000 ? value.toFixed(0) : size >= 0.1 || size === 0 ? value.toFixed(2) : value.toPrecision(2), unit];
}

export function spread(sd, unit) {
  return sd == null ? UNKNOWN : [`±${sd >= 10 ? sd.toFixed(0) : Number(sd.toPrecision(2))}`, unit];
}

export function distance(metres) {
  if (metres == null) return UNKNOWN;
  return metres < 999.5 ? [Math.max(metres, 0).toFixed(0), "m"] : [(metres / 1000).toFixed(metres < 9995 ? 2 : 1), "km"];
}

export function duration(seconds) {
  if (seconds == null) return UNKNOWN;
  if (seconds < 99.5) return [seconds.toFixed(0), "s"];
  return seconds < 6000 ? [(seconds / 60).toFixed(0), "min"] : [(seconds / 3600).toFixed(1), "h"];
}

export const percent = (value) => (value == null ? UNKNOWN : [value.toFixed(0), "%"]);
export const surface = (m2) => (m2 < 10_000 ? [m2.toFixed(0), "m²"] : [(m2 / 10_000).toFixed(1), "ha"]);
export const size = (bytes) => (bytes < 1e6 ? [Math.ceil(bytes / 1e3), "kB"] : [(bytes / 1e6).toFixed(1), "MB"]);

export function clock(seconds) {
  const two = (value) => String(Math.floor(value) % 60).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}
