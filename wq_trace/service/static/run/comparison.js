/** Two runs of one network, side by side or as a difference. */

import { amount, figure, percent, signed } from "/assets/format.js";
import { markerKeys, scaleKeys } from "/assets/legend.js";
import { figureTable, nodeSearch, row, section, switcher, textButton } from "/assets/map-controls.js";
import { basisStrip } from "/assets/page.js";
import { basisOf, layersOf, limitLabel, limitsOf, periodOf, quantitiesOf, shareOutside } from "/assets/run-data.js";
import { Stage, linkViews } from "/assets/stage.js";
import { el, notice } from "../dom.js";
import { differenceLayer, largestChanges, subtract } from "../map/difference.js";
import { sharedScale } from "../map/shared-scale.js";
import { settingsInWords } from "../parts/settings-words.js";

const SIDES = ["Before", "After"];

function limitsCompared(runs) {
  const cell = (share, text = percent(share)) => el("span", { class: share ? "flag" : null }, text), summaries = runs.map((run) => run.summary);
  const ifAny = (label, shares) => (shares.some(Boolean) ? [[label, ...shares.map((share) => cell(share))]] : []);
  const found = summaries.map((summary) => new Map(Object.entries(summary.demand_outside_limits ?? {}).map(([key, row]) => [limitLabel(key, row.limit), row])));
  const rows = [...new Set(found.flatMap((each) => [...each.keys()]))].flatMap((label) => {
    const both = found.map((each) => each.get(label));
    return [[label, ...both.map((row, i) => cell(row?.share, row && shareOutside(summaries[i], row.share)))],
      ...ifAny("… of the water delivered", both.map((row) => row?.share_of_water))];
  });
  rows.push(...ifAny("Cut off", summaries.map((each) => each.demand_cut_off?.share)), ...ifAny("No value", summaries.map((each) => each.demand_without_value?.share)));
  return rows.length ? section("Demand outside limits", figureTable(["Limit", ...SIDES], rows)) : null;
}

function changedSettings(runs, { label }) {
  const [before, after] = runs.map((run) => settingsInWords(run.provenance.settings, {}, label));
  const rows = [...new Set([...before.keys(), ...after.keys()])].map((name) => [name, before.get(name) ?? "–", after.get(name) ?? "–"]).filter(([, a, b]) => a !== b);
  return section("Settings that differ", rows.length ? el("div", { class: "settings-changed" }, figureTable(["Setting", ...SIDES], rows)) : el("p", {}, "None."));
}

function cautions(runs) {
  const [before, after] = runs.map((run) => run.summary), limits = ({ limits: { name, ...values } }) => JSON.stringify(values);
  return [
    before.mode !== after.mode && notice("warning", `One run is ${before.mode} and the other ${after.mode}. Part of the change comes from that.`),
    ...runs.map(basisOf).map((words, i) => basisStrip({ ...words, label: `${SIDES[i]}: ${words.label}`, note: "" })),
    limits(before) !== limits(after) && notice("warning", `The runs have different limits. Colours use those of ${runs[0].name}.`),
  ].filter(Boolean);
}

export function showComparison(main, { runs, views, drawing, picker, words, query, setQuery }) {
  const { nodeIds } = drawing.geometry;
  const quantities = quantitiesOf(views[0]).filter(({ value, disabled }) => !disabled && !["source", "nitrification"].includes(value) && layersOf(views[1], value).length);
  if (!quantities.length) return main.replaceChildren(el("div", { class: "run-message" }, notice("note", "These runs share no quantity. Choose another."), picker));
  const choices = {
    show: [{ value: "both", label: "Side by side" }, { value: "difference", label: "Difference" }],
    layer: quantities,
    statistic: [{ value: "worst", label: "Worst" }, { value: "mean", label: "Mean" }],
  };
  const state = { node: drawing.index.get(query.get("node")) ?? -1 }, switches = {};
  for (const [name, options] of Object.entries(choices)) {
    state[name] = (options.find(({ value }) => value === query.get(name)) ?? options[0]).value;
    switches[name] = switcher(name, options, (value) => { state[name] = value; setQuery({ [name]: value }); paint(); });
  }
  switches.statistic.element.hidden = !runs.some(periodOf);

  let layers, changes;
  const boxes = [0, 1, 2].map(() => el("div", {})), legend = el("div", { class: "legend-strip" }), listed = el("section", {});
  const titles = [...runs.map((run, i) => `${SIDES[i]}: ${run.name}`), `${runs[1].name} minus ${runs[0].name}`];
  const panes = boxes.map((box, i) => el("div", { class: "compare-pane" }, el("h2", {}, titles[i]), box));
  main.replaceChildren(el("div", { class: "map-page" },
    el("div", { class: "map-column" },
      el("div", { class: "map-bar" }, Object.values(switches).map(({ element }) => element), nodeSearch(nodeIds, goTo)),
      el("div", { class: "compare-panes" }, panes), legend),
    el("aside", { class: "side-panel narrow" }, el("div", { class: "run-overview" }, picker, words, cautions(runs), limitsCompared(runs), listed, changedSettings(runs, drawing)))));
  const describe = (node) => [
    ...layers.map(({ values, unit }, i) => row(SIDES[i], amount(values[node], unit))), row("Change", signed(changes[node], layers[0].unit))];
  const stages = boxes.map((box) => new Stage(box, drawing.geometry, { describe, onSelect: select, legend: false }));
  linkViews(stages.map(({ map }) => map));
  runs.forEach((run, i) => stages[i].stamp(basisOf(run)));
  views.forEach((view, i) => stages[i].map.setIdleLinks(view.idleLinks));
  for (const { map } of stages) map.selected = state.node;
  paint();

  function goTo(node) { stages[state.show === "both" ? 0 : 2].map.goTo(node); }

  function select(node) {
    state.node = node;
    setQuery({ node: drawing.ids[node] ?? null });
    for (const { map } of stages) { map.selected = node; map.redraw(); }
    const hadFocus = listed.contains(document.activeElement);
    list();
    if (hadFocus) listed.querySelector(".chosen button")?.focus();
  }

  function list() {
    const { unit, name } = layers[0], largest = largestChanges(changes);
    const nodes = state.node < 0 || largest.includes(state.node) ? largest : [state.node, ...largest];
    const table = figureTable(["Node", ...SIDES, "Change"], nodes.map((node) =>
      [textButton(nodeIds[node], () => goTo(node)), ...layers.map(({ values }) => figure(values[node], unit)), signed(changes[node], unit)]));
    table.tBodies[0].rows[nodes.indexOf(state.node)]?.classList.add("chosen");
    const pathsLink = (run, i) => el("a", { href: `#/runs/${run.id}?${new URLSearchParams({ node: drawing.ids[state.node] })}` }, SIDES[i].toLowerCase());
    listed.replaceChildren(el("h2", {}, `Largest changes (${unit})`), nodes.length ? table : "",
      largest.length ? "" : el("p", {}, `${name} is the same in both runs. Try another quantity.`),
      state.node < 0 ? "" : el("p", {}, `Paths to ${nodeIds[state.node]}: `, pathsLink(runs[0], 0), ", ", pathsLink(runs[1], 1)));
  }

  function paint() {
    for (const name in switches) switches[name].set(state[name]);
    layers = views.map((view) => layersOf(view, state.layer).at(state.statistic === "mean" ? -1 : 0));
    changes = subtract(layers[1].values, layers[0].values);
    const { unit, title } = layers.find((layer) => layer.statistic) ?? layers[0], isBoth = state.show === "both";
    const shown = isBoth
      ? { title, unit, scale: sharedScale(layers, views[0].colours, limitsOf(runs[0], state.layer)) }
      : differenceLayer(changes, { title: `Change in ${title.replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase())}`, unit, higherIsBetter: state.layer === "chlorine" });
    panes.forEach((pane, i) => { pane.hidden = isBoth === (i === 2); });
    if (isBoth) layers.forEach((layer, i) => stages[i].show({ ...layer, scale: shown.scale, markers: [...views[i].status, ...layer.markers] }));
    else stages[2].show(shown);
    const markers = isBoth ? views.flatMap((view, i) => view.status.map((marker) => ({ ...marker, label: `${marker.label} (${SIDES[i].toLowerCase()})` }))) : shown.markers;
    legend.replaceChildren(el("b", {}, shown.title), ...scaleKeys({ ...shown, unit: "" }), ...markerKeys(markers));
    list();
  }
}
