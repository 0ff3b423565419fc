/** One network: what has been done with it, its drawing, and the form for a run. */

import { countOf, inUnits } from "/assets/format.js";
import { api } from "../api.js";
import { el, notice, waiting } from "../dom.js";
import { attempt, bullets, field, form, go, more, rounded } from "../parts/controls.js";
import { drawNetwork, findingList } from "../parts/network-drawing.js";
import { networkHeading } from "../parts/network-heading.js";
import { networkLists } from "../parts/network-lists.js";
import { storedText } from "../parts/notices.js";
import { campaignUpload, exampleTables } from "../parts/reading.js";
import { runForm } from "../parts/run-form.js";
import { fileButton, upload } from "../parts/upload.js";

function factLine({ counts, length_km, demand_l_s }) {
  const parts = ["junction", "pipe", "reservoir", "tank", "pump", "valve"].filter((noun) => counts[`${noun}s`]);
  const size = (value, unit) => `${rounded(inUnits(value, unit)[0])} ${inUnits(value, unit)[1]}`;
  const sizes = [size(length_km, "km"), `demand ${size(demand_l_s, "L/s")}`];
  return [...parts.map((noun) => countOf(counts[`${noun}s`], noun)), ...sizes].join(" · ");
}

function fileFacts({ id, facts }) {
  return more("About the file",
    bullets([
      `The file gives flow in ${facts.units.flow}, length in ${facts.units.length}, diameter in ${facts.units.diameter}`,
      `Head loss: ${facts.headloss}`, `Duration: ${rounded(facts.duration_h, 4)} h`, `Reactions: ${facts.reactions}`,
      `Automatic mode: ${facts.mode}`, `Encoding: ${facts.encoding}`, ...facts.notes.map((text) => storedText(facts, text)),
    ]),
    el("a", { href: api.url(`/networks/${id}/file`), download: true }, `Download ${facts.network}`));
}

function coordinateSystem(network) {
  const crs = el("input", { value: network.crs, placeholder: "Such as EPSG:27700", oninput: () => saved.replaceChildren() });
  const status = el("div"), saved = el("div", { role: "status" });
  async function save() {
    await api.patch(`/networks/${network.id}`, { crs: crs.value.trim() });
    saved.replaceChildren(notice("note", "Saved. Run again to get GeoJSON that uses it."));
  }
  return more("Coordinate system", form(status, "Checking…", save,
    field("Code", crs, { setting: "crs", hint: "Optional. It places GeoJSON, and any base map, on the earth." }),
    status, saved, el("div", { class: "actions" }, el("button", {}, "Save"))));
}

function studyUpload(path, signal) {
  const status = el("div");
  const add = (route) => (file) => attempt(status, `Reading ${file.name}…`, async () => go(`#/studies/${(await upload(`${path}/${route}`, file, {})).id}`, signal));
  return [el("div", { class: "actions" }, fileButton("Add bottle tests", add("bottles"), { class: "small" }), fileButton("Add a study file", add("studies"), { class: "small" })), status];
}

export async function show(main, context) {
  const { id, query, signal } = context;
  const path = `/networks/${id}`, network = await api.get(path, { signal });
  let run;
  const [about, label, lists] = await Promise.all([
    api.get("/about", { signal }), api.siteLabels(id), networkLists(network, signal, () => run?.offer()),
  ]);
  run = runForm(network, about, lists.items, lists.items.runs.find((each) => each.id === query.get("again")), label, signal);
  if (query.has("from")) run.choose(query.get("from"));

  const drawing = el("div", { class: "drawing" }, waiting("Drawing the network…"));
  const examples = exampleTables(network, lists.items.campaigns);
  let goTo;
  const part = (heading, ...children) => el("section", { class: "stack", "aria-label": heading }, el("h2", {}, heading), children);
  main.className = "with-heading";
  main.append(networkHeading(network, "model", context), el("div", { class: "network-page" },
    el("div", { class: "network-work stack" }, lists.trouble,
      part("Runs", lists.elements.runs),
      part("Samples", lists.elements.campaigns,
        campaignUpload(network, "Drop a table of samples here (CSV or Excel).", (made) => go(`#/campaigns/${made.id}`, signal), examples)),
      part("Calibrations", lists.elements.calibrations),
      part("Reviews", lists.elements.reviews),
      part("Answers", lists.elements.advice),
      part("Bottle tests and study files", lists.elements.studies, studyUpload(path, signal)),
      el("div", { class: "stack" }, fileFacts(network), coordinateSystem(network),
        el("p", { class: "muted" }, "Studies of design, leakage, pressure and mains are made on the command line."))),
    el("div", { class: "network-centre" },
      el("p", { class: "muted" }, factLine(network.facts)),
      drawing,
      el("section", { class: "findings stack", "aria-label": "Checks of the file" }, findingList(network.findings, (...place) => goTo?.(...place)))),
    el("div", { class: "network-run" }, run.element)));

  const view = await api.networkView(id);
  if (signal.aborted) return;
  drawing.replaceChildren();
  goTo = drawNetwork(drawing, view);
}
