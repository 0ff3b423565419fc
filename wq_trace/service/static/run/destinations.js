/** The tab "Where it goes". */

import { amount, countOf, figure, inUnits, percent } from "/assets/format.js";
import { figureTable, textButton } from "/assets/map-controls.js";
import { el } from "../dom.js";
import { withUnit } from "../parts/controls.js";

const LISTED = 100;
const SCALE = {
  edges: [0.05, 0.25, 0.5, 0.95],
  colours: ["#f3b6d8", "#e57ab6", "#c2187a", "#861055", "#45082c"],
  labels: ["under 5%", "5 – 25%", "25 – 50%", "50 – 95%", "95% or more"],
  no_value: "#c9ced4",
};

function render(page, { columns }) {
  const nodes = columns.node.map((id) => page.nodeIndex.get(id)), values = new Float64Array(page.nodeIds.length).fill(NaN);
  const origin = page.state.node, frame = () => page.stage.frame([origin, ...nodes]);
  nodes.forEach((node, i) => { values[node] = columns.share[i]; });
  values[origin] = 1;
  page.paint({ layer: { title: `Share of water that passed ${page.nodeIds[origin]}`, unit: "%", values, scale: SCALE, noValue: "none" } });
  if (page.takeWishToFrame()) frame();
  if (!nodes.length) return el("p", {}, `No water goes on from here to another node${page.when()}. Choose a node further upstream.`);
  const drawn = columns.drawn_l_s.reduce((sum, flow) => sum + flow, 0);
  return [
    el("p", {}, `Its water reaches ${countOf(nodes.length, "node")}, where ${amount(drawn, "L/s")} of it is drawn${page.when()}. `, textButton("Zoom to them", frame)),
    el("div", { class: "scrolling" }, figureTable(["Node", "Share of its water", "Time, h", withUnit("Drawn", "L/s")], nodes.slice(0, LISTED).map((node, i) => [
      textButton(page.nodeIds[node], () => page.goTo(node)), percent(columns.share[i]), figure(columns.travel_time_h[i], "h"), figure(...inUnits(columns.drawn_l_s[i], "L/s")),
    ]))),
    nodes.length > LISTED ? el("p", { class: "muted" }, `The ${LISTED} that draw most are listed. The map shows all.`) : null,
  ];
}

export const destinationsTab = { value: "goes", label: "Where it goes", request: (page, id) => ["destinations", { from: id }], render };
