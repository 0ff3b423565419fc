import { amount, figure, percent } from "./format.js";
import { figureBox, row, textButton } from "./map-controls.js";
import { el } from "./page.js";
import { layersOf, periodOf } from "./run-data.js";
import { nodeTitle } from "./stage.js";

/** A chart for each quantity, the map's first. */
function historyCharts({ timeline, view, state, run }, node) {
  const pairs = [...new Set([state.layer, "chlorine", "thm", "haa5", "age"])].map((quantity) => layersOf(view, quantity))
    .filter(([, mean]) => timeline && mean && Number.isFinite(mean.values[node]));
  return pairs.map((pair) => {
    const { name, unit, quantity } = pair[0], range = pair.map(({ statistic, values }) => `${statistic} ${figure(values[node], unit)}`).join(", ");
    const box = Object.assign(figureBox(name, `${unit} · ${periodOf(run)}: ${range}`), { id: `history-${quantity}`, className: "through-time" });
    return { box, chart: timeline.chart(box, pair[0], node, (value) => amount(value, unit)) };
  });
}

function nodeFacts({ view, run }, node) {
  const { names, firstRow, source, share } = view.sources, period = periodOf(run), mean = period ? ", mean" : "";
  const breaches = view.layers.flatMap(({ markers }) => markers).filter(({ nodes }) => nodes.includes(node)).map(({ label }) => label);
  const rows = [...new Set(breaches)].map((label) => el("p", { class: "flag" }, label, period && ` in the ${period}`));
  rows.push(row(`Demand${mean}`, amount(view.demand[node], "L/s")), row(`Pressure${mean}`, amount(view.pressure[node], "m of water")));
  if (view.pathCounts.length && firstRow[node] < firstRow[node + 1]) rows.push(row("Flow paths", view.pathCounts[node]));
  for (let i = firstRow[node]; i < firstRow[node + 1]; i++) rows.push(row(`From ${names[source[i]]}${mean}`, percent(share[i])));
  return rows;
}

/** The side panel while a node is chosen. `extras` go under its values. */
export function nodePanel(page, extras) {
  const title = el("h2", { tabindex: -1 }), values = el("div", { class: "node-values" }), charts = el("div"), facts = el("div");
  const close = () => { page.stage.map.select(-1); page.stage.map.overlay.focus(); };
  const panel = el("div", { class: "node-panel", onkeydown: (event) => event.key === "Escape" && close() },
    el("div", { class: "pair" }, title, textButton("Close ×", close)), values, extras, charts, facts);
  let shown = {}, histories = [];
  page.onChange(() => {
    const { node, layer } = page.state;
    panel.hidden = node < 0;
    if (node < 0) return;
    if (node !== shown.node || layer !== shown.layer) {
      shown = { node, layer };
      histories = historyCharts(page, node);
      title.textContent = nodeTitle(page.drawing.geometry, node);
      charts.replaceChildren(...histories.map(({ box }) => box));
      facts.replaceChildren(...nodeFacts(page, node));
    }
    values.replaceChildren(...page.describe(node));
    for (const { chart } of histories) chart.setCursor(page.hour);
  });
  return panel;
}
