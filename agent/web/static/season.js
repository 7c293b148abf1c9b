// What `leadline start` adds to the page: the menu, and the way from one step to the next.
import { isPlanningAhead, planAhead } from "./ahead.js";
import { post } from "./api.js";
import { attempt } from "./banners.js";
import "./check.js";
import "./devices.js";
import { $, setText } from "./dom.js";
import { sentence } from "./format.js";
import { showLap } from "./lap.js";
import "./library.js";
import "./login.js";
import { button, changed, defineScreen, goTo, isScreenOpen, link, updateScreens } from "./screens.js";
import "./settings.js";

const WITHOUT_A_LAUNCH = ["connecting", "ashore"];
let firstSurvey = null;
let hasArea = false;

defineScreen("menu", (_, { begun }) => {
  const ahead = () => {
    goTo("");
    planAhead(true);
  };
  const body = [
    link("Surveys", "surveys"),
    link("Settings", "settings"),
    link("Check the boat", "check"),
    ...(hasArea && !begun ? [button("Plan ahead", ahead)] : []),
    link("Devices", "devices"),
    link("Password", "change-password"),
  ];
  return { title: "Menu", body, actions: [link("Map", "")] };
});

/** The password comes before all else. `needs` is what Leadline asked for. */
export function askForPassword(needs) {
  if (/\/surveys\/[^/]+\/$/.test(location.pathname)) return location.replace("../../#surveys");
  document.body.classList.add("locked");
  setText("name", "Leadline");
  updateScreens(null, needs);
}

export function showSeason(state, shapes) {
  const { season, status } = state;
  document.body.classList.toggle("locked", !!season && !season.survey);
  document.body.classList.toggle("season", !!season);
  document.body.classList.toggle("out", !!season?.is_out);
  $("menu").hidden = season?.stage !== "ready" && !season?.problem;
  $("to-library").hidden = !state.is_from_library;
  if (!season) return updateScreens(state, "");
  // Another survey has been opened, here or on another phone, and nothing of the last one is to linger.
  if (season.survey && (firstSurvey ??= season.survey) !== season.survey) return location.replace(location.pathname);
  hasArea = shapes?.area.length > 0;
  const notice = season.problem || (season.is_change_due ? "New settings take effect when the boat is back" : "");
  $("notice").hidden = !notice;
  setText("notice", notice && sentence(notice));
  const isBroken = season.problem && !season.survey;
  updateScreens(state, isBroken ? "profile" : season.stage === "ready" || season.problem ? "" : season.stage);
  if (!season.survey) return;
  showLap(season.lap);
  if (state.begun && isPlanningAhead()) planAhead(false);

  const start = $("orders").querySelector("[data-order=start]");
  $("check").hidden = start.hidden || !!season.check?.allows_start;
  start.hidden ||= !$("check").hidden;
  $("check").classList.toggle("go", status?.phase !== "finished");
  setText("check", status?.phase === "finished" ? "Go out again" : "Check the boat");
  $("next-survey").hidden = status?.phase !== "finished";
  $("plan-ahead").hidden = !hasArea || state.begun || !WITHOUT_A_LAUNCH.includes(status?.phase);
  $("remove-basemap").hidden = !state.basemap?.name;
}

function uploadBasemap() {
  $("file").value = "";
  $("file").onchange = async () => {
    const [file] = $("file").files;
    if (!file) return;
    $("upload-basemap").disabled = true;
    setText("upload-basemap", "Sending…");
    await attempt(() => post("basemap", file, 3_600_000));
    $("upload-basemap").disabled = false;
    setText("upload-basemap", "Upload");
    changed();
  };
  $("file").click();
}

$("menu").onclick = () => goTo(isScreenOpen() && location.hash === "#menu" ? "" : "menu");
$("check").onclick = () => goTo("check");
$("next-survey").onclick = () => goTo("new");
$("open-settings").onclick = () => goTo("settings");
$("upload-basemap").onclick = uploadBasemap;
$("remove-basemap").onclick = () => attempt(() => post("basemap/remove")).then(changed);
