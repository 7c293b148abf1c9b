// The state in words and figures, the results, and the events.
import { ticketed } from "./api.js";
import { $, element, setList, setText } from "./dom.js";
import * as format from "./format.js";
import { drawTrace } from "./trace.js";

const PHASES = {
  connecting: ["Connecting", "caution"],
  needs_area: ["Set up"],
  planning: ["Planning"],
  preview: ["Preview"],
  ready: ["Ready", "go"],
  surveying: ["Surveying", "go"],
  paused: ["Paused", "caution"],
  ashore: ["Not in the area", "caution"],
  failsafe: ["Failsafe", "caution"],
  pilot: ["Pilot in control", "caution"],
  returning: ["Coming home", "go"],
  needs_battery: ["Change battery", "caution"],
  finished: ["Finished"],
};
const LOW_BATTERY_PERCENT = 20;
const FRESH_READING_S = 10;

export const shownQuantity = (state) => state.quantities.find(({ name }) => name === state.quantity);

function setFigure(id, [number, unit]) {
  $(id).replaceChildren(number, " ", element("small", {}, unit));
}

export function showHeader({ name, status, finished }, stale) {
  const [label, tone] = PHASES[status?.phase] ?? [finished ? "Finished" : "Not running"];
  setText("name", name);
  setText("phase", stale ? "Stale" : label);
  $("phase").dataset.tone = stale ? "caution" : (tone ?? "");
  setText("words", status?.words ? format.sentence(status.words) : "");
  const warning = stale ? "Stale" : Object.keys(status?.alarms ?? {}).length ? "ALARM" : label;
  document.title = `${warning} · ${name} · Leadline`;
}

export function showFleet(vehicles, chosen, choose) {
  $("fleet").hidden = vehicles.length < 2;
  $("own").hidden = !chosen?.phase;
  if (chosen?.phase) setText("own-phase", `${chosen.name}: ${chosen.link_up ? PHASES[chosen.phase][0] : "No link"}`);
  const items = vehicles.map(({ name, link_up }) => [name, link_up, name === chosen?.name]);
  setList("fleet", items, ([name, linkUp, pressed]) => {
    const button = element("button", { className: linkUp ? "" : "lost", onclick: () => choose(name) }, name);
    button.setAttribute("aria-pressed", pressed);
    return button;
  });
}

export function showFigures(state, vehicle, plan) {
  const { status } = state;
  $("figures").hidden = !status;
  $("recent").hidden = !status || !(state.trace.length || vehicle?.link_up || state.begun);
  if (!status) return;
  setFigure("budget", format.distance(vehicle?.budget_left_m));
  setFigure("battery", format.percent(vehicle?.battery_percent));
  $("battery").classList.toggle("low", (vehicle?.battery_percent ?? 100) <= LOW_BATTERY_PERCENT);
  setFigure("speed", format.speed(vehicle?.link_up ? vehicle.speed_mps : null));
  setFigure("home-time", format.duration(vehicle?.home_s));
  const waiting = status.phase === "preview";
  const plannedM = () => plan?.slice(1).reduce((sum, point, at) => sum + L.latLng(plan[at]).distanceTo(point), 0);
  setText("driven-label", waiting ? "Planned" : "Driven");
  setFigure("driven", format.distance(waiting ? plannedM() : vehicle?.driven_m));
  // Both errors are of the quantity that the planner steers by, which is listed first.
  setFigure("error-now", format.spread(status.map_sd, state.quantities[0].unit));
  setFigure("error-end", format.spread(status.final_sd, state.quantities[0].unit));
  document.body.classList.toggle("unheard", !!vehicle?.latlon && !vehicle.link_up);
  const speed = vehicle?.speed_mps == null ? "" : format.joined(format.speed(vehicle.speed_mps));
  const facts = vehicle?.link_up ? [vehicle.mode, vehicle.armed ? "armed" : "disarmed", speed] : ["no link"];
  setText("autopilot", `Autopilot: ${facts.filter(Boolean).join(", ")}.`);

  const { name, unit } = shownQuantity(state);
  const newest = vehicle && state.trace.filter(([age, , flags]) => !flags && age < FRESH_READING_S).pop();
  setText("trace-label", format.title(name));
  setFigure("reading", format.reading(newest?.[1], unit));
  drawTrace(state.trace, unit, name === "depth");
}

export function showTally(state, flaggedCounts, mapSd) {
  const reasons = Object.entries(flaggedCounts).map(([why, count]) => `${why} ${count.toLocaleString("en")}`);
  const flagged = reasons.length ? `Flagged: ${reasons.join("; ")}.` : "None flagged.";
  const sd = format.joined(format.spread(mapSd, shownQuantity(state).unit));
  const error = mapSd == null || state.status ? "" : ` Expected error ${sd}.`;
  setText("tally", state.readings ? `${format.counted(state.readings, "reading")}. ${flagged}${error} Tap the map for a value.` : "");
}

export function showResults({ results, status, readings, ticket }, stale) {
  const { busy, error, files, whole, outdated } = results;
  const over = !status || status.phase === "finished";
  document.body.classList.toggle("finished", over);
  $("results").hidden = !readings && !over && !files.length;
  $("zip").hidden = !whole;
  $("zip").href = ticketed("results.zip", ticket);
  $("zip").classList.toggle("go", !outdated);
  $("export").disabled = busy || stale;
  $("export").classList.toggle("go", over && (!whole || outdated));
  setText("export", busy ? "Preparing…" : whole ? "Prepare again" : "Prepare results");
  let note = "";
  if (error) note = `Could not prepare them: ${error}`;
  else if (outdated) note = "These were made before the latest map. Prepare them again to bring them up to date.";
  else if (!whole) note = `Every format of the maps, the readings and a report${over ? "" : ", of the survey so far"}.`;
  setText("results-note", note);
  setList("files", files.map((file) => ({ ...file, ticket })), ({ name, bytes }) => {
    const link = element("a", { href: ticketed(`results/${encodeURIComponent(name)}`, ticket), download: "" }, name);
    return element("li", {}, link, format.joined(format.size(bytes)));
  });
}

export function showEvents(events) {
  $("log").hidden = !events.length;
  setList("events", events, ({ time_s, level, message, vehicle }) => {
    const text = element("span", { className: level }, vehicle && `${vehicle}: `, format.sentence(message));
    return element("li", {}, element("span", {}, format.clock(time_s)), text);
  });
}
