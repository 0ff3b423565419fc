"use strict";

const byId = (id) => document.getElementById(id);
const data = NetworkMap.unpack(JSON.parse(byId("data").textContent));
const { nodeIds, nodeKind, fittingKind } = data.geometry;
const layers = data.layers.filter((layer) => !layer.missing);
const KINDS = ["Junction", "Reservoir", "Tank"];
const WORST_TITLES = { chlorine: "Lowest chlorine", thm: "Highest THM", age: "Oldest water" };
const DECIMALS = { "mg/L": 3, "µg/L": 1, h: 1, m: 1, "L/s": 3 };
const MAX_MATCHES = 8;
const map = new NetworkMap(byId("map"), data.geometry, { onHover: showTooltip, onSelect: showDetails });

/** Strings among the children become text, never markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function amount(value, unit) {
  return Number.isFinite(value) ? `${value.toFixed(DECIMALS[unit])} ${unit}` : "no value";
}

function row(label, value, tag = "p", properties = {}) {
  return element(tag, { className: "row", ...properties }, element("span", {}, label), element("span", {}, value));
}

function nodeButton(node, text) {
  return row(nodeIds[node], text, "button", { type: "button", onclick: () => map.goTo(node) });
}

function colourKey(colour, label) {
  return element("p", { className: "key" }, element("i", { style: `background:${colour}` }), label);
}

function symbolKey(shape, label, fill, className = "key") {
  const canvas = element("canvas", { width: 44, height: 40 }), pen = canvas.getContext("2d");
  pen.scale(2, 2);
  NetworkMap.symbol(pen, shape, 11, 10, 7, fill);
  return element("p", { className }, canvas, label);
}

function showLayer(layer) {
  const markers = [...data.status, ...(layer?.markers ?? [])];
  map.setMarkers(markers);
  const present = { Reservoir: nodeKind.includes(1), Tank: nodeKind.includes(2), Pump: fittingKind.includes(1), Valve: fittingKind.includes(2) };
  const counted = ({ label, nodes }) => `${label}: ${nodes.length.toLocaleString("en")} node${nodes.length === 1 ? "" : "s"}`;
  byId("symbols").replaceChildren(
    ...markers.map((marker) => symbolKey(marker.shape, counted(marker), marker.fill, "key wide")),
    ...Object.keys(present).filter((name) => present[name]).map((name) => symbolKey(name.toLowerCase(), name)),
  );
  if (!layer) return;

  const { scale, quantity } = layer;
  map.setValues(layer.values, scale);
  for (const button of byId("quantities").children) button.setAttribute("aria-pressed", button.value === quantity);
  for (const button of byId("statistics").children) button.setAttribute("aria-pressed", button.value === layer.statistic);
  byId("legend-title").textContent = layer.title;
  const keys = scale.colours.map((colour, index) => colourKey(colour, scale.labels[index]));
  byId("legend").replaceChildren(...(layer.unit ? keys.reverse() : keys), colourKey(scale.no_value, "no value or no flow"));
}

function showQuantity(quantity) {
  const choices = layers.filter((layer) => layer.quantity === quantity), worst = data.worst[quantity] ?? [];
  byId("statistics").replaceChildren(...choices.filter((layer) => layer.statistic).map((layer) =>
    element("button", { value: layer.statistic, onclick: () => showLayer(layer) }, layer.statistic)));
  byId("worst").hidden = !worst.length;
  byId("worst").replaceChildren(
    element("h2", {}, WORST_TITLES[quantity] ?? ""),
    ...worst.map(({ node, value }) => nodeButton(node, amount(value, choices[0].unit))),
  );
  showLayer(choices[0]);
}

function describe(node) {
  const markers = [...data.status, ...layers.flatMap((layer) => layer.markers)];
  const flags = new Set(markers.filter((marker) => marker.nodes.includes(node)).map((marker) => marker.label));
  return [
    element("h2", {}, `${KINDS[nodeKind[node]]} ${nodeIds[node]}`),
    ...[...flags].map((label) => element("p", { className: "flag" }, label)),
    ...layers.filter((layer) => layer.unit).map((layer) =>
      row(layer.statistic ? `${layer.name}, ${layer.statistic}` : layer.name, amount(layer.values[node], layer.unit))),
  ];
}

function sourceRows(node, most = Infinity) {
  const { names, firstRow, source, share } = data.sources, rows = [];
  for (let i = firstRow[node]; i < firstRow[node + 1] && rows.length < most; i++)
    rows.push(row(`From ${names[source[i]]}`, share[i] < 0.001 ? "< 0.1%" : `${(100 * share[i]).toFixed(1)}%`));
  return rows;
}

function showTooltip(node, x, y) {
  const tooltip = byId("tooltip");
  tooltip.hidden = node < 0;
  if (node < 0) return;
  tooltip.replaceChildren(...describe(node), ...sourceRows(node, 1));
  const beside = (at, size, room) => `${Math.max(0, at + 16 + size > room ? at - 16 - size : at + 16)}px`;
  tooltip.style.left = beside(x, tooltip.offsetWidth, map.width);
  tooltip.style.top = beside(y, tooltip.offsetHeight, map.height);
}

function showDetails(node) {
  byId("details").hidden = node < 0;
  if (node < 0) return;
  const sources = sourceRows(node);
  byId("details").replaceChildren(
    element("button", { ariaLabel: "Close", onclick: () => map.select(-1) }, "×"),
    ...describe(node),
    row("Demand", amount(data.demand[node], "L/s")),
    row("Pressure", amount(data.pressure[node], "m")),
    ...(data.pathCounts.length && sources.length ? [row("Flow paths", data.pathCounts[node])] : []),
    ...(sources.length ? [element("h2", {}, "Sources"), ...sources] : []),
  );
}

function listenToSearch() {
  const form = byId("search"), input = form.querySelector("input"), list = byId("matches");
  // NFKC lets a full-width １２ from a Japanese keyboard find 12.
  const fold = (text) => text.normalize("NFKC").toLowerCase();
  let folded, matches = [];
  input.oninput = () => {
    folded ??= nodeIds.map(fold);
    const query = fold(input.value.trim()), found = new Set([nodeIds.indexOf(input.value.trim()), folded.indexOf(query)]);
    found.delete(-1);
    for (let i = 0; i < folded.length && found.size < MAX_MATCHES; i++) if (folded[i].includes(query)) found.add(i);
    matches = query ? [...found] : [];
    list.hidden = !query;
    list.replaceChildren(...(matches.length ? matches.map((node) => nodeButton(node, "")) : ["No such node"]));
  };
  input.onfocus = input.oninput;
  form.onsubmit = (event) => {
    event.preventDefault();
    if (matches.length) { map.goTo(matches[0]); list.hidden = true; }
  };
  document.addEventListener("click", (event) => { if (event.target !== input) list.hidden = true; });
}

for (const button of byId("quantities").children) button.onclick = () => showQuantity(button.value);
byId("zoom-in").onclick = () => map.zoomBy(1.6);
byId("zoom-out").onclick = () => map.zoomBy(1 / 1.6);
byId("zoom-fit").onclick = () => map.fit();
listenToSearch();
map.setIdleLinks(data.idleLinks);
showQuantity(layers[0]?.quantity);
