// The surveys on the boat: starting, resuming, repeating, comparing, renaming and deleting them.
import { finished, get, post, postJson } from "./api.js";
import { element } from "./dom.js";
import { day, joined, sentence, size, surface, volume } from "./format.js";
import { confirmed } from "./orders.js";
import { button, defineScreen, form, goTo, labelled, link } from "./screens.js";

const STATES = { new: "Not begun", unfinished: "Unfinished", finished: "Finished", damaged: "Cannot be read" };
const hasReadings = ({ state }) => state === "finished" || state === "unfinished";
const pathOf = ({ id }) => `surveys/${encodeURIComponent(id)}`;

function facts({ is_open, state, date, area_m2, bytes }) {
  return [is_open && "Open now", STATES[state], date && day(date), area_m2 && joined(surface(area_m2)), joined(size(bytes))].filter(Boolean).join(" · ");
}

async function lookUp(id) {
  const { surveys } = await get("surveys");
  const survey = surveys.find((each) => each.id === id);
  if (!survey) throw new Error("There is no such survey; it may have been deleted");
  return [survey, surveys.filter((each) => each !== survey)];
}

function naming({ title, about, name = "", label, back, path, then = "" }) {
  const field = element("input", { id: "survey-name", maxLength: 80, value: name });
  const go = button(label, () => postJson(path, { name: field.value }).then(() => goTo(then)), { className: "go" });
  return { title, body: [element("p", {}, about), form(go, labelled("Name", field))], actions: [link("Back", ...back), go] };
}

defineScreen("surveys", async () => {
  const { surveys, free_bytes } = await get("surveys");
  const cards = surveys.map((survey) => {
    const card = link("", "survey", survey.id, { className: "card" });
    card.append(element("strong", {}, survey.name), element("small", {}, facts(survey)));
    return card;
  });
  const free = element("small", { id: "free" }, `${joined(size(free_bytes))} free on the boat`);
  return { title: "Surveys", body: [free, ...cards], actions: [link("Map", ""), link("New survey", "new", undefined, { className: "go" })] };
});

defineScreen("new", () => {
  const about = "On other water, with the settings that you have now. To survey the same water again, choose that survey and Repeat.";
  return naming({ title: "New survey", about, label: "Choose the area", back: ["surveys"], path: "surveys" });
});

defineScreen("survey", async (id) => {
  const [survey, others] = await lookUp(id);
  const remove = async () => {
    if (!(await confirmed(`Delete “${survey.name}” with all its readings? This cannot be undone.`, "Delete"))) return;
    await postJson(`${pathOf(survey)}/delete`, { name: survey.name });
    goTo("surveys");
  };
  const page = (label, hash) => element("a", { className: "button", href: `${pathOf(survey)}/${hash}` }, label);
  const isWhole = survey.state !== "damaged";
  const deeds = [
    hasReadings(survey) && page("View the map", ""),
    hasReadings(survey) && page("Download the results", "#download"),
    isWhole && !survey.is_open && button(survey.state === "finished" ? "Open it, to add to it" : "Resume", () => post(`${pathOf(survey)}/resume`).then(() => goTo(""))),
    survey.area_m2 && link("Repeat", "repeat", id),
    hasReadings(survey) && others.some(hasReadings) && link("Compare with another", "compare", id),
    isWhole && link("Rename", "rename", id),
    !survey.is_open && button("Delete", remove, { className: "danger" }),
  ];
  return { title: survey.name, body: [element("small", {}, facts(survey)), ...deeds.filter(Boolean)], actions: [link("Back", "surveys")] };
});

defineScreen("repeat", async (id) => {
  const [survey] = await lookUp(id);
  const about = "A new survey with the same area, zones and settings. Its results show what has changed since this one.";
  return naming({ title: `Repeat ${survey.name}`, about, name: survey.name, label: "Repeat", back: ["survey", id], path: `${pathOf(survey)}/repeat` });
});

defineScreen("rename", async (id) => {
  const [survey] = await lookUp(id);
  const about = "Downloads take the new name at once, and the report when it is next prepared.";
  return naming({ title: "Rename", about, name: survey.name, label: "Rename", back: ["survey", id], path: `${pathOf(survey)}/rename`, then: "surveys" });
});

function changeInWords({ figures, notes, picture }, older, newer) {
  const amount = (name) => {
    const [found, low, high] = ["", "low_", "high_"].map((end) => volume(figures[`${name}_${end}m3`]));
    return `${joined(found)} (${low[0]} to ${high[0]})`;
  };
  const lines = [
    `From ${older} to ${newer}.`,
    figures.significant_m2 ? `A clear change over ${joined(surface(figures.significant_m2))}.` : "No change that is clearly more than the maps’ errors.",
    ...("filled_m3" in figures ? [`Filled: ${amount("filled")}.`, `Scoured: ${amount("scoured")}.`] : []),
  ];
  const image = element("img", { src: picture, alt: "A map of the change" });
  return [...lines.map((line) => element("p", {}, line)), image, ...notes.map((note) => element("small", {}, sentence(note)))];
}

defineScreen("compare", async (id) => {
  const [survey, others] = await lookUp(id);
  const titled = ({ name, date }) => (date ? `${name}, ${day(date)}` : name);
  const choices = others.filter(hasReadings);
  const other = element("select", { id: "other" }, ...choices.map((each) => element("option", {}, titled(each))));
  const result = element("div", { id: "comparison" });
  const compare = async () => {
    const key = ({ date, id }) => `${date} ${id}`;
    const [older, newer] = [survey, choices[other.selectedIndex]].sort((a, b) => (key(a) < key(b) ? -1 : 1));
    result.replaceChildren("Comparing. This can take a few minutes.");
    await postJson("comparison", { older: older.id, newer: newer.id });
    const change = await finished("comparison").finally(() => result.replaceChildren());
    result.replaceChildren(...changeInWords(change, titled(older), titled(newer)));
  };
  const field = Object.assign(labelled("With", other), { className: "field wide" });
  return { title: `Compare ${survey.name}`, body: [field, result], actions: [link("Back", "survey", id), button("Compare", compare, { className: "go" })] };
});
