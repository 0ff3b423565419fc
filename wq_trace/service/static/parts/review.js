/** The parts of a review, for its own page and for a network's status. */

import { figure } from "/assets/format.js";
import { colourKey, scaleKeys, symbolKey } from "/assets/legend.js";
import { LineChart } from "/assets/line-chart.js";
import { embeddedMap } from "/assets/map-controls.js";
import { NetworkMap } from "/assets/network-map.js";
import { layersOf } from "/assets/run-data.js";
import { api } from "../api.js";
import { el } from "../dom.js";
import { drawSamples } from "../map/samples.js";
import { bullets, card, dayOf, select, table } from "./controls.js";
import { fileAddress } from "./downloads.js";
import { PLAIN } from "./network-drawing.js";

const GRADES = { exceeded: ["Not met", "poor"], attention: ["Needs attention", "fair"], met: ["Met", "good"], unchecked: ["Not checked", "fair"] };
const RESULTS = { exceeded: ["Not met", "poor"], incomplete: ["Incomplete", "fair"], met: ["Met", "good"] };
const QUANTITIES = { chlorine_mg_l: ["Chlorine", "mg/L", "chlorine"], thm_ug_l: ["THM", "µg/L", "thm"], haa5_ug_l: ["HAA5", "µg/L", "haa5"] };
const MODEL = "#7d8894", SURPRISE = "#b23a00", DAY_MS = 86_400_000, MOST_CHARTS = 60, TANK = 2;
const pill = ([label, grade]) => el("span", { class: `grade grade-${grade}` }, label);

/** A result outside the range of its method is no exact number. */
function inexact({ observed, below_detection: isBelow, at_least: isAbove }, unit) {
  if (isBelow) return "not detected";
  return isAbove ? (observed ? `over ${figure(observed, unit === "mg/L" ? "" : unit)}` : "above range") : null;
}

export const reviewView = async (review, signal) => NetworkMap.unpack(await api.get(`/reviews/${review.id}/view`, { signal }));

export function answerOf({ id, summary }, ...actions) {
  const file = (name) => fileAddress(`/reviews/${id}`, name);
  return el("section", { class: `answer stack answer-${summary.status}`, "aria-label": "Answer" },
    el("p", { class: "muted" }, `Latest round: ${summary.latest.label}`),
    el("p", { class: "headline" }, pill(GRADES[summary.status]), summary.headline),
    el("div", { class: "actions" }, el("a", { class: "button primary", href: file("report.pdf"), download: "report.pdf" }, "Report to hand over (PDF)"), actions));
}

export const complianceOf = ({ summary }, ...more) => card("Compliance", el("p", { class: "muted" }, summary.rules.title),
  summary.compliance.length ? el("ul", { class: "rules" }, Object.entries(RESULTS).flatMap(([key, grade]) =>
    summary.compliance.filter(({ result }) => result === key).toSorted((a, b) => b.at_risk - a.at_risk).map(({ text, at_risk: isAtRisk }) => el("li", {}, pill(isAtRisk && key === "met" ? ["At risk", "fair"] : grade), el("span", {}, text)))))
    : el("p", {}, "None of these rules covers what was measured."), more);

export function surprisesOf({ summary: { surprises, shared_routes: routes, sites } }) {
  const isExpected = sites.some(({ latest }) => Object.values(latest).some(({ expected }) => expected != null));
  return card("Surprises", surprises.length ? bullets([...surprises, ...routes].map(({ text }) => text))
    : el("p", {}, isExpected ? "None. Every result of the latest round is within what was expected." : "Nothing could be expected for this round, so none can be named."));
}

export const actionsOf = ({ summary }) => summary.actions.length > 0 && card("What to do", bullets(summary.actions));

function quantityChoice({ sites }, label, onChoose) {
  const found = Object.entries(QUANTITIES).filter(([key]) => sites.some(({ latest }) => latest[key]));
  const choice = select(found.map(([key, [name, unit]]) => [key, `${name}, ${unit}`]), null, { "aria-label": label, onchange: () => onChoose(choice.value) });
  return choice;
}

/** `draw()` must be called once `element` is on the page. */
export function mapOf({ summary }, view, drawing) {
  const box = el("div", { class: "drawing" }), keys = el("div", { class: "answer-keys" }), choice = quantityChoice(summary, "What the map shows", paint);
  let map, samples = [];
  function paint(quantity) {
    const [, unit, name] = QUANTITIES[quantity] ?? [], layer = view.run && layersOf(view.run, name).at(-1), links = new Map(drawing.linkIds.map((id, link) => [id, link]));
    samples = summary.sites.filter(({ node, latest }) => drawing.index.has(node) && latest[quantity]).map(({ site, node, latest }) => {
      const { observed, expected, modelled, surprising, start } = latest[quantity], isOld = start < summary.latest.start;
      return { node: drawing.index.get(node), name: isOld ? `${site}, ${dayOf(start)}` : site, observed, modelled: expected ?? modelled, isFlagged: surprising, inWords: inexact(latest[quantity], unit), unit: unit === "mg/L" ? "" : unit };
    }).toSorted((a, b) => b.isFlagged - a.isFlagged);
    const shared = summary.shared_routes.filter((route) => route.quantity === quantity).flatMap((route) => route.links.map((id) => links.get(id)));
    map.setValues(layer?.values ?? null, layer?.scale ?? PLAIN);
    map.highlightLinks(shared);
    keys.replaceChildren(symbolKey("site", "site: measured / expected", "#ffe066"), symbolKey("site", "surprising", SURPRISE),
      shared.length ? colourKey("#ffe066", "route that they share") : "", el("span", { class: "break" }, layer ? `Model: ${layer.title}` : ""), ...(layer ? scaleKeys(layer) : []));
  }
  function draw() {
    const nodeIds = drawing.ids.map((id, node) => (drawing.geometry.nodeKind[node] === TANK ? id : "")); // The sites need the room.
    map = embeddedMap(box, { ...drawing.geometry, nodeIds }, (node) => { box.title = drawing.geometry.nodeIds[node] ?? ""; });
    drawSamples(map, () => samples);
    paint(choice.value);
  }
  return { element: el("section", { class: "card stack review-map", "aria-label": "Map" }, el("div", { class: "heading" }, el("h2", {}, "Latest samples on the map"), choice), box, keys), draw };
}

function trendChart(site, rows, unit, limits, words) {
  const x = rows.map(({ start }) => Date.parse(start) / DAY_MS), of = (name) => rows.map((row) => row[name]), plot = el("div");
  const date = (day, options) => new Date(day * DAY_MS).toLocaleDateString("en-GB", { ...options, timeZone: "UTC" });
  const tick = x.at(-1) - x[0] > 120 ? { month: "short", year: "2-digit" } : { day: "numeric", month: "short" };
  new LineChart(plot, {
    label: `${site}, round by round`, width: 360, height: 140, xTicks: x.filter((_, at) => (x.length - 1 - at) % Math.ceil(x.length / 4) === 0 && at < x.length - (x.length > 4)),
    series: [
      { name: "Lowest expected", x, y: of("lower"), colour: "#c3cad2" }, { name: "Highest expected", x, y: of("upper"), colour: "#c3cad2" },
      { name: "Expected", x, y: of("expected"), colour: MODEL }, { name: "Measured", x, y: of("observed"), points: true },
      { name: "Surprising", x, y: rows.map((row) => (row.surprising ? row.observed : null)), points: true, colour: SURPRISE },
    ],
    limits: Object.values(limits ?? {}).filter((value) => value != null).map((value) => ({ value, label: `limit ${value}` })),
    formatTick: (day) => date(day, tick), formatX: (day) => date(day, { dateStyle: "medium" }), formatY: (value) => `${figure(value, unit)} ${unit}`,
  });
  return el("figure", {}, el("figcaption", {}, el("b", {}, site)), plot, el("p", { class: "muted" }, words));
}

export function trendsOf({ summary }, { rounds }) {
  const rows = rounds.site.map((_, at) => Object.fromEntries(Object.entries(rounds).map(([name, values]) => [name, values[at]])));
  const body = el("div", { class: "stack" }), choice = quantityChoice(summary, "What the charts show", paint);
  function paint(quantity) {
    const [, unit] = QUANTITIES[quantity] ?? [], sites = summary.sites.filter(({ latest }) => latest[quantity]), value = (number) => figure(number, unit === "mg/L" ? "" : unit);
    const latest = sites.map(({ site, node, inlet, latest: own }) => ({ site, node, inlet, ...own[quantity] })).toSorted((a, b) => b.surprising - a.surprising);
    body.replaceChildren(
      table("Latest result at each site", [
        ["Site", (row) => [row.site, row.inlet && el("span", { class: "muted" }, " inlet"), row.surprising && el("b", { class: "status-failed" }, " surprising")]],
        ["Node", (row) => row.node], ["Round of", (row) => dayOf(row.start)], ["Measured", (row) => inexact(row, unit) ?? value(row.observed), "number"], ["Expected", (row) => value(row.expected), "number"],
        ["95% interval", (row) => (row.lower == null ? "–" : `${value(row.lower)} to ${value(row.upper)}`), "number"],
      ], latest),
      el("div", { class: "answer-keys" }, colourKey(LineChart.ACCENT, "measured"), colourKey(SURPRISE, "surprising"), colourKey(MODEL, "expected"), colourKey("#c3cad2", "95% interval")),
      el("div", { class: "trends" }, latest.slice(0, MOST_CHARTS).map(({ site }) => {
        const isOwn = (row) => row.site === site && row.quantity === quantity;
        return trendChart(site, rows.filter(isOwn), unit, summary.limits[quantity], summary.trends.find(isOwn)?.text);
      })),
      latest.length > MOST_CHARTS ? el("p", { class: "muted" }, `The first ${MOST_CHARTS} sites are drawn. The workbook has them all.`) : "");
  }
  paint(choice.value);
  return el("section", { class: "card stack", "aria-label": "Trends" }, el("div", { class: "heading" }, el("h2", {}, "Each site, round by round"), choice), body);
}
