// Screens that take the map's place. The address names the one that is open, so Back and a reload work.
import { attempt, showRefusal } from "./banners.js";
import { $, element, setText } from "./dom.js";

const builders = new Map();
let shown = { name: "", update: null };
let forced = "";
let newest = null;

export const changed = () => document.dispatchEvent(new Event("changed"));
export const isScreenOpen = () => shown.name !== "";

/** `build(argument, state)` gives `{ title, body, actions, update }`; `update(state)` is called with each new state. */
export const defineScreen = (name, build) => builders.set(name, build);

export function goTo(name, argument) {
  location.hash = argument === undefined ? name : `${name}/${encodeURIComponent(argument)}`;
}

/** A button that is disabled until what it began is over, and shows any refusal. */
export function button(label, action, properties = {}) {
  const node = element("button", { type: "button", ...properties }, label);
  node.onclick = async () => {
    node.disabled = true;
    await attempt(action);
    node.disabled = false;
    changed();
  };
  return node;
}

export const link = (label, name, argument, properties) => button(label, () => goTo(name, argument), properties);

export function labelled(label, control, ...notes) {
  const words = element("span", {}, element("strong", {}, label), ...notes.filter(Boolean).map((note) => element("small", {}, note)));
  return element("label", { className: "field" }, words, control);
}

/** Enter in a field does what the main button does. */
export function form(mainButton, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    mainButton.click();
  };
  return element("form", { onsubmit }, ...children, element("input", { type: "submit", hidden: true }));
}

export async function rebuildScreen() {
  const mine = (shown = { name: shown.name, update: null });
  const [name, argument = ""] = mine.name.split("/");
  let screen;
  try {
    screen = await builders.get(name)(decodeURIComponent(argument), newest);
  } catch (error) {
    showRefusal(error.message);
    screen = { title: "Not available", body: [], actions: [link("Menu", "menu"), button("Try again", rebuildScreen)] };
  }
  if (shown !== mine) return;
  setText("screen-title", screen.title);
  $("screen-body").replaceChildren(...screen.body);
  $("screen-actions").replaceChildren(...screen.actions);
  mine.update = screen.update;
  mine.update?.(newest);
}

function follow() {
  const isWidget = document.body.classList.contains("widget");
  const asked = newest?.season ? location.hash.slice(1) : "";
  const wanted = forced || (builders.has(asked.split("/")[0]) ? asked : "");
  const name = isWidget && !forced.endsWith("password") ? "" : wanted;
  if (name === shown.name) return shown.update?.(newest);
  shown = { name, update: null };
  showRefusal("");
  document.body.classList.toggle("screened", isScreenOpen());
  $("screen").hidden = !isScreenOpen();
  for (const id of ["screen-title", "screen-body", "screen-actions"]) $(id).replaceChildren();
  if (name) rebuildScreen();
}

/** `needed` names a screen that must be dealt with before any other. */
export function updateScreens(state, needed) {
  [newest, forced] = [state, needed];
  follow();
}

addEventListener("hashchange", changed);
