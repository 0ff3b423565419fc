import { amount, percent } from "./format.js";
import { nodeSearch, switcher } from "./map-controls.js";
import { Timeline } from "./map-time.js";
import { nodePanel } from "./node-panel.js";
import { basisStrip, el } from "./page.js";
import { basisOf, layersOf, limitsOf, periodOf, quantitiesOf } from "./run-data.js";
import { Stage } from "./stage.js";

/** A finished run, in the offline page and in the app. Its parts read `state`, call `change`, and follow it with `onChange`. */
export class RunPage {
  #listeners = []; #overpaint = {}; #side = el("aside", { class: "side-panel" });

  /** `query` may name the layer, statistic and node to start with. */
  constructor(main, { run, drawing, view, query = new URLSearchParams() }) {
    const { nodeIds } = drawing.geometry, quantities = quantitiesOf(view), period = periodOf(run), basis = basisOf(run);
    Object.assign(this, { run, drawing, view, nodeIds, nodeIndex: new Map(nodeIds.map((id, node) => [id, node])) });
    const statistics = [["worst", `Worst of ${period}`], ["mean", `Mean of ${period}`], ...(view.series ? [["hour", "At this time"]] : [])];
    const among = (name, values) => (values.includes(query.get(name)) ? query.get(name) : values[0]);
    this.state = {
      layer: among("layer", quantities.filter(({ disabled }) => !disabled).map(({ value }) => value)),
      statistic: among("statistic", statistics.map(([value]) => value)),
      node: this.nodeIndex.get(query.get("node")) ?? -1,
    };

    const layers = switcher("Colour by", quantities, (layer) => this.change(this.#overpaint.layer ? { layer, tab: "paths" } : { layer }));
    const times = switcher("Show", statistics.map(([value, label]) => ({ value, label })), (statistic) => this.change({ statistic }));
    const player = el("div", { class: "player" },
      el("button", { id: "play", type: "button" }, "Play"), el("input", { type: "range", min: 0, "aria-label": "Time" }), el("span", { id: "clock" }));
    const timeBar = period && el("div", { class: "map-bar" }, times.element, view.series && player,
      view.series?.note ? el("p", { id: "time-note", class: "muted" }, view.series.note) : null);
    const mapBox = el("div");
    this.toolbar = el("div", { class: "map-bar" }, layers.element, nodeSearch(nodeIds, (node) => this.goTo(node)));
    main.replaceChildren(el("div", { class: "map-page" }, el("div", { class: "map-column" }, this.toolbar, basisStrip(basis), mapBox, timeBar), this.#side));

    const onSelect = (node) => node !== this.state.node && this.change({ node, path: 1 });
    this.stage = new Stage(mapBox, drawing.geometry, { describe: (node) => this.describe(node), onSelect });
    this.stage.stamp(basis);
    this.stage.map.setIdleLinks(view.idleLinks);
    this.stage.map.select(this.state.node);
    this.timeline = view.series && new Timeline(player, view.series, nodeIds.length, () => this.change({ statistic: "hour" }));
    this.onChange(() => {
      layers.set(this.state.layer);
      times.set(this.state.statistic);
      player.classList.toggle("idle", this.hour === null);
      if (this.hour === null) this.timeline?.pause();
      this.paint();
    });
  }

  /** Fill the side panel: with `sections` while no node is chosen, else with the node's values and `nodeExtras`. */
  open(sections, nodeExtras = []) {
    const overview = el("div", { class: "run-overview" }, sections.map((make) => make(this)));
    this.#side.append(overview, nodePanel(this, nodeExtras));
    this.onChange(() => { overview.hidden = this.state.node >= 0; });
    this.change({});
  }

  /** The slider's hour, or null while worst or mean values are shown. */
  get hour() { return this.state.statistic === "hour" ? this.timeline.hour : null; }

  onChange(listener) { this.#listeners.push(listener); }

  change(changes) { this.remember(changes); for (const listener of this.#listeners) listener(); }

  /** Change the state, and redraw nothing. */
  remember(changes) { Object.assign(this.state, changes); }

  /** Choose a node that may be out of view. */
  goTo(node) {
    this.stage.frame([node]);
    this.stage.map.select(node);
    this.#side.querySelector(".node-panel h2").focus();
  }

  /** Colour the map. A caller may put its own `layer` there, or add `keys` to the legend, until the next one does. */
  paint(overpaint = this.#overpaint) {
    const { layer, keys = [] } = (this.#overpaint = overpaint), [worst, mean] = layersOf(this.view, this.state.layer);
    if (layer) return this.stage.show(layer);
    if (!worst) return this.stage.map.setMarkers(this.view.status);
    const shown = !mean || this.state.statistic === "worst" ? worst : this.hour === null ? mean : this.timeline.layer(worst);
    const title = shown.title + (shown.quantity === "source" && periodOf(this.run) ? ", by mean share" : "");
    this.stage.show({ ...shown, title, markers: [...this.view.status, ...shown.markers] }, ...keys);
  }

  /** A node's values, by the statistic that the map shows. */
  describe(node) {
    const cell = (label, text, isOutside) => el("p", { class: "node-value" }, el("span", { class: "muted" }, label), el("b", { class: isOutside ? "flag" : null }, text));
    const cells = ["chlorine", "thm", "haa5", "age"].map((quantity) => layersOf(this.view, quantity)).filter(([worst]) => worst).map(([worst, mean = worst]) => {
      const { name, quantity, statistic, values, unit } = this.state.statistic === "mean" ? mean : worst, { low, high } = limitsOf(this.run, quantity);
      const value = this.hour === null ? values[node] : this.timeline.value(quantity, node);
      const mark = value < (low ?? -Infinity) ? " ▼" : value > (high ?? Infinity) ? " ▲" : "";
      return cell(name + (statistic && this.hour === null ? `, ${statistic}` : ""), amount(value, unit) + mark, mark);
    });
    const [indication] = layersOf(this.view, "nitrification"), level = indication?.scale.labels[indication.values[node]];
    if (level) cells.push(cell("Nitrification", level, level === "likely"));
    const { names, firstRow, source, share } = this.view.sources, first = firstRow[node];
    if (this.state.layer === "source" && first < firstRow[node + 1]) cells.push(cell(`From ${names[source[first]]}`, percent(share[first])));
    return [...cells, ...this.view.status.filter(({ nodes }) => nodes.includes(node)).map(({ label }) => el("p", { class: "flag" }, label))];
  }
}
