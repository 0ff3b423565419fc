import { countOf } from "./format.js";
import { NetworkMap } from "./network-map.js";
import { el } from "./page.js";

const legendKey = (picture, label) => el("p", { class: "key" }, picture, label);

export const colourKey = (colour, label) => legendKey(el("i", { style: `background:${colour}` }), label);

export function symbolKey(shape, label, fill) {
  const canvas = el("canvas", { width: 44, height: 40 }), pen = canvas.getContext("2d");
  pen.scale(2, 2);
  NetworkMap.symbol(pen, shape, 11, 10, 7, fill ?? "#fff");
  return legendKey(canvas, label);
}

/** A layer is {title, unit, scale}. Numbers run from high to low; names keep their order. */
export function scaleKeys({ unit, scale, noValue = "no value or no flow" }) {
  const keys = scale.colours.map((colour, i) => colourKey(colour, scale.labels[i]));
  return [...(unit ? keys.reverse() : keys), colourKey(scale.no_value, noValue)];
}

export const markerKeys = (markers = []) => markers.map(({ shape, fill, label, nodes }) => symbolKey(shape, `${label}: ${countOf(nodes.length, "node")}`, fill));

export function landmarkKeys({ nodeKind, fittingKind }) {
  const present = { Reservoir: nodeKind.includes(1), Tank: nodeKind.includes(2), Pump: fittingKind.includes(1), Valve: fittingKind.includes(2) };
  return Object.keys(present).filter((name) => present[name]).map((name) => symbolKey(name.toLowerCase(), name));
}
