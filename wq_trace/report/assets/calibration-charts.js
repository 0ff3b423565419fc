import { fold } from "./document.js";
import { amount, figure } from "./format.js";
import { colourKey } from "./legend.js";
import { LineChart } from "./line-chart.js";
import { NetworkMap } from "./network-map.js";
import { byId, el } from "./page.js";
import { ScatterChart } from "./scatter-chart.js";

export const data = NetworkMap.unpack(JSON.parse(byId("data").textContent));
const { samples } = data;
export const { sites, geometry: { nodeIds } } = data.map;
const CHARTS_SHOWN = 12;
const CHLORINE = { column: "chlorine_mg_l", name: "Chlorine", unit: "mg/L" };
const QUANTITIES = [CHLORINE, { column: "thm_ug_l", name: "THM", unit: "µg/L" }, { column: "haa5_ug_l", name: "HAA5", unit: "µg/L" }];
const MARKS = {
  modelled: { label: "Modelled", shape: "ring", fill: "none", stroke: "#5b9bd0" },
  sample: { label: "Sample", shape: "dot", fill: "#17212b99", stroke: "none" },
  worst: { label: `At ${nodeIds[sites.node[0]]}, the worst fit`, shape: "dot", fill: "#e69f00", stroke: "#7a5400" },
  censored: { label: "Below detection, drawn at that limit", shape: "triangle", fill: "#fff", stroke: "#17212b" },
  outlier: { label: "Outlier", shape: "diamond", fill: "#ffd9c7", stroke: "#b23a00" },
};

export function interval(lower, upper, quantity = CHLORINE) {
  return Number.isFinite(lower + upper) && `95% interval ${figure(lower, quantity.unit)} to ${amount(upper, quantity.unit)}`;
}

function describeSample({ i }) {
  const quantity = QUANTITIES[samples.quantity[i]], hour = samples.hour[i], age = samples.age_h[i];
  return [
    `Site ${nodeIds[samples.node[i]]}${Number.isFinite(hour) ? `, hour ${+hour.toFixed(2)}` : ""}`,
    samples.campaigns.length > 1 && samples.campaigns[samples.campaign[i]],
    `Measured ${samples.below_detection[i] ? "below " : ""}${amount(samples.observed[i], quantity.unit)}`,
    `Modelled ${amount(samples.predicted[i], quantity.unit)}`,
    interval(samples.lower[i], samples.upper[i], quantity),
    Number.isFinite(age) && `Water age ${age.toFixed(1)} h`,
    samples.outlier[i] && "Outlier",
  ];
}

/** The chosen samples, grouped by their kind of mark. */
function sampleMarks(chosen, x, y, markWorst = false) {
  const kind = (i) => {
    if (samples.below_detection[i]) return "censored";
    if (samples.outlier[i]) return "outlier";
    return markWorst && samples.node[i] === sites.node[0] ? "worst" : "sample";
  };
  return Object.entries(MARKS)
    .map(([name, style]) => ({ name, ...style, points: chosen.filter((i) => kind(i) === name).map((i) => ({ i, x: x[i], y: y[i] })) }))
    .filter(({ points }) => points.length);
}

function drawOverview(figure) {
  const quantity = QUANTITIES.find(({ column }) => column === figure.dataset.quantity), { name, unit } = quantity;
  const chosen = [...samples.quantity.keys()].filter((i) => QUANTITIES[samples.quantity[i]] === quantity);
  const options = figure.dataset.chart === "agreement" ? {
    marks: sampleMarks(chosen, samples.observed, samples.predicted, quantity === CHLORINE && sites.node.length > 1),
    label: `${name}, measured against modelled`, xTitle: `Measured, ${unit}`, yTitle: `Modelled, ${unit}`, diagonal: true, height: 380,
  } : {
    marks: [
      { name: "modelled", ...MARKS.modelled, points: chosen.map((i) => ({ i, x: samples.age_h[i], y: samples.predicted[i] })) },
      ...sampleMarks(chosen, samples.age_h, samples.observed),
    ],
    label: `${name} against residence time`, xTitle: "Residence time, h", yTitle: `${name}, ${unit}`, height: 290,
    limit: quantity === CHLORINE ? data.limit : null,
  };
  new ScatterChart(figure, { ...options, describe: describeSample });
  figure.append(el("div", { class: "keys" }, ...options.marks.map(ScatterChart.key)));
}

function drawSeries() {
  const kinds = new Set();
  for (const line of data.series) {
    const title = `Site ${nodeIds[samples.node[line.samples[0]]]}`, caption = el("figcaption", {}, el("b", {}, title));
    if (samples.campaigns.length > 1) caption.append(` · ${samples.campaigns[samples.campaign[line.samples[0]]]}`);
    if (!line.site && sites.node.length > 1) caption.append(" ", el("span", { class: "tag" }, "worst fit"));
    if (data.unexplained[line.site]) caption.append(" ", el("span", { class: "tag alarm" }, "unexplained"));
    const figure = el("figure", {}, caption), marks = sampleMarks([...line.samples], samples.hour, samples.observed);
    for (const { name } of marks) kinds.add(name);
    new ScatterChart(figure, { marks, line, limit: data.limit, describe: describeSample, label: `${title} over time`, xTitle: "Hour of the run", width: 296, height: 180 });
    byId("series-charts").append(figure);
  }
  const dash = (label, stroke) => ScatterChart.key({ label, stroke, shape: "dash", fill: "none" });
  byId("series-keys").append(...[...kinds].map((name) => ScatterChart.key(MARKS[name])), dash("Model", LineChart.ACCENT), colourKey(ScatterChart.BAND, "95% prediction band"));
  if (data.limit !== null) byId("series-keys").append(dash(`Limit, ${data.limit} mg/L`, LineChart.ALARM));
  fold(byId("series-charts"), CHARTS_SHOWN);
}

document.querySelectorAll("[data-chart]").forEach(drawOverview);
if (data.series.length) drawSeries();
