import { showTooltip } from "./document.js";
import { LineChart } from "./line-chart.js";
import { addSvg, el } from "./page.js";

/** An SVG chart of many marks, with titled axes and optionally a line in a band. */
export class ScatterChart {
  static SHAPES = {
    dot: (r) => `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`,
    triangle: (r) => `m${-1.3 * r} ${-r}h${2.6 * r}l${-1.3 * r} ${2.3 * r}z`,
    diamond: (r) => `m0 ${-1.5 * r}l${1.5 * r} ${1.5 * r}l${-1.5 * r} ${1.5 * r}l${-1.5 * r} ${-1.5 * r}z`,
    ring: (r) => ScatterChart.SHAPES.dot(1.5 * r),
    dash: (r) => `m${-1.5 * r} 0h${3 * r}`,
  };
  static BAND = "#cfe1f2";
  static REACH = 16;

  /** A legend's entry for one kind of mark. */
  static key({ label, shape, fill, stroke }) {
    const key = el("p", { class: "key" }), svg = addSvg(key, "svg", { viewBox: "0 0 22 14" });
    addSvg(svg, "path", { d: `M11 7${ScatterChart.SHAPES[shape](4)}`, fill, stroke, "stroke-width": 1.4 });
    key.append(label);
    return key;
  }

  /** `marks` is a list of {name, shape, fill, stroke, points: [{x, y}]}; `line` is {x, y, lower, upper};
   *  `describe(point)` gives a tooltip's lines. With `diagonal` the axes share a range and the 1:1 line is drawn. */
  constructor(container, { marks, describe, label, xTitle, yTitle = "", line = null, limit = null, diagonal = false, width = 450, height = 340 }) {
    const { SHAPES } = ScatterChart, { QUIET, ALARM, ACCENT, INK } = LineChart;
    marks = marks.map((mark) => ({ ...mark, points: mark.points.filter(({ x, y }) => Number.isFinite(x + y)) }));
    const points = marks.flatMap((mark) => mark.points);
    const xs = [...points.map(({ x }) => x), ...(line?.x ?? [])];
    const ys = [...points.map(({ y }) => y), ...(line?.y ?? []), ...(line?.upper ?? []), limit];
    const extent = (values, fromZero) => {
      values = values.filter(Number.isFinite);
      if (!values.length) return [0, 1];
      const low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
      const margin = 0.05 * (high - (fromZero ? 0 : low)) || 0.05 * high || 1;
      return [fromZero ? Math.min(0, low) : Math.max(Math.min(0, low), low - margin), high + margin];
    };
    const [x0, x1] = extent(diagonal ? [...xs, ...ys] : xs, !line && !diagonal);
    const [y0, y1] = diagonal ? [x0, x1] : extent(ys, true);
    const left = yTitle ? 54 : 32, right = width - 12, top = 8, bottom = height - 34;
    const toX = (x) => +(left + ((x - x0) / (x1 - x0)) * (right - left)).toFixed(1);
    const toY = (y) => +(bottom - ((y - y0) / (y1 - y0)) * (bottom - top)).toFixed(1);

    const svg = addSvg(container, "svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label, "font-size": 11.5 });
    svg.style.cssText = "display:block;width:100%;user-select:none";
    const path = (d, style) => addSvg(svg, "path", { d, fill: "none", ...style });
    const text = (words, x, y, anchor, style) => { addSvg(svg, "text", { x, y, fill: QUIET, "text-anchor": anchor, ...style }).textContent = words; };
    const yTicks = LineChart.ticks(y0, y1, Math.min(8, height / 32));
    const xTicks = diagonal ? yTicks : LineChart.ticks(x0, x1, width / 50);
    path(yTicks.map((y) => `M${left} ${toY(y)}H${right}`).join("") + xTicks.map((x) => `M${toX(x)} ${top}V${bottom}`).join(""), { stroke: "#e9ecef" });
    path(`M${left} ${top}V${bottom}H${right}`, { stroke: "#aab2bb" });
    for (const y of yTicks) text(y, left - 5, toY(y) + 4, "end");
    for (const x of xTicks) text(x, toX(x), bottom + 14, "middle");
    text(xTitle, (left + right) / 2, height - 4, "middle");
    if (yTitle) text(yTitle, -(top + bottom) / 2, 12, "middle", { transform: "rotate(-90)" });

    if (line) {
      const unbroken = (values) => {
        const runs = [[]];
        values.forEach((value, i) => (Number.isFinite(value) ? runs.at(-1).push(i) : runs.push([])));
        return runs.filter((run) => run.length);
      };
      const trace = (run, values) => run.map((i) => `${toX(line.x[i])} ${toY(values[i])}`).join("L");
      const bands = unbroken(line.upper.map((value, i) => value + line.lower[i]));
      path(bands.map((run) => `M${trace(run, line.upper)}L${trace(run.reverse(), line.lower)}z`).join(""), { class: "band", fill: ScatterChart.BAND, opacity: 0.8 });
      path(unbroken(line.y).map((run) => `M${trace(run, line.y)}`).join(""), { class: "line", stroke: ACCENT, "stroke-width": 1.5, "stroke-linejoin": "round" });
    }
    const radius = line && points.length > 150 ? 1.1 : points.length > 1000 ? 1.7 : points.length > 150 || line ? 2.4 : 3.6;
    for (const { name, shape, fill, stroke, points: own } of marks) {
      const outline = SHAPES[shape](radius), d = own.map(({ x, y }) => `M${toX(x)} ${toY(y)}${outline}`).join("");
      if (d) path(d, { class: name, fill, stroke, "stroke-width": radius < 2 ? 0.7 : 1.1 });
    }
    const halo = { stroke: "#fff", "stroke-width": 2.5, "paint-order": "stroke" };
    if (diagonal) {
      path(`M${left} ${bottom}L${right} ${top}`, { class: "diagonal", stroke: INK });
      text("1:1", right - 22, top + 10, "end", halo);
    }
    if (limit !== null) {
      path(`M${left} ${toY(limit)}H${right}`, { class: "limit", stroke: ALARM, "stroke-dasharray": "4 3" });
      if (!line) text(`Limit ${limit}`, left + 4, toY(limit) - 4, "start", { fill: ALARM, ...halo });
    }

    const ring = path("", { stroke: INK, "stroke-width": 1.5 });
    const hover = (point, { clientX, clientY }) => {
      ring.setAttribute("d", point ? `M${toX(point.x)} ${toY(point.y)}${SHAPES.dot(7)}` : "");
      showTooltip(point && describe(point), clientX, clientY);
    };
    svg.onpointermove = svg.onpointerdown = (event) => {
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
      let found = null, best = ScatterChart.REACH;
      for (const point of points) {
        const distance = Math.hypot(toX(point.x) - at.x, toY(point.y) - at.y);
        if (distance <= best) [found, best] = [point, distance];
      }
      hover(found, event);
    };
    svg.onpointerleave = (event) => event.pointerType === "touch" || hover(null, event);
  }
}
