/** The list of networks, and the way to add one. */

import { inUnits } from "/assets/format.js";
import { api } from "../api.js";
import { el } from "../dom.js";
import { ENCODINGS, attempt, button, dateOf, deleteButton, field, given, go, rounded, select, table, withUnit } from "../parts/controls.js";
import { dropZone, upload } from "../parts/upload.js";

export async function show(main, { signal }) {
  const status = el("div"), list = el("div"), encoding = select(ENCODINGS);
  const open = (network) => go(`#/networks/${network.id}`, signal);
  let chosen;
  const retry = button("Read it again", () => add(chosen), { hidden: true });
  async function add(file) {
    chosen = file;
    retry.hidden = await attempt(status, `Reading ${file.name}…`, async () => open(await upload("/networks", file, given({ encoding }))));
  }
  const example = (name) => () => attempt(status, "Opening the example…", async () => open(await api.post(`/networks/example?name=${name}`)));

  async function refresh() {
    const networks = (await api.get("/networks", { signal })).reverse();
    list.replaceChildren(networks.length ? table("Networks", [
      ["Name", ({ id, name }) => el("a", { href: `#/networks/${id}` }, name)],
      ["Junctions", ({ facts }) => facts.counts.junctions.toLocaleString("en"), "number"],
      [withUnit("Pipe", "km"), ({ facts }) => rounded(inUnits(facts.length_km, "km")[0]), "number"],
      ["Added", dateOf],
      ["Actions", ({ id, name }) => deleteButton(`/networks/${id}`, name, "Its sites, samples and results go with it.", refresh), "number"],
    ], networks) : el("p", { class: "muted" }, "There are none yet. Add yours above, or open the example, a synthetic town with two years of results."));
  }
  await refresh();

  main.append(el("div", { class: "page narrow" },
    el("h1", {}, "Chlorine, THM and water age in your network"),
    el("p", {}, "Map the water's quality, follow its paths to any node, calibrate the model against your samples, and review each month's results."),
    dropZone("Drop an EPANET .inp file here, or a workbook of node and pipe tables.", "Choose a network", add, button("Open the example", example("town")), button("Open a smaller one", example("district"), { class: "link" })),
    status,
    el("div", { class: "actions ends" },
      field("Encoding", encoding, { setting: "encoding" }), retry,
      el("p", { class: "muted" }, "Choose one only if names come out garbled, or the file is refused.")),
    el("h2", {}, "Your networks"), list));
}
