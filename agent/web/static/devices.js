// Finding the autopilot and the sensors, and the profile as text for what cannot be found.
import { get, post, postJson } from "./api.js";
import { element, replaceList } from "./dom.js";
import { sentence } from "./format.js";
import { button, defineScreen, form, goTo, labelled, link } from "./screens.js";

const MISSING = {
  autopilot: ["No autopilot yet", "Switch it on, and check its cable."],
  sensor: ["No sonar or probe yet", "Plug it in. Some sonars are silent out of the water."],
};

function finding(verdict, title, note) {
  return element("li", { className: `finding ${verdict}` }, element("strong", {}, title), element("small", {}, note));
}

function deviceList() {
  const list = element("ul", { id: "devices" });
  const update = ({ devices, missing }) => {
    const found = devices.map(({ place, kind, about }) => (kind === "unusable" ? ["skip", place, sentence(about)] : [kind ? "pass" : "skip", about, place]));
    replaceList(list, [...found, ...missing.map((what) => ["warn", ...MISSING[what]])], (item) => finding(...item));
  };
  return [list, update];
}

function elsewhere(then) {
  const place = element("input", { id: "place", autocapitalize: "none", autocomplete: "off", spellcheck: false });
  const add = button("Look there", async () => {
    await postJson("devices", { place: place.value });
    place.value = "";
    await then();
  });
  const examples = "An autopilot: tcp:192.168.2.2:5777 or /dev/ttyAMA0. A sonar: udp://192.168.2.2:9090.";
  const summary = element("summary", {}, "It is on the network, or on another port");
  return element("details", {}, summary, form(add, labelled("Address", place, examples), add));
}

defineScreen("finding", () => {
  const [list, update] = deviceList();
  const about = element("p", {}, "Leadline keeps looking, and goes on by itself once it has an autopilot and a sensor.");
  return { title: "Looking for the boat’s devices", body: [about, list, elsewhere(() => {})], actions: [], update: ({ season }) => update(season.finder) };
});

defineScreen("devices", () => {
  const [list, update] = deviceList();
  const note = element("p", {}, "After you move a cable or add a sensor, look again. Readings stop for up to half a minute.");
  const find = () => post("devices/find", null, 90_000);
  const again = button("Look again", find, { className: "go" });
  return {
    title: "Devices",
    body: [note, list, elsewhere(find), link("Edit the profile as text", "profile")],
    actions: [link("Back", "menu"), again],
    update({ season: { finder, in_profile } }) {
      update(finder.devices.length && !finder.is_looking ? finder : { devices: in_profile, missing: [] });
      again.textContent = finder.is_looking ? "Looking…" : "Look again";
    },
  };
});

defineScreen("profile", async () => {
  const text = element("textarea", { id: "profile", value: (await get("profile")).text, spellcheck: false, autocapitalize: "none", wrap: "off" });
  text.setAttribute("aria-label", "The profile");
  const save = button("Save", () => postJson("profile", { text: text.value }).then(() => goTo("")), { className: "go" });
  const about = element("small", {}, "Every setting, as the manual’s page “Profile” lists them. It takes effect now, or when the boat is back.");
  return { title: "The profile", body: [about, text], actions: [link("Back", "menu"), save] };
});
