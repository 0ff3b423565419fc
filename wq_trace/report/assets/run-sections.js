/** What a run's side panel can say while no node is chosen. Each takes the page and gives an element or null. */

import { amount, countOf, figure, inUnits, percent, signed } from "./format.js";
import { row, section, textButton } from "./map-controls.js";
import { el, notice } from "./page.js";
import { layersOf, limitLabel, periodOf, residualOf, shareOutside } from "./run-data.js";

const WORST_TITLES = { chlorine: "Lowest chlorine", thm: "Highest THM", haa5: "Highest HAA5", age: "Oldest water" };
const MODE_TITLES = { steady: "Steady flow", settled: "Settled operating cycle", dynamic: "Dynamic run", repeated: "Repeated period" };
const SCHEDULE_LINES = 4;

const length = (metres, format) => `${format(inUnits(metres, "m")[0])} ${inUnits(metres, "m")[1]}`;

export function introduction({ run, nodeIds, drawing }) {
  const { mode, cycle, hours = cycle?.hours, operation, limits: { name } } = run.summary;
  const kind = (MODE_TITLES[operation?.kind] ?? MODE_TITLES[mode]) + (hours ? ` of ${Number(hours.toFixed(2))} h` : "");
  const limits = name.length < 4 ? name.toUpperCase() : name[0].toUpperCase() + name.slice(1);
  return el("section", {}, el("p", { class: "muted" }, `${kind} · ${countOf(nodeIds.length, "node")} · Limits: ${limits}`),
    el("p", {}, "Click a node, or find one by its id or its site, to see more of its water."), drawing.note ? notice("note", drawing.note) : null);
}

export function supply({ view }) {
  return view.supply?.length ? section("Demand without water or a value", view.supply.map((line) => el("p", { class: line === view.supply[0] ? "flag" : null }, line))) : null;
}

export function outsideLimits({ run }) {
  const small = (text) => el("small", { class: "muted" }, text), unknown = run.summary.demand_without_value?.share ?? 0;
  const rows = Object.entries(run.summary.demand_outside_limits ?? {}).map(([key, { limit, share, demand_l_s: demand, nodes, share_of_water: water }]) => row(
    [limitLabel(key, limit, residualOf(run)), share ? small(`${amount(demand, "L/s")} at ${countOf(nodes, "node")} with demand`) : "",
      share && water != null ? small(`${percent(water)} of the water delivered`) : "",
      unknown > 0 && unknown < 1 ? small(`Not known for ${percent(unknown)} of demand`) : ""],
    el("b", { class: share ? "flag large" : null }, shareOutside(run.summary, share))));
  const likely = run.summary.nitrification_likely;
  if (likely) {
    rows.push(row(["Nitrification likely", small("An indication, not a limit.")],
      el("b", { class: likely.share ? "flag large" : null }, shareOutside(run.summary, likely.share))),
    likely.share ? small("That water is warm and old, with little total chlorine. Sample it for nitrite.") : "");
  }
  return rows.length ? section(`Demand outside limits${periodOf(run) ? `, at any time in the ${periodOf(run)}` : ""}`, rows) : null;
}

export function operation({ run }, reason = run.summary.operation?.reason) {
  const schedule = run.summary.operation?.schedule ?? [];
  const list = el("details", { open: schedule.length <= SCHEDULE_LINES }, el("summary", {}, `Schedule (${schedule.length})`), schedule.map((line) => el("p", {}, line)));
  return reason ? section("Operation", el("div", {}, reason), schedule.length ? list : null) : null;
}

export function cycleClosure({ run: { summary: { cycle } } }) {
  if (!cycle) return null;
  const tanks = Object.entries(cycle.tank_level_change_m).sort((a, b) => Math.abs(b[1]) - Math.abs(a[1]));
  return section(`Cycle of ${Number(cycle.hours.toFixed(2))} h`,
    el("p", { class: cycle.converged ? null : "flag" }, `${cycle.converged ? "Converged" : "Not converged"} after ${countOf(cycle.passes, "sweep")}.`),
    tanks.length > 0 && el("details", {}, el("summary", {}, Math.abs(tanks[0][1]) < 0.005 ? "Tank levels end where they start" : `Tank levels end up to ${length(Math.abs(tanks[0][1]), figure)} from their start`),
      el("p", { class: "muted" }, "Level at the cycle's end, less that at its start"), tanks.map(([id, change]) => row(`Tank ${id}`, length(change, signed)))));
}

export function worstNodes(page) {
  const box = el("section", { id: "worst" }), period = periodOf(page.run);
  let shown;
  page.onChange(() => {
    if (shown === page.state.layer) return;
    shown = page.state.layer;
    const worst = page.view.worst[shown] ?? [];
    box.hidden = !worst.length;
    box.replaceChildren(el("h2", {}, WORST_TITLES[shown]?.replace("chlorine", residualOf(page.run).toLowerCase()) + (period ? ` in the ${period}` : "")), el("div", { class: "two-columns" },
      worst.map(({ node, value }) => row(textButton(page.nodeIds[node], () => page.goTo(node)), amount(value, layersOf(page.view, shown)[0].unit)))));
  });
  return box;
}
