import { el } from "../dom.js";
import { nodeSearch, switcher } from "../map/controls.js";
import { amount, percent } from "../map/format.js";
import { Stage } from "../map/stage.js";
import { basisStrip } from "../parts/controls.js";
import { basisOf, layersOf, limitsOf, periodOf, quantitiesOf } from "./data.js";
import { NodePanel } from "./node-panel.js";
import { overview } from "./overview.js";
import { PathOverlay } from "./path-overlay.js";

const URL_DELAY_MS = 150;  // Browsers refuse to rewrite the address at the rate of a slider.

/** A finished run. Its parts read `state`, call `change`, and follow it with `onChange`. */
export class RunPage {
  #listeners = []; #setQuery; #urlTimer = 0; #tabPaint = {}; #wishesFrame = false;

  constructor(main, { run, network, drawing, view, query, signal, setQuery }) {
    const { nodeIds } = drawing.geometry, quantities = quantitiesOf(view), period = periodOf(run), basis = basisOf(run);
    Object.assign(this, { run, network, drawing, view, signal, nodeIds, nodeIndex: new Map(nodeIds.map((id, node) => [id, node])) });
    this.#setQuery = setQuery;
    const statistics = [["worst", `Worst of ${period}`], ["mean", "Mean"], ...(view.series ? [["hour", "At this time"]] : [])];
    const among = (name, values) => (values.includes(query.get(name)) ? query.get(name) : values[0]);
    this.state = {
      layer: among("layer", quantities.map(({ value }) => value)),
      statistic: among("statistic", statistics.map(([value]) => value)),
      node: this.nodeIndex.get(query.get("node")) ?? -1,
      tab: query.get("tab") ?? "paths",
      path: Number(query.get("path")) || 1,
    };

    const layers = switcher("Colour by", quantities, (layer) => this.change(this.#tabPaint.layer ? { layer, tab: "paths" } : { layer }));
    const times = switcher("Show", statistics.map(([value, label]) => ({ value, label })), (statistic) => this.change({ statistic }));
    const player = el("div", { class: "player", title: view.series?.note || null },
      el("button", { id: "play", type: "button" }, "Play"), el("input", { type: "range", min: 0, "aria-label": "Time" }), el("span", { id: "clock" }));
    const mapBox = el("div", {}), side = el("aside", { class: "side-panel" });
    this.toolbar = el("div", { class: "map-bar" }, layers.element, nodeSearch(nodeIds, (node) => this.goTo(node)),
      el("a", { class: "push-right", href: `#/compare/${run.id}` }, "Compare with another run"));
    main.replaceChildren(el("div", { class: "map-page" },
      el("div", { class: "map-column" }, this.toolbar, basisStrip(basis), mapBox, period ? el("div", { class: "map-bar" }, times.element, view.series ? player : null) : null), side));

    const onSelect = (node) => node !== this.state.node && this.change({ node, path: 1 });
    this.stage = new Stage(mapBox, drawing.geometry, { describe: (node) => this.describe(node), onSelect });
    this.stage.stamp(basis);
    this.stage.map.setIdleLinks(view.idleLinks);
    this.stage.map.select(this.state.node);
    this.#wishesFrame = this.state.node >= 0;
    this.overlay = new PathOverlay(this.stage.map, drawing.linkIds, this.nodeIndex);
    this.timeline = view.series && new Timeline(player, view.series, nodeIds.length, () => this.change({ statistic: "hour" }));
    signal.addEventListener("abort", () => { this.timeline?.pause(); clearTimeout(this.#urlTimer); });

    const summary = overview(this);
    this.panel = new NodePanel(this);
    side.append(summary, this.panel.element);
    this.onChange(() => {
      layers.set(this.state.layer);
      times.set(this.state.statistic);
      summary.hidden = this.state.node >= 0;
      player.classList.toggle("idle", this.hour === null);
      if (this.hour === null) this.timeline?.pause();
      this.paint();
    });
    if (this.hour === null || !query.has("hour")) return void this.change({});
    const gaps = this.timeline.hours.map((hour) => Math.abs(hour - Number(query.get("hour"))));
    this.timeline.goTo(Math.max(0, gaps.indexOf(Math.min(...gaps))));
  }

  /** The slider's hour, or null while worst or mean values are shown. */
  get hour() { return this.state.statistic === "hour" ? this.timeline.hour : null; }

  /** The end of a sentence about paths. */
  when() { return this.hour !== null ? ` on ${this.timeline.label()}` : periodOf(this.run) ? ` over the ${periodOf(this.run)}` : ""; }

  onChange(listener) { this.#listeners.push(listener); }

  change(changes) { this.remember(changes); for (const listener of this.#listeners) listener(); }

  /** Change the state and the address, and redraw nothing. */
  remember(changes) {
    const { layer, statistic, node, tab, path } = Object.assign(this.state, changes), unless = (value, usual) => (value === usual ? null : value);
    clearTimeout(this.#urlTimer);
    this.#urlTimer = setTimeout(() => this.#setQuery({
      layer: unless(layer ?? null, "chlorine"), statistic: unless(statistic, "worst"), hour: this.hour === null ? null : String(this.hour),
      node: this.nodeIds[node] ?? null, tab: unless(tab, "paths"), path: unless(String(path), "1"),
    }), URL_DELAY_MS);
  }

  /** Choose a node that may be out of view. The map moves to it, then to its paths once they are known. */
  goTo(node) {
    this.#wishesFrame = node !== this.state.node;
    this.stage.frame([node]);
    this.stage.map.select(node);
    this.panel.element.querySelector("h2").focus();
  }

  takeWishToFrame() { const wished = this.#wishesFrame; this.#wishesFrame = false; return wished; }

  /** Colour the map. A tab may put its own `layer` there, or add `keys` to the legend, until the next one does. */
  paint(tabPaint = this.#tabPaint) {
    const { layer, keys = [] } = (this.#tabPaint = tabPaint), [worst, mean] = layersOf(this.view, this.state.layer);
    if (layer) return this.stage.show(layer);
    if (!worst) return this.stage.map.setMarkers(this.view.status);
    const shown = !mean || this.state.statistic === "worst" ? worst : this.hour === null ? mean : this.timeline.layer(worst);
    const title = shown.title + (!mean && periodOf(this.run) ? ", by mean share" : "");
    this.stage.show({ ...shown, title, markers: [...this.view.status, ...shown.markers] }, ...keys);
  }

  /** A node's values, by the statistic that the map shows. */
  describe(node) {
    const cell = (label, text, isOutside) => el("p", { class: "node-value" }, el("span", { class: "muted" }, label), el("b", { class: isOutside ? "flag" : null }, text));
    const cells = ["chlorine", "thm", "age"].map((quantity) => layersOf(this.view, quantity)).filter(([worst]) => worst).map(([worst, mean = worst]) => {
      const { name, quantity, statistic, values, unit } = this.state.statistic === "mean" ? mean : worst, { low, high } = limitsOf(this.run, quantity);
      const value = this.hour === null ? values[node] : this.timeline.value(quantity, node);
      const mark = value < (low ?? -Infinity) ? " ▼" : value > (high ?? Infinity) ? " ▲" : "";
      return cell(name + (statistic && this.hour === null ? `, ${statistic}` : ""), amount(value, unit) + mark, mark);
    });
    const { names, firstRow, source, share } = this.view.sources, first = firstRow[node];
    if (this.state.layer === "source" && first < firstRow[node + 1]) cells.push(cell(`From ${names[source[first]]}`, percent(share[first])));
    return [...cells, ...this.view.status.filter(({ nodes }) => nodes.includes(node)).map(({ label }) => el("p", { class: "flag" }, label))];
  }
}
