// What must not be missed: alarms, a lost link, and refusals.
import { $, element, setList, setText } from "./dom.js";
import { duration, joined, sentence } from "./format.js";

const RING_EVERY_MS = 3000;
let raised = [];
let silenced = new Set();
let audio = null;

const ringing = () => raised.some((name) => !silenced.has(name));

// A browser allows sound, and keeps the screen on, only once the page has been touched.
document.addEventListener("click", () => {
  audio ??= new AudioContext();
  audio.resume();
  navigator.wakeLock?.request("screen").catch(() => {});
});

function ring(pitchHz) {
  if (!audio) return;
  navigator.vibrate?.([300, 100, 300]);
  for (const delayS of [0, 0.4]) {
    const tone = new OscillatorNode(audio, { type: "square", frequency: pitchHz });
    tone.connect(new GainNode(audio, { gain: 0.3 })).connect(audio.destination);
    tone.start(audio.currentTime + delayS);
    tone.stop(audio.currentTime + delayS + 0.25);
  }
}
setInterval(() => ringing() && ring(1400), RING_EVERY_MS);

function showRinging() {
  document.body.classList.toggle("ringing", ringing());
  $("silence").hidden = !ringing();
}

/** An alarm stays up while its cause lasts. Silencing stops only its noise, until it clears and comes again. */
export function showAlarms(alarms, quietly) {
  const fresh = !quietly && Object.keys(alarms).some((name) => !raised.includes(name));
  raised = quietly ? [] : Object.keys(alarms);
  silenced = new Set(raised.filter((name) => silenced.has(name)));
  setList("alarm-list", Object.values(alarms), (text) => element("li", {}, sentence(text)));
  $("alarms").hidden = !Object.keys(alarms).length;
  $("alarms").classList.toggle("quiet", quietly);
  document.body.classList.toggle("alarmed", raised.length > 0);
  showRinging();
  if (fresh) ring(1400);
}

$("silence").onclick = () => {
  silenced = new Set(raised);
  showRinging();
};

export function showStale(stale, ageS, why, underWay) {
  if (stale && $("stale").hidden && underWay) ring(500);
  $("stale").hidden = !stale;
  document.body.classList.toggle("stale", stale);
  if (!stale) return;
  setText("stale-title", `Stale: no news for ${joined(duration(ageS))}`);
  setText("stale-why", why);
}

export function showRefusal(message) {
  $("refusal").hidden = !message;
  setText("refusal-text", message && sentence(message));
}
$("dismiss").onclick = () => showRefusal("");

/** Runs what a button asks for, and shows the reason if it fails. */
export async function attempt(action) {
  showRefusal("");
  try {
    await action();
  } catch (error) {
    showRefusal(error.message);
  }
}
