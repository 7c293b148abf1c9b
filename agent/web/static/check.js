// The check before an outing, and the autopilot's parameters that it would change.
import { get, post, postJson } from "./api.js";
import { attempt } from "./banners.js";
import { $, element, replaceList } from "./dom.js";
import { capital, sentence } from "./format.js";
import { confirmed } from "./orders.js";
import { button, changed, defineScreen, goTo, link } from "./screens.js";

const NAMES = { link: "Autopilot", gps: "GPS", rtl: "Return to launch", disk: "Storage" };
const VERDICTS = { fail: "Failed", warn: "Warning", skip: "Not checked", pass: "OK" };
const ORDER = Object.keys(VERDICTS);

function findingItem({ name, verdict, found, fix }) {
  const title = element("strong", {}, `${NAMES[name] ?? capital(name)}: ${VERDICTS[verdict]}`);
  const remedy = fix ? [element("small", { className: "fix" }, `Fix: ${sentence(fix)}`)] : [];
  return element("li", { className: `finding ${verdict}` }, title, element("small", {}, sentence(found)), ...remedy);
}

function parameterItem(verdict, title, why, action) {
  const words = element("span", {}, element("strong", {}, title), element("small", {}, why));
  return element("li", { className: `finding row ${verdict}` }, words, action);
}

function summaryOf({ is_running, findings }, isOut) {
  if (is_running) return "Checking…";
  if (!findings.length) return isOut ? "The boat is out. Check it when it is back." : "Not checked yet.";
  const count = (wanted) => findings.filter(({ verdict }) => verdict === wanted).length;
  return count("fail") ? "Not ready." : count("warn") ? "Ready, but read the warnings." : "Ready.";
}

defineScreen("check", async (_, { season }) => {
  const summary = element("p", { id: "check-summary", ariaLive: "polite" });
  const [problems, advice, passes, undoable] = ["problems", "advice", "passes", "undoable"].map((id) => element("ul", { id }));
  const run = () => post("check");
  let old = await get("parameters");
  if (!season.is_out && !season.check?.findings.length) attempt(run).then(changed);

  async function change(path, body, question, label) {
    if (!(await confirmed(question, label))) return false;
    await postJson(`parameters/${path}`, body).finally(async () => (old = await get("parameters")));
    return true;
  }
  const set = ({ name, present, right }) => change(name, { value: right }, `Change ${name} on the autopilot from ${present} to ${right}?`, "Change it");
  const undo = async (name, value) => (await change(`${name}/undo`, {}, `Put ${name} back to ${value}?`, "Put it back")) && run();

  const again = button("Check again", run);
  const next = button("Start", async () => {
    if (next.dataset.anyway) {
      if (!(await confirmed("The check has failed. Go out all the same?", "Go out anyway"))) return;
      await post("check/accept");
    }
    goTo("");
    $("orders").querySelector("[data-order=start]").onclick();
  }, { id: "check-start" });

  function update({ season: { check, is_out }, status }) {
    if (!check) return;
    const sorted = [...check.findings].sort((a, b) => ORDER.indexOf(a.verdict) - ORDER.indexOf(b.verdict));
    const disabled = !!status?.vehicles[0]?.armed;
    const words = summaryOf(check, is_out);
    if (summary.textContent !== words) summary.textContent = words;
    replaceList(problems, sorted.filter(({ verdict }) => verdict !== "pass"), findingItem);
    replaceList(passes, sorted.filter(({ verdict }) => verdict === "pass"), findingItem);
    replaceList(advice, check.advice.map((each) => [each, disabled]), ([each]) => {
      const why = each.why + (disabled ? " Disarm the boat to change it." : "");
      return parameterItem("warn", `${each.name} is ${each.present}, and should be ${each.right}`, why, button("Set", () => set(each), { disabled }));
    });
    replaceList(undoable, Object.entries(old).map((each) => [...each, disabled]), ([name, value]) =>
      parameterItem("skip", `${name} was ${value}`, "Changed from this page.", button("Undo", () => undo(name, value), { disabled })),
    );
    const isDone = check.findings.length > 0;
    again.hidden = check.is_running || is_out;
    again.classList.toggle("go", !check.allows_start);
    next.hidden = !isDone || !status?.orders.includes("start");
    next.dataset.anyway = check.allows_start ? "" : "yes";
    next.classList.toggle("go", check.allows_start);
    const label = check.allows_start ? "Start" : "Start anyway";
    if (next.textContent !== label) next.textContent = label;
  }
  return { title: "Check", body: [summary, problems, advice, passes, undoable], actions: [link("Map", ""), again, next], update };
});
