import { NetworkMap } from "/assets/network-map.js";

export const PATH_COLOUR = "#c2187a", OTHER_PATHS_COLOUR = "#e58fc0";
const ARROW_GAP_PX = 46;

/** Draws a node's paths over the map. A pipe is the wider the more of the node's water it carried. */
export class PathOverlay {
  #map; #linkIds; #nodeIndex; #pieces = null; #shares = new Map(); #chosen = null; #pointed = -1;

  constructor(map, linkIds, nodeIndex) {
    this.#map = map; this.#linkIds = linkIds; this.#nodeIndex = nodeIndex;
    map.onDraw((pen) => this.#draw(pen));
  }

  show(paths, chosen = null) {
    this.#shares = new Map();
    for (const { links, share } of paths) for (const link of new Set(links)) this.#shares.set(link, (this.#shares.get(link) ?? 0) + share);
    this.#chosen = chosen;
    this.#map.picture.classList.toggle("faded", this.#shares.size > 0);
    this.pointAt(-1);
  }

  /** Mark a node along the path, or none with -1. */
  pointAt(node) { this.#pointed = node; this.#map.redraw(); }

  /** A link's straight pieces as [x0, y0, x1, y1] in pixels, from its start to its end. */
  #lines(link) {
    const { segments, segmentLink } = this.#map.geometry;
    if (!this.#pieces) {
      this.#pieces = new Map(this.#linkIds.map((id) => [id, []]));
      segmentLink.forEach((position, i) => this.#pieces.get(this.#linkIds[position]).push(i));
    }
    return this.#pieces.get(link).map((i) =>
      [...this.#map.pixel(segments[4 * i], segments[4 * i + 1]), ...this.#map.pixel(segments[4 * i + 2], segments[4 * i + 3])]);
  }

  /** The chosen path's pieces, in the direction of flow. */
  #course() {
    const { links, nodes } = this.#chosen;
    return links.flatMap((link, step) => {
      const lines = this.#lines(link), start = this.#map.geometry.segmentNode[this.#pieces.get(link)[0]];
      return start === this.#nodeIndex.get(nodes[step]) ? lines : lines.reverse().map(([a, b, c, d]) => [c, d, a, b]);
    });
  }

  #draw(pen) {
    const stroke = (lines, strokeStyle, lineWidth) => {
      Object.assign(pen, { strokeStyle, lineWidth, lineCap: "round", lineJoin: "round" }).beginPath();
      for (const [x0, y0, x1, y1] of lines) { pen.moveTo(x0, y0); pen.lineTo(x1, y1); }
      pen.stroke();
    };
    for (const [link, share] of this.#shares) stroke(this.#lines(link), OTHER_PATHS_COLOUR, 2 + 6 * Math.sqrt(Math.min(1, share)));
    if (!this.#chosen) return;
    const course = this.#course();
    stroke(course, "#fff", 11);
    stroke(course, PATH_COLOUR, 8);
    stroke(this.#arrows(course), "#fff", 1.6);
    const { nodes, source } = this.#chosen, { nodeKind, nodeIds } = this.#map.geometry;
    const stops = nodes.map((id) => this.#nodeIndex.get(id));
    for (const node of new Set([stops[0], ...stops.filter((stop) => nodeKind[stop]), stops.at(-1), this.#pointed])) {
      if (!(node >= 0)) continue;
      const [x, y] = this.#map.position(node);
      NetworkMap.symbol(pen, ["junction", "reservoir", "tank"][nodeKind[node]], x, y, nodeKind[node] ? 10 : 7, node === this.#pointed ? "#ffe066" : "#fff");
      const text = nodeIds[node] + (node === stops[0] && source !== nodes[0] ? ` ${source}` : "");
      Object.assign(pen, { font: "bold 13px system-ui, sans-serif", lineWidth: 5, strokeStyle: "#fff", fillStyle: NetworkMap.INK });
      const fits = x + 12 + pen.measureText(text).width < this.#map.width, at = [x + (fits ? 12 : -12), y - 10];
      pen.textAlign = fits ? "left" : "right";
      pen.strokeText(text, ...at);
      pen.fillText(text, ...at);
    }
  }

  #arrows(course) {
    const arrows = [];
    let next = ARROW_GAP_PX / 2;
    for (const [x0, y0, x1, y1] of course) {
      const length = Math.hypot(x1 - x0, y1 - y0), dx = (x1 - x0) / length, dy = (y1 - y0) / length;
      const gap = Math.max(ARROW_GAP_PX, length / 100);  // Zoomed far in, a pipe can be millions of pixels long.
      for (; next < length; next += gap) {
        const x = x0 + dx * next, y = y0 + dy * next;
        for (const side of [-2.6, 2.6]) arrows.push([x, y, x - 4 * dx + side * dy, y - 4 * dy - side * dx]);
      }
      next -= length;
    }
    return arrows;
  }
}
