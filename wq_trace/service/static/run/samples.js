/** What was measured, beside what the run gives. */

import { figure } from "/assets/format.js";
import { figureTable, section, textButton } from "/assets/map-controls.js";
import { layersOf } from "/assets/run-data.js";
import { api } from "../api.js";
import { el } from "../dom.js";
import { dayOf } from "../parts/controls.js";
import { drawSamples } from "../map/samples.js";

const NAMED_BY_THE_MAP = 60, PHONE_PX = 600;

/** Those of the run's calibration, else each site's latest. */
export async function samplesOf(run, signal) {
  const { calibration_id: id } = run.request;
  const fit = id && await api.get(`/networks/${run.network_id}/calibrations`, { signal }).then((all) => all.find((each) => each.id === id));
  if (fit?.summary.site_table) return { about: `Means over the samples of “${fit.name}”, each modelled at its own time and conditions.`, rows: fit.summary.site_table };
  const latest = (await api.get(`/networks/${run.network_id}/campaigns`, { signal })).flatMap(({ sites }) => sites)
    .filter((site) => site.node && site.latest).toSorted((a, b) => (a.latest.date ?? "").localeCompare(b.latest.date ?? ""));
  const rows = [...new Map(latest.map(({ node, latest: { date, chlorine_mg_l } }) => [node, { node, date, observed: chlorine_mg_l }])).values()];
  const last = rows.map(({ date }) => date).filter(Boolean).sort().at(-1);
  return { about: `Each site's latest${last ? `, up to ${dayOf(last)}` : ""}, beside this run's mean.`, rows };
}

export function measuredSection(page) {
  const mean = layersOf(page.view, "chlorine").at(-1), { about, rows } = page.samples;
  const samples = rows.filter(({ observed }) => observed != null).map(({ node, ...rest }) => ({ ...rest, node: page.nodeIndex.get(node) }))
    .map((each) => ({ ...each, modelled: each.predicted ?? mean?.values[each.node], name: page.nodeIds.length > NAMED_BY_THE_MAP && !page.drawing.geometry.sites.includes(each.node) && page.nodeIds[each.node] }));
  if (!mean || !samples.length) return null;
  const shown = el("input", { type: "checkbox", checked: innerWidth > PHONE_PX, onchange: () => page.stage.map.redraw() });
  drawSamples(page.stage.map, () => (shown.checked && page.state.layer === "chlorine" && page.state.node < 0 ? samples : []));
  return section("Chlorine measured and modelled, mg/L", el("p", { class: "muted" }, about),
    el("label", { class: "check" }, shown, "Show on the map, as measured / modelled"),
    el("div", { class: "scrolling" }, figureTable(["Site", "Measured", "Model"], samples.map(({ node, observed, modelled }) =>
      [textButton(page.nodeIds[node], () => page.goTo(node)), figure(observed), figure(modelled)]))));
}
