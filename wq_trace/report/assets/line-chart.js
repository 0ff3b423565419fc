import { addSvg } from "./page.js";

/** A small SVG chart of lines, points and limits. It needs no style sheet. */
export class LineChart {
  static INK = "#17212b";
  static QUIET = "#56616d";
  static ALARM = "#b23a00";
  static ACCENT = "#17558f";

  /** About `count` round numbers between two values. */
  static ticks(low, high, count) {
    const rough = (high - low) / count, decade = 10 ** Math.floor(Math.log10(rough));
    return LineChart.multiples(low, high, decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough));
  }

  static multiples(low, high, step) {
    const first = Math.ceil(low / step - 1e-9), count = Math.floor(high / step + 1e-9) - first + 1;
    return Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(12)));
  }

  #x; #y; #box; #series; #cursor; #hover; #formatX; #formatY;

  /** `series` is a list of {x, y, name, colour, points}; `limits` of {value, label}. NaN or null breaks a line. */
  constructor(container, {
    series, limits = [], label = "", width = 300, height = 110, xTicks = null,
    formatTick = String, formatX = String, formatY = String, onPick = null,
  }) {
    this.#series = series; this.#formatX = formatX; this.#formatY = formatY;
    const extent = (values) => {
      let low = Infinity, high = -Infinity;
      for (const value of values) if (Number.isFinite(value)) { low = Math.min(low, value); high = Math.max(high, value); }
      return low > high ? [0, 1] : [low, high > low ? high : low + 1];
    };
    const [x0, x1] = extent(series.flatMap(({ x }) => [...x]));
    const values = series.flatMap(({ y }) => [...y]), reach = 2.5 * extent([0, ...values])[1];
    // A limit far above the values would flatten them. The lowest stays: it may be a minimum that they all miss.
    const lowest = Math.min(...limits.map(({ value }) => value));
    limits = limits.filter(({ value }) => value <= reach || value === lowest);
    const [y0, peak] = extent([0, ...values, ...limits.map(({ value }) => value)]);
    const y1 = peak + 0.08 * (peak - y0), yTicks = LineChart.ticks(y0, y1, height / 20);
    const left = Math.max(26, 8 + 6.5 * Math.max(...yTicks.map((tick) => String(tick).length)));
    const box = (this.#box = { left, right: width - 16, top: 15, bottom: height - 17 });
    this.#x = (x) => box.left + ((x - x0) / (x1 - x0)) * (box.right - box.left);
    this.#y = (y) => box.bottom - ((y - y0) / (y1 - y0)) * (box.bottom - box.top);

    this.svg = addSvg(container, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label, "font-size": 11 });
    this.svg.style.cssText = `display:block;width:100%;max-width:${1.5 * width}px;user-select:none;cursor:${onPick ? "pointer" : "default"}`;
    const across = (value, style) => addSvg(this.svg, "path", { d: `M${box.left} ${this.#y(value)}H${box.right}`, ...style });
    for (const tick of yTicks) {
      across(tick, { stroke: "#e4e8ec" });
      this.#text(this.svg, tick, box.left - 4, this.#y(tick) + 4, "end");
    }
    for (const tick of xTicks ?? LineChart.ticks(x0, x1, width / 60)) {
      addSvg(this.svg, "path", { d: `M${this.#x(tick)} ${box.bottom}v3`, stroke: LineChart.QUIET });
      this.#text(this.svg, formatTick(tick), this.#x(tick), height - 3, "middle");
    }
    for (const one of series) this.#plot(one);
    for (const { value, label: name = "" } of limits) {
      across(value, { class: "limit", stroke: LineChart.ALARM, "stroke-dasharray": "4 3" });
      this.#text(this.svg, name, box.right, this.#y(value) - 3, "end", LineChart.ALARM);
    }
    this.#cursor = addSvg(this.svg, "path", { class: "cursor", stroke: LineChart.INK });
    this.#hover = addSvg(this.svg, "g", { class: "hover", "pointer-events": "none" });

    this.svg.onpointermove = this.svg.onpointerdown = (event) => this.#showValue(this.#nearest(event));
    this.svg.onpointerleave = () => this.#showValue(null);
    this.svg.onclick = (event) => {
      const found = this.#nearest(event);
      if (found) onPick?.(found.i, found.one);
    };
  }

  /** Mark a place on the x axis, or none with null. */
  setCursor(x) { this.#cursor.setAttribute("d", x === null ? "" : `M${this.#x(x)} ${this.#box.top}V${this.#box.bottom}`); }

  #text(parent, text, x, y, anchor, fill = LineChart.QUIET) {
    const halo = { stroke: "#fff", "stroke-width": 2.5, "stroke-linejoin": "round", "paint-order": "stroke" };
    addSvg(parent, "text", { x, y, fill, "text-anchor": anchor, ...halo }).textContent = text;
  }

  #plot({ x, y, colour = LineChart.ACCENT, points = false }) {
    const known = (i) => Number.isFinite(x[i]) && Number.isFinite(y[i]);
    let d = "";
    for (let i = 0; i < x.length; i++) {
      if (!known(i)) continue;
      const cx = this.#x(x[i]).toFixed(2), cy = this.#y(y[i]).toFixed(2);
      if (points || !(known(i - 1) || known(i + 1))) addSvg(this.svg, "circle", { class: "point", cx, cy, r: 3, fill: colour });
      else d += `${known(i - 1) ? "L" : "M"}${cx} ${cy}`;
    }
    if (d) addSvg(this.svg, "path", { class: "line", d, fill: "none", stroke: colour, "stroke-width": 1.8, "stroke-linejoin": "round" });
  }

  /** Each series offers its value nearest along x, so a steep line can be read without following it. */
  #nearest({ clientX, clientY }) {
    const at = new DOMPoint(clientX, clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    let found = null;
    for (const one of this.#series) {
      let best = null;
      for (let i = 0; i < one.x.length; i++) {
        if (!Number.isFinite(one.x[i]) || !Number.isFinite(one.y[i])) continue;
        const dx = Math.abs(this.#x(one.x[i]) - at.x), distance = Math.hypot(dx, this.#y(one.y[i]) - at.y);
        const rank = one.points ? distance : dx;
        if (!best || rank < best.rank) best = { one, i, rank, distance };
      }
      if (best && (!found || best.distance < found.distance)) found = best;
    }
    return found;
  }

  #showValue(found) {
    this.#hover.replaceChildren();
    if (!found) return;
    const { one: { x, y, name }, i } = found;
    addSvg(this.#hover, "circle", { cx: this.#x(x[i]), cy: this.#y(y[i]), r: 3.5, fill: "#fff", stroke: LineChart.INK });
    const words = [name, this.#formatX(x[i]), this.#formatY(y[i])].filter(Boolean).join(" · ");
    this.#text(this.#hover, words, this.#box.left, 10, "start", LineChart.INK);
  }
}
