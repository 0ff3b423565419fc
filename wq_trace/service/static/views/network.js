/** One network: what has been done with it, its drawing, and the form for a run. */

import { countOf } from "/assets/format.js";
import { api } from "../api.js";
import { el, notice, waiting } from "../dom.js";
import { bullets, deleteButton, field, form, go, more, renameButton, rounded } from "../parts/controls.js";
import { drawNetwork, findingList } from "../parts/network-drawing.js";
import { networkLists } from "../parts/network-lists.js";
import { storedText } from "../parts/notices.js";
import { campaignUpload } from "../parts/reading.js";
import { runForm } from "../parts/run-form.js";

function factLine({ counts, length_km, demand_l_s }) {
  const parts = ["junction", "pipe", "reservoir", "tank", "pump", "valve"].filter((noun) => counts[`${noun}s`]);
  const sizes = [`${rounded(length_km)} km`, `demand ${rounded(demand_l_s)} L/s`];
  return [...parts.map((noun) => countOf(counts[`${noun}s`], noun)), ...sizes].join(" · ");
}

function fileFacts({ id, facts }) {
  return more("About the file",
    bullets([
      `Flow in ${facts.units.flow}, length in ${facts.units.length}, diameter in ${facts.units.diameter}`,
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

export async function show(main, { id, signal, setTrail }) {
  const path = `/networks/${id}`, network = await api.get(path, { signal });
  let run;
  const [about, lists] = await Promise.all([
    api.get("/about", { signal }), networkLists(network, signal, (calibrations) => run?.offer(calibrations)),
  ]);
  run = runForm(network, about.limits, lists.items.calibrations, lists.items.runs.at(-1)?.request, signal);

  const title = el("h1"), drawing = el("div", { class: "drawing" }, waiting("Drawing the network…"));
  const name = () => { title.textContent = network.name; setTrail([{ label: network.name }]); };
  name();
  let goTo;
  const part = (heading, ...children) => el("section", { class: "stack", "aria-label": heading }, el("h2", {}, heading), children);
  main.append(el("div", { class: "network-page" },
    el("div", { class: "network-work stack" }, lists.trouble,
      part("Runs", lists.elements.runs),
      part("Campaigns", lists.elements.campaigns, campaignUpload(network, signal)),
      part("Calibrations", lists.elements.calibrations),
      part("Answers", lists.elements.advice),
      el("div", { class: "stack" }, fileFacts(network), coordinateSystem(network))),
    el("div", { class: "network-centre" },
      el("div", {},
        el("div", { class: "heading" }, title, renameButton(path, network, name),
          deleteButton(path, "this network", "Its runs, campaigns, calibrations and answers go with it.", () => go("#/", signal))),
        el("p", { class: "muted" }, factLine(network.facts))),
      drawing,
      el("section", { class: "findings stack", "aria-label": "Checks of the file" }, findingList(network.findings, (...place) => goTo?.(...place)))),
    el("div", { class: "network-run" }, run.element)));

  const view = await api.networkView(id);
  if (signal.aborted) return;
  drawing.replaceChildren();
  goTo = drawNetwork(drawing, view);
}
