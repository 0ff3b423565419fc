import { api } from "../api.js";
import { el } from "../dom.js";

const TILE_PX = 256, DEEPEST = 19, MOST_TILES = 400;

/** The least-squares affine map from the drawing to the web map. Null if the nodes lie on a line. */
function affineFit(nodeXY, { nodes, x, y }) {
  const columns = [nodes.map((node) => nodeXY[2 * node]), nodes.map((node) => nodeXY[2 * node + 1]), x, y];
  const means = columns.map((values) => values.reduce((sum, value) => sum + value) / nodes.length);
  const dot = (i, j) => columns[i].reduce((sum, value, n) => sum + (value - means[i]) * (columns[j][n] - means[j]), 0);
  const size = dot(0, 0) * dot(1, 1) - dot(0, 1) ** 2;
  if (!(size > 1e-9 * dot(0, 0) * dot(1, 1))) return null;
  const [[a, c, e], [b, d, f]] = [2, 3].map((k) => {
    const byX = (dot(0, k) * dot(1, 1) - dot(1, k) * dot(0, 1)) / size, byY = (dot(1, k) * dot(0, 0) - dot(0, k) * dot(0, 1)) / size;
    return [byX, byY, means[k] - byX * means[0] - byY * means[1]];
  });
  return new DOMMatrix([a, b, c, d, e, f]);
}

/** A tick box that puts tiles under a stage's map. Null without a tile server or a coordinate system. */
export async function baseMapSwitch({ map, canvasBox }, network, signal) {
  if (!network.crs) return null;
  const [{ tiles }, { placement }] = await Promise.all([api.get("/about", { signal }), api.get(`/networks/${network.id}/placement`, { signal })]);
  const fromWorld = tiles && placement && affineFit(map.geometry.nodeXY, placement)?.inverse();
  if (!fromWorld) return null;
  const canvas = el("canvas", { class: "base-map" }), images = new Map();
  const box = el("input", { type: "checkbox", onchange: () => { images.clear(); failure.hidden = true; map.redraw(); } });
  const failure = el("span", { class: "flag", hidden: "" }, " did not load. Check the connection, then tick it again.");
  canvasBox.prepend(canvas);
  const tile = (z, x, y) => {
    const url = tiles.replace("{z}", z).replace("{x}", x).replace("{y}", y);
    if (!images.has(url)) {
      if (images.size > MOST_TILES) images.delete(images.keys().next().value);
      images.set(url, el("img", { onload: () => map.redraw(), onerror: () => { failure.hidden = false; }, src: url }));
    }
    return images.get(url);
  };
  map.onDraw(() => {
    canvas.hidden = !box.checked;
    if (canvas.hidden || !map.width) return;
    const pen = Object.assign(canvas, { width: map.width, height: map.height }).getContext("2d");
    const [left, top] = map.pixel(0, 0), k = map.pixel(1, 0)[0] - left;
    const toScreen = new DOMMatrix([k, 0, 0, -k, left, top]).multiply(fromWorld), toWorld = toScreen.inverse();
    const z = Math.max(0, Math.min(DEEPEST, Math.round(Math.log2(Math.hypot(toScreen.a, toScreen.b) / TILE_PX)))), across = 2 ** z;
    const corners = [0, map.width].flatMap((x) => [0, map.height].map((y) => toWorld.transformPoint({ x, y })));
    const [xs, ys] = ["x", "y"].map((axis) => corners.map((corner) => Math.max(0, Math.min(across - 1, Math.floor(corner[axis] * across)))));
    for (let x = Math.min(...xs); x <= Math.max(...xs); x++) {
      for (let y = Math.min(...ys); y <= Math.max(...ys); y++) {
        const image = tile(z, x, y);
        pen.setTransform(toScreen.scale(1 / across).translate(x, y));
        if (image.naturalWidth) pen.drawImage(image, 0, 0, 1.002, 1.002);
      }
    }
  });
  return el("label", { class: "base-map-switch" }, box, " Base map", failure);
}
