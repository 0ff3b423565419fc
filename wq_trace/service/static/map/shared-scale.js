import { LineChart } from "/assets/line-chart.js";

function blend(ramp, place) {
  const at = place * (ramp.length - 1), i = Math.min(Math.floor(at), ramp.length - 2);
  const channel = (colour, start) => parseInt(colour.slice(start, start + 2), 16);
  return `rgb(${[1, 3, 5].map((start) => Math.round(channel(ramp[i], start) * (i + 1 - at) + channel(ramp[i + 1], start) * (at - i)))})`;
}

/** One set of classes for several layers of a quantity, with a class of its own beyond each limit. */
export function sharedScale(layers, colours, { low = null, high = null }) {
  const within = (value) => Number.isFinite(value) && value >= (low ?? -Infinity) && value <= (high ?? Infinity);
  // The classes cover the bulk of each layer, so a few old dead ends or one uniform run cannot flatten the rest.
  const bulk = layers.map((layer) => layer.values.filter(within).sort()).filter((values) => values.length).flatMap((values) => {
    const [least, lower, upper, most] = [0.01, 0.25, 0.75, 0.98].map((part) => values[Math.floor(part * values.length)]);
    return [least, upper > lower ? Math.min(most, 3 * upper - 2 * lower) : most];
  });
  const bottom = Math.min(...bulk), top = Math.max(...bulk);
  const edges = top - bottom > 1e-6 ? LineChart.ticks(bottom, top, 9).filter((edge) => edge > (low ?? 0) && edge < (high ?? Infinity)) : [];
  const ends = [low, ...edges, high];
  const labels = ends.slice(1).map((end, i) =>
    (ends[i] === null ? (end === null ? "any value" : `up to ${end}`) : end === null ? `${ends[i]} or more` : `${ends[i]} – ${end}`));
  const shades = labels.map((_, i) => blend(colours[layers[0].quantity], edges.length ? i / edges.length : 0.5));
  if (low !== null) { edges.unshift(low); shades.unshift(colours.below); labels.unshift(`below ${low} (lower limit)`); }
  if (high !== null) { edges.push(high + 1e-10); shades.push(low === null ? colours.below : colours.above); labels.push(`above ${high} (upper limit)`); }
  return { edges, colours: shades, labels, no_value: layers[0].scale.no_value };
}
