/** The side panel while no node is chosen. */
import { api } from "../api.js";
import { el, notice } from "../dom.js";
import { row, section, textButton } from "../map/controls.js";
import { amount, count, percent } from "../map/format.js";
import { dateOf, explained } from "../parts/controls.js";
import { QUESTIONS, askAddress } from "../parts/questions.js";
import { layersOf, limitLabel, periodOf } from "./data.js";

const WORST_TITLES = { chlorine: "Lowest chlorine", thm: "Highest THM", age: "Oldest water" };
const MODES = { steady: "Steady flow", settled: "Settled operating cycle", dynamic: "Dynamic run" };
const NEEDS = { chlorine: "Chlorine needs a source chlorine.", thm: "THM needs chlorine and a THM formation potential." };
const FILES = {
  "map.html": "This map, to open offline", "nodes.csv": "Values at nodes", "links.csv": "Values in pipes",
  "sources.csv": "Source shares", "series.csv": "Values through time", "nodes.geojson": "Nodes for a GIS",
  "links.geojson": "Pipes for a GIS", "summary.json": "Summary and settings",
};

const reworded = (text) => explained(text.replace("with --crs EPSG:NUMBER", "on the network's page and run again"));

const folded = (title, ...children) => el("details", {}, el("summary", {}, title), ...children);

function outsideLimits({ run }) {
  const rows = Object.entries(run.summary.demand_outside_limits ?? {}).map(([key, { limit, share, demand_l_s: demand, nodes }]) => row(
    [limitLabel(key, limit), share ? el("small", { class: "muted" }, `${amount(demand, "L/s")} at ${count(nodes, "node")} with demand`) : ""],
    el("b", { class: share ? "flag large" : null }, share === null ? "no demand" : percent(share))));
  return rows.length ? section(`Demand outside limits${periodOf(run) ? `, at any time in the ${periodOf(run)}` : ""}`, rows) : null;
}

function questions({ run }) {
  return el("section", { class: "asking" }, el("h2", {}, "What should I change?"), el("div", { class: "actions" },
    [...QUESTIONS].map(([key, { label, about }]) => el("a", { class: "button small", href: askAddress(run.id, key), title: about }, label))));
}

function notComputed({ view, network }) {
  const needs = new Set(view.layers.filter((layer) => layer.missing).map((layer) => NEEDS[layer.quantity] ?? layer.missing));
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
  const given = Object.entries(settings ?? {}).filter(([, value]) => value !== null && JSON.stringify(value) !== "{}");
  return folded("Settings and provenance",
    row("Made", dateOf(run)), row("wq-trace", version),
    inputs.map(({ kind, name, sha256 }) => el("p", {}, `${name} (${kind})`, el("small", { class: "muted" }, `SHA-256 ${sha256}`))),
    given.map(([name, value]) => row(name, typeof value === "object" ? JSON.stringify(value) : String(value))));
}

function introduction({ run, nodeIds }) {
  const { mode, cycle, hours = cycle?.hours } = run.summary;
  return el("section", {},
    el("p", { class: "muted" }, `${MODES[mode]}${hours ? ` of ${Number(hours.toFixed(2))} h` : ""} · ${count(nodeIds.length, "node")}`),
    el("p", {}, "Click a node, or find one by its id, to see the paths its water takes."));
}

/** Each takes the page and gives an element or null. Add to this list for a further section. */
export const overviewSections = [introduction, outsideLimits, questions, notComputed, warnings, worstNodes, downloads, provenance];

export const overview = (page) => el("div", { class: "run-overview" }, overviewSections.map((make) => make(page)));
