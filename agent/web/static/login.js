// Setting, giving and changing the page's password.
import { postJson } from "./api.js";
import { element } from "./dom.js";
import { button, defineScreen, form, goTo, labelled, link } from "./screens.js";
import { remember } from "./stored.js";

const secret = (id, autocomplete) => element("input", { id, type: "password", autocomplete });

async function choose(first, second, more = {}) {
  if (first.value !== second.value) throw new Error("The two passwords differ");
  remember("session", (await postJson("password", { password: first.value, ...more })).session);
}

function newFields() {
  const [first, second] = [secret("new-password", "new-password"), secret("same-password", "new-password")];
  return [first, second, [labelled("New password", first, "8 characters or more"), labelled("The same again", second)]];
}

defineScreen("new_password", () => {
  const [first, second, fields] = newFields();
  const set = button("Set the password", () => choose(first, second), { className: "go" });
  const about = element("p", {}, "You are the first here. Anyone with this password can steer the boat and see its surveys.");
  return { title: "Choose a password", body: [about, form(set, ...fields)], actions: [set] };
});

defineScreen("password", () => {
  const field = secret("password", "current-password");
  const logIn = async () => remember("session", (await postJson("login", { password: field.value })).session);
  const open = button("Open", logIn, { className: "go" });
  const forgotten = element("small", {}, "Forgotten? Delete the file “password” in Leadline’s folder on the boat, and reload.");
  return { title: "Log in", body: [form(open, labelled("Password", field)), forgotten], actions: [open] };
});

defineScreen("change-password", (_, { ticket }) => {
  const [old, [first, second, fields]] = [secret("password", "current-password"), newFields()];
  const change = button("Change it", () => choose(first, second, { old: old.value }).then(() => goTo("menu")), { className: "go" });
  const present = ticket ? [labelled("Present password", old)] : [];
  const about = element("p", {}, "Every other phone will have to log in again.");
  return { title: "Password", body: [about, form(change, ...present, ...fields)], actions: [link("Back", "menu"), change] };
});
