import { api } from "../api.js";
import { el, notice, waiting } from "../dom.js";
import { bullets, dateOf } from "../parts/controls.js";
import { showComparison } from "../run/comparison.js";
import { againAddress, runTrail, runView } from "../run/data.js";

const link = (id, otherId) => `#/compare/${id}?with=${otherId}`;
const label = (run) => `${run.name} · ${dateOf(run)}`;

export async function show(main, { id, query, signal, setQuery, setTrail }) {
  const say = (...children) => main.replaceChildren(el("div", { class: "run-message" }, el("h1", {}, "Compare two runs"), ...children));
  say(waiting("Opening the runs"));
  const before = await api.get(`/runs/${id}`, { signal }), home = `/networks/${before.network_id}`;
  const [network, runs] = await Promise.all([api.get(home, { signal }), api.get(`${home}/runs`, { signal })]);
  setTrail([...runTrail(network, before), { label: "Compare" }]);
  if (before.status !== "done") return say(notice("note", `${before.name} has no result. `, el("a", { href: `#/runs/${id}` }, "Open it to see why.")));
  const others = runs.filter((run) => run.status === "done" && run.id !== id), after = others.find((run) => run.id === query.get("with"));
  if (!others.length) return say(notice("note", "This network has no other finished run. ", el("a", { href: againAddress(before) }, "Make one with other settings"), ", then come back."));
  if (!after) {
    return say(query.has("with") ? notice("warning", "The run in this link is not another finished run of this network.") : null,
      el("p", {}, `Choose the run to compare with ${before.name}.`),
      el("ul", {}, others.map((run) => el("li", {}, el("a", { href: link(id, run.id) }, label(run))))));
  }
  const [{ parts }, drawing, ...views] = await Promise.all([
    api.get(`/runs/${id}/comparison?other_id=${after.id}`, { signal }), api.networkView(network.id), runView(id, signal), runView(after.id, signal)]);
  if (signal.aborted) return;
  // The view's other choices are kept.
  const open = (first, second) => {
    const kept = new URLSearchParams(location.hash.split("?")[1]);
    kept.set("with", second);
    location.hash = `#/compare/${first}?${kept}`;
  };
  const picker = el("section", { class: "run-picker" },
    el("p", { class: "pair" }, el("span", {}, "Before: ", el("a", { href: `#/runs/${id}` }, before.name)),
      el("button", { type: "button", class: "text-button", onclick: () => open(after.id, id) }, "Swap")),
    el("label", {}, "After: ", el("select", { onchange: (event) => open(id, event.target.value) },
      others.map((run) => el("option", { value: run.id, selected: run === after ? "" : null }, label(run))))));
  const words = el("section", { class: "stack", "aria-label": "What changed" }, Object.entries(parts).map(([title, lines]) => el("div", {}, el("h2", {}, title), bullets(lines))),
    el("a", { href: api.url(`/runs/${id}/comparison.xlsx?other_id=${after.id}`), download: true }, "Download this comparison as a workbook"));
  showComparison(main, { runs: [before, after], views, drawing, picker, words, query, setQuery });
}
