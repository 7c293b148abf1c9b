// The buttons that command the vehicle. Whatever sets it moving asks first; a pause never does.
import { post } from "./api.js";
import { attempt } from "./banners.js";
import { $, setText } from "./dom.js";

// The label and the question, by order, or by order and phase.
const WORDS = {
  start: ["Start", "Start the survey? The vehicle may move at once."],
  "start finished": ["Go out again", "Send the vehicle out again, to add to this survey? It may move at once."],
  pause: ["Pause"],
  resume: ["Resume", "Carry on with the survey? The vehicle will move."],
  "resume pilot": ["Hand back control", "Hand control back to Leadline? It will steer the vehicle again."],
  come_home: ["Come home", "Cut the survey short and come home?"],
};
const buttons = [...document.querySelectorAll("[data-order]")];
const sending = new Set();
let phase = "";

const wordsFor = (order) => WORDS[`${order} ${phase}`] ?? WORDS[order];

function confirmed(question, label) {
  setText("question", question);
  setText("yes", label);
  $("confirm").returnValue = "";
  $("confirm").showModal();
  return new Promise((resolve) => ($("confirm").onclose = () => resolve($("confirm").returnValue === "yes")));
}

export function showOrders(status, stale) {
  phase = status?.phase;
  for (const button of buttons) {
    const { order } = button.dataset;
    button.hidden = !status?.orders.includes(order);
    button.disabled = stale || sending.has(order);
    button.classList.toggle("go", ["start", "resume"].includes(order) && phase !== "finished");
    const [label] = wordsFor(order);
    if (button.textContent !== label) button.textContent = label;
  }
}

for (const button of buttons) {
  button.onclick = async () => {
    const { order } = button.dataset;
    const [label, question] = wordsFor(order);
    if (question && !(await confirmed(question, label))) return;
    sending.add(order);
    button.disabled = true;
    await attempt(() => post(`orders/${order}`));
    sending.delete(order);
    document.dispatchEvent(new Event("changed"));
  };
}
