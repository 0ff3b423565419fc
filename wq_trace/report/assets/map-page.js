"use strict";

const data = NetworkMap.unpack(JSON.parse(byId("data").textContent));
const { nodeIds, nodeKind, fittingKind } = data.geometry;
const layers = data.layers.filter((layer) => !layer.missing);
const KINDS = ["Junction", "Reservoir", "Tank"];
const WORST_TITLES = { chlorine: "Lowest chlorine", thm: "Highest THM", age: "Oldest water" };
const DECIMALS = { "mg/L": 3, "µg/L": 1, h: 1, m: 1, "L/s": 3 };
const MAX_MATCHES = 8;
const map = new NetworkMap(byId("map"), data.geometry, { onHover: showTooltip, onSelect: showDetails });
const timeline = data.series && new Timeline(byId("time"), data.series, nodeIds.length, () => showStatistic("hour"));
const { period } = byId("worst").dataset;
const viewing = { quantity: null, statistic: "worst", hovered: [-1], histories: [] };

function amount(value, unit) {
  return Number.isFinite(value) ? `${value.toFixed(DECIMALS[unit])} ${unit}` : "no value";
}

function row(label, value, tag = "p", properties = {}) {
  return element(tag, { className: "row", ...properties }, element("span", {}, label), element("span", {}, value));
}

function nodeButton(node, text) {
  return row(nodeIds[node], text, "button", { type: "button", onclick: () => map.goTo(node) });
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
  byId("legend-title").textContent = layer.title;
  const keys = scale.colours.map((colour, index) => colourKey(colour, scale.labels[index]));
  byId("legend").replaceChildren(...(layer.unit ? keys.reverse() : keys), colourKey(scale.no_value, "no value or no flow"));
}

/** A quantity's worst values, then its means. Only one layer where it does not vary. */
function layersOf(quantity) {
  return layers.filter((layer) => layer.quantity === quantity);
}

function showStatistic(statistic) {
  viewing.statistic = statistic;
  const [worst, mean] = layersOf(viewing.quantity), hourly = statistic === "hour";
  if (!hourly || !mean) timeline?.pause();
  showLayer(!mean || statistic === "worst" ? worst : hourly ? timeline.layer(worst) : mean);
  if (!byId("time")) return;
  for (const control of byId("time").querySelectorAll("button, input")) control.disabled = !mean;
  for (const button of byId("statistics").children) button.setAttribute("aria-pressed", button.value === statistic);
  byId("source-note").hidden = viewing.quantity !== "source";
  byId("player")?.classList.toggle("idle", !hourly || !mean);
  showTooltip(...viewing.hovered);
  for (const update of viewing.histories) update();
}

function showQuantity(quantity) {
  viewing.quantity = quantity;
  const worst = data.worst[quantity] ?? [];
  byId("worst").hidden = !worst.length;
  byId("worst").replaceChildren(
    element("h2", {}, `${WORST_TITLES[quantity]}${period && ` in the ${period}`}`),
    ...worst.map(({ node, value }) => nodeButton(node, amount(value, layersOf(quantity)[0].unit))),
  );
  showStatistic(viewing.statistic);
}

function heading(node) {
  const marked = (markers) => markers.filter((marker) => marker.nodes.includes(node)).map((marker) => marker.label);
  const breaches = new Set(marked(layers.flatMap((layer) => layer.markers)));
  const flags = [...marked(data.status), ...[...breaches].map((label) => label + (period && ` in the ${period}`))];
  return [
    element("h2", {}, `${KINDS[nodeKind[node]]} ${nodeIds[node]}`),
    ...flags.map((label) => element("p", { className: "flag" }, label)),
  ];
}

function valueRows(node) {
  return layers.filter((layer) => layer.unit).map((layer) =>
    row(layer.statistic ? `${layer.name}, ${layer.statistic}` : layer.name, amount(layer.values[node], layer.unit)));
}

function hourRows(node) {
  return [
    element("p", { className: "quiet" }, timeline.label()),
    ...layers.filter((layer) => layer.statistic === "mean").map(({ name, quantity, unit }) =>
      row(name, amount(timeline.value(quantity, node), unit))),
  ];
}

/** One quantity's chart for a node. It follows the slider until another node is selected. */
function historyPanel(node, quantity) {
  const [worst, mean] = layersOf(quantity), format = (value) => amount(value, worst.unit);
  const now = element("span", {}), when = element("span", { className: "quiet" });
  const panel = element("div", { className: "history", id: `history-${quantity}`, ariaLive: "off" },
    element("p", { className: "row" }, element("span", {}, element("b", {}, worst.name), " ", when), now),
    element("p", { className: "quiet" }, period === "cycle" ? "" : "Last day: ", [worst, mean].map((layer) => `${layer.statistic} ${layer.values[node].toFixed(DECIMALS[layer.unit])}`).join(" · ")));
  const chart = timeline.chart(panel, worst, node, format);
  const update = () => {
    const hourly = viewing.statistic === "hour";
    when.textContent = hourly ? timeline.label() : "";
    now.textContent = hourly ? format(timeline.value(quantity, node)) : worst.unit;
    chart.setCursor(hourly ? timeline.hour : null);
  };
  viewing.histories.push(update);
  update();
  return panel;
}

function sourceRows(node, most = Infinity) {
  const { names, firstRow, source, share } = data.sources, rows = [];
  for (let i = firstRow[node]; i < firstRow[node + 1] && rows.length < most; i++)
    rows.push(row(`From ${names[source[i]]}`, share[i] < 0.001 ? "< 0.1%" : `${(100 * share[i]).toFixed(1)}%`));
  return rows;
}

function showTooltip(node, x, y) {
  const tooltip = byId("tooltip");
  viewing.hovered = [node, x, y];
  tooltip.hidden = node < 0;
  if (node < 0) return;
  tooltip.replaceChildren(...heading(node), ...(viewing.statistic === "hour" ? hourRows(node) : [...valueRows(node), ...sourceRows(node, 1)]));
  const beside = (at, size, room) => `${Math.max(0, at + 16 + size > room ? at - 16 - size : at + 16)}px`;
  tooltip.style.left = beside(x, tooltip.offsetWidth, map.width);
  tooltip.style.top = beside(y, tooltip.offsetHeight, map.height);
}

function showDetails(node) {
  viewing.histories = [];
  byId("details").hidden = node < 0;
  if (node < 0) return;
  const sources = sourceRows(node), average = byId("time") ? ", mean" : "";
  const charted = layers.filter((layer) => timeline && layer.statistic === "mean" && Number.isFinite(layer.values[node]));
  byId("details").replaceChildren(
    element("button", { ariaLabel: "Close", onclick: () => map.select(-1) }, "×"),
    ...heading(node),
    ...(charted.length ? charted.map(({ quantity }) => historyPanel(node, quantity)) : valueRows(node)),
    row(`Demand${average}`, amount(data.demand[node], "L/s")),
    row(`Pressure${average}`, amount(data.pressure[node], "m")),
    ...(data.pathCounts.length && sources.length ? [row("Flow paths", data.pathCounts[node])] : []),
    ...(sources.length ? [element("h2", {}, `Sources${average}`), ...sources] : []),
  );
  const { offsetLeft, offsetTop, offsetWidth, offsetHeight } = byId("details"), [x, y] = map.position(node);
  const clear = offsetLeft + offsetWidth + 30;
  if (x < clear && y < offsetTop + offsetHeight && clear < map.width) map.panBy(clear - x, 0);  // out from under the card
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
for (const button of byId("statistics")?.children ?? []) button.onclick = () => showStatistic(button.value);
byId("zoom-in").onclick = () => map.zoomBy(1.6);
byId("zoom-out").onclick = () => map.zoomBy(1 / 1.6);
byId("zoom-fit").onclick = () => map.fit();
listenToSearch();
map.setIdleLinks(data.idleLinks);
showQuantity(layers[0]?.quantity);
