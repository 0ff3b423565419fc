"use strict";

/** The charts and maps of a study's answer, for its report and for the web app. */
class AnswerFigures {
  static COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#332288", "#882255", "#6b5b3e"];

  static #make(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  static #key(colour, label, className = "") {
    const swatch = this.#make("i", { className });
    swatch.style.background = colour;
    return this.#make("span", {}, swatch, label);
  }

  static #number = (value) => Number(value.toPrecision(4)).toLocaleString("en", { maximumFractionDigits: 8 });

  static charts(container, charts) {
    container.classList.add("answer-charts");
    for (const { title, x_label, y_label, lines, limits } of charts) {
      const series = lines.map((line, i) => ({ ...line, colour: this.COLOURS[i % this.COLOURS.length] }));
      const plot = this.#make("div", {}), keys = series.length > 1 ? series.map(({ colour, name }) => this.#key(colour, name)) : [];
      container.append(this.#make(
        "figure", {},
        this.#make("figcaption", {}, this.#make("b", {}, title)),
        this.#make("p", { className: "answer-axis" }, y_label), plot,
        this.#make("p", { className: "answer-axis x" }, x_label),
        this.#make("div", { className: "answer-keys" }, ...keys),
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
    const box = this.#make("div", { className: "answer-map" }), keys = this.#make("div", { className: "answer-keys" });
    const choice = this.#make("select", { ariaLabel: "What the map shows" }, ...views.map(({ title }) => new Option(title)));
    const pointed = this.#make("output", {}), tools = this.#make("div", { className: "answer-tools" });
    container.append(tools, keys, box);
    const map = new NetworkMap(box, geometry, {
      onHover: (node) => {
        const value = views[choice.selectedIndex].nodeValues?.[node];
        pointed.value = node < 0 ? "" : geometry.nodeIds[node] + (Number.isFinite(value) ? `: ${this.#number(value)}` : "");
      },
    });
    const button = (text, onclick) => this.#make("button", { type: "button", onclick }, text);
    tools.append(
      views.length > 1 ? choice : this.#make("b", {}, views[0].title),
      button("Zoom in", () => map.zoomBy(1.5)), button("Zoom out", () => map.zoomBy(1 / 1.5)), button("All", () => map.fit()), pointed,
    );
    // A reader scrolling down the page must not be caught by the map.
    box.addEventListener("wheel", (event) => event.ctrlKey || event.metaKey || event.stopPropagation(), { capture: true, passive: true });
    choice.onchange = () => {
      const { nodeValues, linkValues, scale, marked, markedAs } = views[choice.selectedIndex];
      map.setValues(nodeValues, scale, linkValues);
      map.setMarkers([{ shape: "site", nodes: marked, fill: "#fff", size: 8, named: marked.length <= 20 }]);
      keys.replaceChildren(
        ...scale.labels.map((label, i) => this.#key(scale.colours[i], label)), this.#key(scale.no_value, "no value"),
        ...(marked.length ? [this.#key("#fff", markedAs, "ring")] : []),
      );
    };
    choice.onchange();
    return map;
  }
}
