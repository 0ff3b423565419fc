import { el } from "../dom.js";
import { count } from "./format.js";

const key = (picture, label) => el("p", { class: "legend-key" }, picture, label);

export function colourKey(colour, label) {
  const patch = el("i", {});
  patch.style.background = colour;
  return key(patch, label);
}

function markerKey({ shape, fill, label, nodes }) {
  const canvas = el("canvas", { width: 44, height: 36 }), pen = canvas.getContext("2d");
  pen.scale(2, 2);
  NetworkMap.symbol(pen, shape, 11, 9, 6.5, fill);
  return key(canvas, `${label}: ${count(nodes.length, "node")}`);
}

/** A layer is {title, unit, scale, markers}. Numbers run from high to low; names keep their order. */
export function legendKeys({ unit, scale, markers = [], noValue = "no value or no flow" }) {
  const keys = scale.colours.map((colour, i) => colourKey(colour, scale.labels[i]));
  return [...(unit ? keys.reverse() : keys), colourKey(scale.no_value, noValue), ...markers.filter(({ nodes }) => nodes.length).map(markerKey)];
}
