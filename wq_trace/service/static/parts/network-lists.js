/** A network's runs, campaigns, calibrations and answers. */

import { countOf } from "/assets/format.js";
import { api } from "../api.js";
import { el, isUnfinished, notice } from "../dom.js";
import { button, dateOf, deleteButton } from "./controls.js";

const POLL_MS = 1500;
const STATUS = { queued: "Waiting", running: "Running", done: "Done", failed: "Failed", cancelled: "Cancelled" };
const KINDS = {
  runs: { empty: "None yet. Check the settings under “New run”, and press Run.", loss: "Its maps and tables go with it." },
  campaigns: { empty: "None yet.", loss: "Calibrations that used it keep their results." },
  calibrations: { empty: "None yet. Open a table of samples to calibrate against it.", loss: "Runs that started from it keep their results." },
  reviews: { empty: "None yet. The status page makes one from samples that have dates.", loss: "Its report goes with it." },
  studies: { empty: "Rates that a run or a calibration can start from.", loss: "Results that started from it are kept." },
  advice: { empty: "None yet. Open a run and look under “What should I change?”", loss: "Runs that started from it keep their results." },
};

/** Resolves with an element for each kind, and the items. The lists follow unfinished jobs, telling `onBases`. */
export async function networkLists(network, signal, onBases) {
  const elements = {}, items = {}, ticked = new Set(), trouble = el("div");
  let timer;
  const pair = () => items.runs.filter(({ id }) => ticked.has(id));
  const compare = button("Compare", () => { location.hash = `#/compare/${pair()[0].id}?with=${pair()[1].id}`; });
  const comparing = el("div", { class: "actions" }, compare, el("span", { class: "muted" }, "Tick two runs."));
  function tick(run) {
    const onchange = ({ target }) => {
      target.checked ? ticked.add(run.id) : ticked.delete(run.id);
      compare.disabled = pair().length !== 2;
    };
    return el("input", { type: "checkbox", checked: ticked.has(run.id), disabled: run.status !== "done", "aria-label": `Compare ${run.name}`, onchange });
  }

  function row(kind, item) {
    const unknown = item.sites?.filter(({ node }) => node == null).length;
    const state = kind === "campaigns"
      ? [item.problem ? el("span", { class: "status-failed" }, "Needs an answer") : countOf(item.samples, "sample"), unknown > 0 && el("span", { class: "status-failed" }, `, ${countOf(unknown, "unknown site")}`)]
      : el("span", { class: `status-${item.status}` }, STATUS[item.status]);
    return el("li", {}, kind === "runs" && tick(item),
      el("div", {}, el("a", { href: `#/${kind}/${item.id}` }, item.name), el("p", { class: "muted" }, state, ` · ${dateOf(item)}`)),
      deleteButton(`/${kind}/${item.id}`, item.name, KINDS[kind].loss, refresh, "×"));
  }

  async function load(kind) {
    const was = items[kind], now = await api.get(`/networks/${network.id}/${kind}`, { signal });
    const outline = (list) => String(list?.map(({ id, status }) => id + status));
    if (outline(was) === outline(now)) return; // Redrawing would take the keyboard's place away.
    items[kind] = now;
    (elements[kind] ??= el("div", { class: "stack" })).replaceChildren(now.length
      ? el("ul", { class: "items" }, now.toReversed().map((item) => row(kind, item)))
      : el("p", { class: "muted" }, KINDS[kind].empty));
    if (kind === "runs" && now.length > 1) elements.runs.append(comparing);
    if (["calibrations", "studies"].includes(kind) && was) onBases();
  }

  async function refresh() {
    await Promise.all(Object.keys(KINDS).map(load));
    trouble.replaceChildren();
    compare.disabled = pair().length !== 2;
    clearTimeout(timer);
    if ([...items.runs, ...items.calibrations, ...items.reviews, ...items.advice].some(isUnfinished)) timer = setTimeout(poll, POLL_MS);
  }
  const poll = () => refresh().catch((error) => {
    if (signal.aborted) return;
    trouble.replaceChildren(notice("warning", error.message));
    if (error.code === "unreachable") timer = setTimeout(poll, POLL_MS);
  });
  await refresh();
  return { elements, items, trouble };
}
