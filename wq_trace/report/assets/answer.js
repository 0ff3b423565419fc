import { colourKey, scaleKeys, symbolKey } from "./legend.js";
import { LineChart } from "./line-chart.js";
import { embeddedMap } from "./map-controls.js";
import { el } from "./page.js";

/** The charts and maps of a study's answer, for its report and for the web app. */
export class AnswerFigures {
  static COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#332288", "#882255", "#6b5b3e"];

  static #number = (value) => Number(value.toPrecision(4)).toLocaleString("en", { maximumFractionDigits: 8 });

  static charts(container, charts) {
    container.classList.add("answer-charts");
    for (const { title, x_label, y_label, lines, limits } of charts) {
      const series = lines.map((line, i) => ({ ...line, colour: this.COLOURS[i % this.COLOURS.length] }));
      const plot = el("div", {}), keys = series.length > 1 ? series.map(({ colour, name }) => colourKey(colour, name)) : [];
      container.append(el(
        "figure", {},
        el("figcaption", {}, el("b", {}, title)),
        el("p", { class: "answer-axis" }, y_label), plot,
        el("p", { class: "answer-axis x" }, x_label),
        el("div", { class: "answer-keys" }, ...keys),
      ));
      const isCount = lines.every(({ x }) => x.every(Number.isInteger));
      const formatX = (value) => (isCount && !Number.isInteger(value) ? "" : this.#number(value));
      new LineChart(plot, {
        series, label: title, width: 440, height: 240, formatX, formatY: this.#number,
        limits: Object.entries(limits).map(([label, value]) => ({ label, value })),
      });
    }
  }

  static maps(container, views, geometry) {
    const box = el("div", { class: "answer-map" }), keys = el("div", { class: "answer-keys" });
    const choice = el("select", { "aria-label": "What the map shows" }, ...views.map(({ title }) => new Option(title)));
    const pointed = el("output", {}), tools = el("div", { class: "answer-tools" });
    container.append(tools, keys, box);
    const map = embeddedMap(box, geometry, (node) => {
      const value = views[choice.selectedIndex].nodeValues?.[node];
      pointed.value = node < 0 ? "" : geometry.nodeIds[node] + (Number.isFinite(value) ? `: ${this.#number(value)}` : "");
    });
    tools.append(views.length > 1 ? choice : el("b", {}, views[0].title), pointed);
    choice.onchange = () => {
      const { nodeValues, linkValues, scale, marked, markedAs } = views[choice.selectedIndex];
      map.setValues(nodeValues, scale, linkValues);
      map.setMarkers([{ shape: "site", nodes: marked, fill: "#fff", size: 8, named: marked.length <= 20 }]);
      keys.replaceChildren(...scaleKeys({ scale, noValue: "no value" }), marked.length ? symbolKey("site", markedAs) : "");
    };
    choice.onchange();
    return map;
  }
}
