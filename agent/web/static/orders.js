// The buttons that command the vehicles. Whatever sets one moving asks first; a pause never does.
import { post } from "./api.js";
import { attempt } from "./banners.js";
import { $, element, setList, setText } from "./dom.js";

// The label and the question, by order, or by order and phase.
const WORDS = {
  start: ["Start", "Start the survey? The vehicle may move at once."],
  "start finished": ["Go out again", "Send the vehicle out again, to add to this survey? It may move at once."],
  pause: ["Pause"],
  resume: ["Resume", "Carry on with the survey? The vehicle will move."],
  "resume pilot": ["Hand back control", "Hand control back to Leadline? It will steer the vehicle again."],
  "resume failsafe": ["Hand back control", "Take the vehicle from its failsafe? Leadline will steer it again."],
  "come_home failsafe": ["Come home", "Take the vehicle from its failsafe, and come home over water?"],
  come_home: ["Come home", "Cut the survey short and come home?"],
};
const FLEET_WORDS = {
  start: ["Start all", "Start every vehicle that is ready? They may move at once."],
  "start finished": ["All out again", "Send every vehicle out again, to add to this survey? They may move at once."],
  pause: ["Pause all"],
  resume: ["Resume all", "Carry on with the survey? The vehicles will move. A pilot keeps control."],
  come_home: ["All home", "Cut the survey short and bring every vehicle home?"],
};
const buttons = [...document.querySelectorAll("[data-order]")];
const sending = new Set();
let phase = "";
let words = WORDS;

const wordsFor = (order, inPhase = phase, table = words) => table[`${order} ${inPhase}`] ?? table[order];

export function confirmed(question, label) {
  setText("question", question);
  setText("yes", label);
  $("confirm").returnValue = "";
  $("confirm").showModal();
  return new Promise((resolve) => ($("confirm").onclose = () => resolve($("confirm").returnValue === "yes")));
}

async function send(path, [label, question]) {
  if (question && !(await confirmed(question, label))) return;
  sending.add(path);
  document.dispatchEvent(new Event("changed"));
  await attempt(() => post(`orders/${path}`));
  sending.delete(path);
  document.dispatchEvent(new Event("changed"));
}

export function showOrders(status, stale) {
  [phase, words] = [status?.phase, status?.vehicles.length > 1 ? FLEET_WORDS : WORDS];
  for (const button of buttons) {
    const { order } = button.dataset;
    button.hidden = !status?.orders.includes(order);
    button.disabled = stale || sending.has(order);
    button.classList.toggle("go", ["start", "resume"].includes(order) && phase !== "finished");
    const [label] = wordsFor(order);
    if (button.textContent !== label) button.textContent = label;
  }
}

/** For one vehicle of a fleet. The buttons at the foot of the page always mean all of them. */
export function showOwnOrders(vehicle, stale) {
  const items = (vehicle?.orders ?? []).map((order) => {
    const path = `${order}?${new URLSearchParams({ vehicle: vehicle.name })}`;
    const [label, question] = wordsFor(order, vehicle.phase, WORDS);
    return [path, label, question && `${vehicle.name} only. ${question}`, stale || sending.has(path)];
  });
  setList("own-orders", items, ([path, label, question, disabled]) =>
    element("button", { disabled, onclick: () => send(path, [label, question]) }, label),
  );
}

for (const button of buttons) button.onclick = () => send(button.dataset.order, wordsFor(button.dataset.order));
