import { periodOf } from "/assets/run-data.js";
import { RunPage } from "/assets/run-page.js";
import { el } from "../dom.js";
import { againAddress } from "./data.js";
import { NodeTabs } from "./node-tabs.js";
import { overviewSections } from "./overview.js";
import { PathOverlay } from "./path-overlay.js";

const URL_DELAY_MS = 150;  // Browsers refuse to rewrite the address at the rate of a slider.

/** A run in the app, where the server traces paths and the address keeps the state. */
export class ServedRunPage extends RunPage {
  #setQuery; #urlTimer = 0; #wishesFrame = this.state.node >= 0;

  constructor(main, { run, network, drawing, view, query, setQuery, ...others }) {
    const named = new URLSearchParams(query);
    named.set("node", drawing.label(query.get("node")));
    super(main, { run, drawing, view, query: query.has("node") ? named : query });
    const { signal } = Object.assign(this, { network, ...others, nodeIndex: drawing.index, overlay: new PathOverlay(this.stage.map, drawing.linkIds, drawing.index) });
    Object.assign(this.state, { tab: query.get("tab") ?? "paths", path: Number(query.get("path")) || 1 });
    this.#setQuery = setQuery;
    this.toolbar.append(el("span", { class: "actions push-right" },
      el("a", { class: "button small", href: againAddress(run) }, "Run again"), el("a", { class: "button small", href: `#/compare/${run.id}` }, "Compare with another run")));
    signal.addEventListener("abort", () => { this.timeline?.pause(); clearTimeout(this.#urlTimer); });
    if (this.hour !== null && query.has("hour")) {
      const gaps = this.timeline.hours.map((hour) => Math.abs(hour - Number(query.get("hour"))));
      this.timeline.goTo(Math.max(0, gaps.indexOf(Math.min(...gaps))));
    }
    this.open(overviewSections, new NodeTabs(this).elements);
  }

  /** The end of a sentence about paths. */
  when() { return this.hour !== null ? ` on ${this.timeline.label()}` : periodOf(this.run) ? ` over the ${periodOf(this.run)}` : ""; }

  /** Change the state and the address, and redraw nothing. */
  remember(changes) {
    const { layer, statistic, node, tab, path } = Object.assign(this.state, changes), unless = (value, usual) => (value === usual ? null : value);
    clearTimeout(this.#urlTimer);
    this.#urlTimer = setTimeout(() => this.#setQuery({
      layer: unless(layer ?? null, "chlorine"), statistic: unless(statistic, "worst"), hour: this.hour === null ? null : String(this.hour),
      node: this.drawing.ids[node] ?? null, tab: unless(tab, "paths"), path: unless(String(path), "1"),
    }), URL_DELAY_MS);
  }

  /** The map moves to the node, then to its paths once they are known. */
  goTo(node) { this.#wishesFrame = node !== this.state.node; super.goTo(node); }

  takeWishToFrame() { const wished = this.#wishesFrame; this.#wishesFrame = false; return wished; }
}
