/** A map layer of the change at each node. */

import { LineChart } from "/assets/line-chart.js";

// Orange and blue stay apart under every common kind of colour blindness.
const GOOD_TO_BAD = ["#17558f", "#5a9bcf", "#a9cfe8", "#d3d3cb", "#f8c583", "#e58a2b", "#a34a00"];
// Without a floor, trifling changes would look alarming.
const SMALLEST_STEP = { "mg/L": 0.005, "µg/L": 0.5, h: 0.1 };

export const subtract = (after, before) => Float64Array.from(after, (value, node) => (value ?? NaN) - (before[node] ?? NaN));

/** For `Stage.show`. `changes` has one value a node. Orange is for the worse. */
export function differenceLayer(changes, { title, unit, higherIsBetter = false }) {
  const sizes = Float64Array.from(changes).filter(Number.isFinite).map(Math.abs).filter((size) => size > 0).sort();
  const rough = Math.max(SMALLEST_STEP[unit] ?? 1e-3, (sizes[Math.floor(0.95 * sizes.length)] ?? 0) / 5);
  const step = LineChart.ticks(0, 10 * rough, 10)[1];
  const [near, middle, far] = [1, 2, 3].map((times) => Number((times * step).toPrecision(6)));
  const ranges = [`${near} – ${middle}`, `${middle} – ${far}`, `over ${far}`];
  const scale = {
    edges: [-far, -middle, -near, near, middle, far],
    colours: higherIsBetter ? [...GOOD_TO_BAD].reverse() : GOOD_TO_BAD,
    labels: [...ranges.map((range) => `down ${range}`).reverse(), `within ${near}`, ...ranges.map((range) => `up ${range}`)],
    no_value: "#59616a",
  };
  return { title, unit, values: changes, scale, noValue: "no value to compare" };
}

/** The nodes that changed most, either way. */
export function largestChanges(changes, most = 10) {
  return [...changes.keys()].filter((node) => Math.abs(changes[node]) > 1e-9)
    .sort((a, b) => Math.abs(changes[b]) - Math.abs(changes[a])).slice(0, most);
}
