// The day's settings. Leadline keeps them in metres; they are shown and typed in the chosen units.
import { get, postJson } from "./api.js";
import { element } from "./dom.js";
import { FOOT_M } from "./format.js";
import { button, defineScreen, form, goTo, labelled, link } from "./screens.js";

const ASKED_FIRST = ["units", "draft", "min_depth", "battery", "arm"];
const UNITS = { length: { m: "m", ft: "ft" }, speed: { m: "m/s", ft: "ft/s" } };
const tidy = (value) => String(Number(value.toFixed(3)));

/** A figure that is not touched goes back exactly as it came, whatever the units. */
function numberField({ key, label, kind, value, least, most }, units) {
  const input = element("input", { id: `set-${key}`, inputMode: "decimal", autocomplete: "off" });
  const scale = () => (UNITS[kind] && units() === "ft" ? FOOT_M : 1);
  let [held, shown, shownScale] = [value, "", 1];
  const typed = () => {
    if (input.value === shown) return held;
    const text = input.value.trim();
    if (!text) return null;
    // "1,500" is a thousand and a half to some, and one and a half to others.
    return /^[1-9]\d{0,2},\d{3}$/.test(text) ? NaN : Number(text.replace(",", ".")) * shownScale;
  };
  const show = () => {
    if (Number.isNaN(typed())) return;
    [held, shownScale] = [typed(), scale()];
    input.value = shown = held === null ? "" : tidy(held / shownScale);
  };
  const read = () => {
    const number = typed();
    if (number === null) return null;
    if (!Number.isFinite(number)) throw new Error(`${label}: give a plain number, such as 1.5 or 1500`);
    if (number < least) throw new Error(`${label}: give ${tidy(least / scale())} or more`);
    if (number > most) throw new Error(`${label}: give ${tidy(most / scale())} or less`);
    return number === value ? value : Number(number.toFixed(5));
  };
  return { input, read, show };
}

function localTime(date) {
  return new Date(date.getTime() - 60_000 * date.getTimezoneOffset()).toISOString().slice(0, 16);
}

function staffField({ value }, units) {
  const [list, rows] = [element("div", { className: "staff" }), new Set()];
  const add = ({ time, level_m }) => {
    const when = element("input", { type: "datetime-local", value: localTime(new Date(time)), ariaLabel: "Time of the reading" });
    const level = numberField({ key: `staff-${list.children.length}`, label: "Water level", kind: "length", value: level_m }, units);
    level.input.ariaLabel = "Level on the staff";
    const shownTime = when.value;
    const row = {
      show: level.show,
      read() {
        if (!when.value || level.read() === null) throw new Error("Water level: give a time and a level for each reading");
        return { time: when.value === shownTime ? time : new Date(when.value).toISOString(), level_m: level.read() };
      },
    };
    const remove = button("×", () => rows.delete(row) && line.replaceChildren(), { ariaLabel: "Remove this reading" });
    const line = element("div", { className: "row" }, when, level.input, remove);
    rows.add(row);
    list.append(line);
    level.show();
  };
  value.forEach(add);
  const more = button("Add a staff reading", () => add({ time: new Date().toISOString(), level_m: null }));
  return {
    input: element("div", {}, list, more),
    read: () => [...rows].map((row) => row.read()),
    show: () => rows.forEach((row) => row.show()),
    isEmpty: () => !rows.size,
  };
}

function fieldOf(setting, units) {
  const { key, kind, value, choices } = setting;
  if (kind === "staff") return staffField(setting, units);
  if (kind === "switch") {
    const input = element("input", { id: `set-${key}`, type: "checkbox", checked: value });
    return { input, read: () => input.checked };
  }
  if (kind === "text") {
    const input = element("input", { id: `set-${key}`, value: value ?? "", autocomplete: "off" });
    return { input, read: () => input.value.trim() || null };
  }
  if (kind !== "choice") return numberField(setting, units);
  const options = Object.entries(choices).map(([name, words]) => element("option", { value: name, selected: name === value }, words));
  const input = element("select", { id: `set-${key}` }, ...options);
  return { input, read: () => input.value };
}

/** `values()` gives only what has changed, so that another phone's changes stand. */
function settingsForm(settings, { saysWhen }) {
  const fields = {};
  const units = () => fields.units.read();
  const rows = settings.map((setting) => {
    const field = (fields[setting.key] = fieldOf(setting, units));
    const row = labelled(setting.label, field.input, setting.about, saysWhen && element("em", {}, setting.when));
    const block = setting.kind === "staff" ? element("div", { className: "field wide" }, ...row.childNodes) : row;
    block.classList.toggle("wide", ["staff", "text"].includes(setting.kind) || setting.key === "goal");
    return Object.assign(field, { block }).block;
  });
  const refresh = () => {
    for (const { key, kind, label } of settings) {
      const unit = (UNITS[kind] ?? (kind === "staff" && UNITS.length))[units()];
      fields[key].block.querySelector("strong").textContent = unit ? `${label} (${unit})` : label;
    }
    if (fields.level) fields.level.block.hidden = fields.goal.read() !== "contour";
    if (fields.surface) fields.surface.block.hidden = !fields.vertical_datum.read() && !fields.surface.input.value;
    if (fields.datum) fields.datum.block.hidden = fields.staff.isEmpty();
  };
  const convert = () => Object.values(fields).forEach((field) => field.show?.());
  fields.units.input.onchange = convert;
  const node = element("div", { oninput: refresh, onchange: refresh, onclick: refresh }, ...rows);
  convert();
  refresh();
  const values = () => {
    const all = settings.map(({ key, value }) => [key, fields[key].read(), value]);
    return Object.fromEntries(all.filter(([, now, before]) => JSON.stringify(now) !== JSON.stringify(before)));
  };
  return [node, values];
}

defineScreen("settings", async () => {
  const [node, values] = settingsForm((await get("settings")).settings, { saysWhen: true });
  const save = button("Save", () => postJson("settings", values()).then(() => goTo("")), { className: "go" });
  return { title: "Settings", body: [form(save, node)], actions: [link("Cancel", ""), save] };
});

defineScreen("asking", async (_, { season }) => {
  const { settings } = await get("settings");
  const asked = ASKED_FIRST.flatMap((key) => settings.filter((setting) => setting.key === key));
  const [node, values] = settingsForm(asked, { saysWhen: false });
  const name = element("input", { id: "survey-name", maxLength: 80, placeholder: "Mill Pond" });
  const answer = async () => {
    const answers = values();
    if (name.value.trim()) await postJson(`surveys/${encodeURIComponent(season.survey)}/rename`, { name: name.value });
    await postJson("settings", answers);
  };
  const save = button("Save", answer, { className: "go" });
  const found = season.finder.devices.filter(({ kind }) => kind !== "unusable").map(({ about }) => about);
  const about = element("p", { className: "finding pass" }, found.length ? `Found: ${found.join("; ")}.` : "The devices were found.");
  return { title: "About your boat", body: [about, form(save, labelled("First water to survey", name), node)], actions: [save] };
});
