// The buttons that command the vehicle. Whatever sets it moving asks first; a pause never does.
import { post } from "./api.js";
import { attempt } from "./banners.js";
import { $, setText } from "./dom.js";

const QUESTIONS = {
  start: "Start the survey? The vehicle may move at once.",
  resume: "Carry on with the survey? The vehicle will move.",
  hand_back: "Hand control back to Leadline? It will steer the vehicle again.",
  come_home: "Cut the survey short and come home?",
};
const buttons = [...document.querySelectorAll("[data-order]")];
const sending = new Set();
let shown = { status: null, stale: false };

function confirmed(question, label) {
  setText("question", question);
  setText("yes", label);
  $("confirm").returnValue = "";
  $("confirm").showModal();
  return new Promise((resolve) => ($("confirm").onclose = () => resolve($("confirm").returnValue === "yes")));
}

export function showOrders(status, stale) {
  shown = { status, stale };
  for (const button of buttons) {
    const { order } = button.dataset;
    button.hidden = !status?.orders.includes(order);
    button.disabled = stale || sending.has(order);
    const label = status?.phase === "pilot" ? "Hand back control" : "Resume";
    if (order === "resume" && button.textContent !== label) button.textContent = label;
  }
}

for (const button of buttons) {
  button.onclick = async () => {
    const { order } = button.dataset;
    const question = QUESTIONS[order === "resume" && shown.status.phase === "pilot" ? "hand_back" : order];
    if (question && !(await confirmed(question, button.textContent))) return;
    sending.add(order);
    button.disabled = true;
    await attempt(() => post(`orders/${order}`));
    sending.delete(order);
    document.dispatchEvent(new Event("changed"));
  };
}
