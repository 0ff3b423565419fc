import { amount } from "/assets/format.js";
import { LineChart } from "/assets/line-chart.js";
import { figureBox } from "/assets/map-controls.js";
import { limitsOf } from "/assets/run-data.js";
import { el } from "../dom.js";
import { PATH_COLOUR } from "./path-overlay.js";

const hoursTick = (hours) => `${hours} h`;

/** Pointing at the line marks that place on the map. */
export function chlorineAlong(page, path, number) {
  const { time_along_h: x, chlorine_along_mg_l: y, nodes } = path;
  if (!y || nodes.length < 2) return null;
  const box = figureBox(`Chlorine along path ${number}`, "mg/L at each node, by travel time"), { low = null } = limitsOf(page.run, "chlorine");
  const chart = new LineChart(box, {
    label: `Chlorine from ${amount(y[0], "mg/L")} at ${nodes[0]} to ${amount(y.at(-1), "mg/L")} at ${nodes.at(-1)}`,
    width: 430, height: 118, formatTick: hoursTick,
    series: [{ x, y, colour: PATH_COLOUR }, { x, y, colour: PATH_COLOUR, points: true }],
    limits: low === null ? [] : [{ value: low, label: `limit ${low}` }],
    formatX: (hours) => {  // called for the place under the pointer
      const id = nodes[x.indexOf(hours)];
      page.overlay.pointAt(page.nodeIndex.get(id));
      return `${page.drawing.label(id)} after ${amount(hours, "h")}`;
    },
    formatY: (value) => amount(value, "mg/L"),
  });
  chart.svg.classList.add("along");
  chart.svg.addEventListener("pointerleave", () => page.overlay.pointAt(-1));
  return box;
}

export function ageDistribution({ age_distribution: spread, min_age_h: youngest, max_age_h: oldest }) {
  if (!spread) return null;
  const { bin_edges_h: edges, bin_shares: shares, median_h: median, p90_h: p90 } = spread;
  if (oldest !== null && oldest - youngest < 0.05) return el("p", {}, el("b", {}, "Age distribution "), `All its water is ${amount(median, "h")} old.`);
  const box = figureBox("Age distribution", `% · median ${amount(median, "h")}, 90% by ${amount(p90, "h")}`);
  const x = [edges[0], ...shares.flatMap((_, i) => [edges[i], edges[i + 1]]), edges.at(-1)];
  const y = [0, ...shares.flatMap((share) => [100 * share, 100 * share]), 0];
  new LineChart(box, {
    label: "Age distribution", width: 430, height: 96, series: [{ x, y }], formatTick: hoursTick,
    formatX: (hours) => amount(hours, "h"), formatY: (value) => `${value.toFixed(1)}%`,
  }).svg.classList.add("histogram");
  return box;
}
