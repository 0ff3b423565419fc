/** The side panel while no node is chosen. */
import { api } from "../api.js";
import { el, notice } from "../dom.js";
import { row, section, textButton } from "../map/controls.js";
import { amount, count, percent } from "../map/format.js";
import { dateOf, explained } from "../parts/controls.js";
import { QUESTIONS, askAddress } from "../parts/questions.js";
import { layersOf, limitLabel, periodOf, shareOutside } from "./data.js";

const WORST_TITLES = { chlorine: "Lowest chlorine", thm: "Highest THM", age: "Oldest water" };
const MODES = { steady: "Steady flow", settled: "Settled operating cycle", dynamic: "Dynamic run", repeated: "Repeated period" };
const NEEDS = { chlorine: "Chlorine needs a source chlorine.", thm: "THM needs chlorine and a THM formation potential." };
const SCHEDULE_LINES = 4;
const FILES = {
  "map.html": "This map, to open offline", "nodes.csv": "Values at nodes", "links.csv": "Values in pipes",
  "sources.csv": "Source shares", "series.csv": "Values through time", "nodes.geojson": "Nodes for a GIS",
  "links.geojson": "Pipes for a GIS", "summary.json": "Summary and settings",
};

const reworded = (text) => explained(text.replace("with --crs EPSG:NUMBER", "on the network's page and run again"));

const folded = (title, ...children) => el("details", {}, el("summary", {}, title), ...children);

function supply({ view }) {
  return view.supply?.length ? section("Demand without water or a value", view.supply.map((line) => el("p", { class: line === view.supply[0] ? "flag" : null }, line))) : null;
}

function operation({ run }) {
  const { reason, schedule = [] } = run.summary.operation ?? {};
  const list = el("details", { open: schedule.length <= SCHEDULE_LINES }, el("summary", {}, `Schedule (${schedule.length})`), schedule.map((line) => el("p", {}, line)));
  return reason ? section("Operation", el("p", {}, explained(reason)), schedule.length ? list : null) : null;
}

function outsideLimits({ run }) {
  const small = (text) => el("small", { class: "muted" }, text), unknown = run.summary.demand_without_value?.share ?? 0;
  const rows = Object.entries(run.summary.demand_outside_limits ?? {}).map(([key, { limit, share, demand_l_s: demand, nodes, share_of_water: water }]) => row(
    [limitLabel(key, limit), share ? small(`${amount(demand, "L/s")} at ${count(nodes, "node")} with demand`) : "",
      share && water != null ? small(`${percent(water)} of the water delivered`) : "",
      unknown > 0 && unknown < 1 ? small(`Not known for ${percent(unknown)} of demand`) : ""],
    el("b", { class: share ? "flag large" : null }, shareOutside(run.summary, share))));
  return rows.length ? section(`Demand outside limits${periodOf(run) ? `, at any time in the ${periodOf(run)}` : ""}`, rows) : null;
}

function questions({ run }) {
  return el("section", { class: "asking" }, el("h2", {}, "What should I change?"), el("div", { class: "actions" },
    [...QUESTIONS].map(([key, { label, about }]) => el("a", { class: "button small", href: askAddress(run.id, key), title: about }, label))));
}

function notComputed({ view, network }) {
  const needs = new Set(view.layers.filter((layer) => layer.missing).map((layer) => (layer.missing.includes("not computed") && NEEDS[layer.quantity]) || layer.missing));
  return needs.size ? notice("info", [...needs].join(" "), " ", el("a", { href: `#/networks/${network.id}` }, "Change the settings and run again.")) : null;
}

function warnings({ run, drawing }) {
  const all = [...(run.summary.warnings ?? []), drawing.note].filter(Boolean);
  return all.length ? el("details", { class: "run-warnings", open: "" }, el("summary", {}, count(all.length, "warning")),
    el("ul", { tabindex: 0 }, all.map((text) => el("li", {}, reworded(text))))) : null;
}

function worstNodes(page) {
  const box = el("section", {}), period = periodOf(page.run);
  let shown;
  page.onChange(() => {
    if (shown === page.state.layer) return;
    shown = page.state.layer;
    const worst = page.view.worst[shown] ?? [];
    box.hidden = !worst.length;
    box.replaceChildren(el("h2", {}, WORST_TITLES[shown] + (period ? ` in the ${period}` : "")), el("div", { class: "two-columns" },
      worst.map(({ node, value }) => row(textButton(page.nodeIds[node], () => page.goTo(node)), amount(value, layersOf(page.view, shown)[0].unit)))));
  });
  return box;
}

function downloads({ run }) {
  return section("Downloads", el("div", { class: "two-columns" }, run.files.map((name) =>
    el("a", { href: api.url(`/runs/${run.id}/files/${encodeURIComponent(name)}`), download: name, title: FILES[name] }, name))));
}

function provenance({ run }) {
  const { version, inputs, settings } = run.provenance;
  const given = Object.entries(settings ?? {}).filter(([, value]) => value !== null && !["{}", "[]"].includes(JSON.stringify(value)));
  return folded("Settings and provenance",
    row("Made", dateOf(run)), row("wq-trace", version),
    inputs.map(({ kind, name, sha256 }) => el("p", {}, `${name} (${kind})`, el("small", { class: "muted" }, `SHA-256 ${sha256}`))),
    given.map(([name, value]) => row(name, typeof value === "object" ? JSON.stringify(value) : String(value))));
}

function introduction({ run, nodeIds }) {
  const { mode, cycle, hours = cycle?.hours } = run.summary;
  return el("section", {},
    el("p", { class: "muted" }, `${MODES[run.summary.operation?.kind] ?? MODES[mode]}${hours ? ` of ${Number(hours.toFixed(2))} h` : ""} · ${count(nodeIds.length, "node")}`),
    el("p", {}, "Click a node, or find one by its id, to see the paths its water takes."));
}

/** Each takes the page and gives an element or null. Add to this list for a further section. */
export const overviewSections = [introduction, supply, outsideLimits, questions, notComputed, warnings, operation, worstNodes, downloads, provenance];

export const overview = (page) => el("div", { class: "run-overview" }, overviewSections.map((make) => make(page)));
