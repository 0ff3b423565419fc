import { landmarkKeys, markerKeys, scaleKeys } from "./legend.js";
import { zoomButtons } from "./map-controls.js";
import { NetworkMap } from "./network-map.js";
import { el } from "./page.js";

const KINDS = ["Junction", "Reservoir", "Tank"];

export const nodeTitle = ({ nodeKind, nodeIds }, node) => `${KINDS[nodeKind[node]]} ${nodeIds[node]}`;

/** A map with zoom buttons, a tooltip and a legend. `container` must already be in the page. */
export class Stage {
  #tooltip = el("div", { class: "floating stage-tip", hidden: "" });
  #shown = null; #hovered = null;
  #legend = el("div", { class: "stage-legend" });

  /** `describe(node)` gives the tooltip's rows. */
  constructor(container, geometry, { describe, onSelect, legend = true }) {
    // The legend has a margin of its own, so that it hides no pipe.
    this.canvasBox = el("div", { class: "stage-map" }, this.#tooltip);
    container.classList.add("stage");
    this.#legend.hidden = !legend;
    container.append(this.#legend, this.canvasBox);
    this.map = new NetworkMap(this.canvasBox, geometry, { onSelect, onHover: (node, x, y) => this.#hover(node, x, y, describe) });
    this.canvasBox.append(zoomButtons(this.map));
  }

  /** A map that is not to be relied on says so itself, so that a picture of it does too. */
  stamp(basis) {
    if (basis.tone === "alarm") this.canvasBox.append(el("p", { class: "stamp", "aria-hidden": "true" }, basis.label));
  }

  show(layer, ...moreKeys) {
    if (layer.values !== this.#shown?.values || layer.scale !== this.#shown.scale) {  // A city is slow to repaint.
      this.map.setValues(layer.values, layer.scale);
      this.map.setMarkers(layer.markers ?? []);
    }
    this.#shown = layer;
    this.#legend.replaceChildren(el("b", {}, layer.title), el("div", { class: "scale" }, scaleKeys(layer)),
      el("div", { class: "symbols" }, markerKeys(layer.markers), moreKeys, landmarkKeys(this.map.geometry)));
    if (this.#hovered) this.#hover(...this.#hovered);
  }

  /** Bring these nodes into view, without zooming in so far that the surroundings are lost. */
  frame(nodes) {
    const { map } = this, low = [Infinity, Infinity], high = [-Infinity, -Infinity];
    for (const node of nodes) map.position(node).forEach((at, axis) => { low[axis] = Math.min(low[axis], at); high[axis] = Math.max(high[axis], at); });
    if (low[0] > high[0]) return;
    const fitting = Math.min((map.width - 130) / (high[0] - low[0] + 1e-6), (map.height - 100) / (high[1] - low[1] + 1e-6));
    const closest = Math.max(1, map.geometry.nodeIds.length / 300);
    if (closest === 1) return map.fit();
    map.panBy((map.width - low[0] - high[0]) / 2, (map.height - low[1] - high[1]) / 2);
    map.zoomBy(Math.min(fitting, closest / map.view.zoom));
  }

  #hover(node, x, y, describe) {
    const tip = this.#tooltip;
    this.#hovered = [node, x, y, describe];
    tip.hidden = node < 0;
    if (tip.hidden) return;
    tip.replaceChildren(el("b", {}, nodeTitle(this.map.geometry, node)), ...describe(node));
    const flipX = x > this.map.width / 2, flipY = y > this.map.height / 2;
    tip.style.left = `${Math.max(0, flipX ? x - 16 - tip.offsetWidth : x + 16)}px`;
    tip.style.top = `${Math.max(0, flipY ? y - 16 - tip.offsetHeight : y + 16)}px`;
  }
}

/** Maps of one network pan and zoom together. */
export function linkViews(maps) {
  let shared = { ...maps[0].view };
  for (const map of maps) {
    map.onDraw(() => {
      if (!map.width || ["x", "y", "zoom"].every((part) => map.view[part] === shared[part])) return;
      shared = { ...map.view };
      for (const other of maps) if (other !== map) { other.view = { ...shared }; other.redraw(); }
    });
  }
}
