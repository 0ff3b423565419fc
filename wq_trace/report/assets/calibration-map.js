import { data, interval, nodeIds, sites } from "./calibration-charts.js";
import { showTooltip } from "./document.js";
import { amount } from "./format.js";
import { colourKey, landmarkKeys, symbolKey } from "./legend.js";
import { embeddedMap } from "./map-controls.js";
import { byId, el } from "./page.js";

const { nodes, scales, informedLinks, informedNodes } = data.map;
const SITE_SHAPES = ["low", "low", "site", "high", "high"];
const SITES_NAMED = 15;
const siteAt = new Map([...sites.node].map((node, site) => [node, site]));
const map = embeddedMap(byId("map"), data.map.geometry, describeNode);
const buttons = [...byId("views").children];
const captions = Object.fromEntries([...document.querySelectorAll("[data-view]")].map((caption) => [caption.dataset.view, caption]));
let shownView;

function describeNode(node, x, y) {
  if (node < 0) return showTooltip(null);
  const site = siteAt.get(node), chance = nodes.chance_below_limit[node], box = byId("map").getBoundingClientRect();
  const sampled = site !== undefined, odds = chance < 0.01 ? "under 1" : chance > 0.99 ? "over 99" : Math.round(100 * chance);
  const lines = sampled && shownView !== "chance" ? [
    `Samples: ${sites.n[site]}`, `Mean measured ${amount(sites.observed[site], "mg/L")}`, `Mean modelled ${amount(sites.predicted[site], "mg/L")}`,
    data.unexplained[site] && "Unexplained",
  ] : [
    `${data.series.length ? "Lowest modelled" : "Modelled"} chlorine: ${amount(nodes.chlorine_mg_l[node], "mg/L")}`,
    interval(nodes.lower[node], nodes.upper[node]),
    data.limit !== null && Number.isFinite(chance) && `Chance of being under ${data.limit} mg/L: ${odds}%`,
  ];
  showTooltip([`${sampled ? "Site" : "Node"} ${nodeIds[node]}`, ...lines], box.left + x, box.top + y);
}

/** Colour the map, and return the legend's entries. */
function paintView(view) {
  const scale = scales[view], size = sites.node.length > 60 ? 6.5 : 9;
  const landmarks = landmarkKeys(data.map.geometry);
  if (view === "residuals") {
    // The worst fit is drawn last, so it lies on top.
    const markers = [...sites.node].map((node, site) => ({
      nodes: [node], size, named: site < SITES_NAMED,
      shape: SITE_SHAPES[sites.class[site]] ?? "site", fill: scale.colours[sites.class[site]] ?? scale.no_value,
    }));
    map.setValues(null, scale);
    map.setMarkers(markers.reverse());
    return [...scale.labels.map((label, i) => symbolKey(SITE_SHAPES[i], `Model ${label}`, scale.colours[i])), ...landmarks];
  }
  const keys = scale.labels.map((label, i) => colourKey(scale.colours[i], label));
  if (view === "chance") {
    map.setValues(nodes.chance_below_limit, scale);
    map.setMarkers([]);
    return [...keys, ...(nodes.chance_below_limit.some(Number.isNaN) ? [colourKey(scale.no_value, "no value")] : []), ...landmarks];
  }
  map.setValues(informedNodes, scale, informedLinks);
  map.setMarkers([{ shape: "site", nodes: sites.node, fill: "#fff", size: size * 0.75 }]);
  return [...keys, symbolKey("site", "Sampling site"), ...landmarks];
}

function showView(view) {
  shownView = view;
  byId("legend").replaceChildren(...paintView(view));
  for (const button of buttons) {
    button.setAttribute("aria-pressed", button.value === view);
    captions[button.value].hidden = button.value !== view;
  }
}

for (const button of buttons) button.onclick = () => showView(button.value);
for (const button of document.querySelectorAll("[data-site]"))
  button.onclick = () => {
    showView("residuals");
    map.goTo(sites.node[button.dataset.site]);
    byId("network").scrollIntoView();
  };

// Paper has no buttons, so it gets every view, of the whole network.
addEventListener("beforeprint", () => {
  const view = { ...map.view };
  map.fit();
  byId("printed-maps").replaceChildren(...buttons.map(({ value, textContent }) => el(
    "figure", {},
    el("figcaption", {}, el("b", {}, `${textContent}. `), captions[value].textContent),
    el("div", { class: "keys" }, ...paintView(value)),
    map.snapshot(),
  )));
  map.view = view;
  showView(shownView);
});
showView("residuals");
