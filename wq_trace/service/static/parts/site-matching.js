/** Giving sites their nodes: by clicking the map, from suggestions, by typing or from a table. None is guessed. */

import { countOf } from "/assets/format.js";
import { embeddedMap } from "/assets/map-controls.js";
import { api } from "../api.js";
import { el, notice } from "../dom.js";
import { attempt, button, field, form, table } from "./controls.js";
import { PLAIN } from "./network-drawing.js";
import { noticeList } from "./notices.js";
import { fileButton, upload } from "./upload.js";

const SUGGESTED = 30, MOST_ROWS = 500;
const PURPOSES = ["Routine residual", "By-products", "Inlet", "Tank", "Complaint"];

/**
 * Edits the register. `load()` gives the rows to show, as {name, node, purpose, samples, closest}, after each change.
 * The `whole` register has purposes too, and sites can be added and removed. `saved()` resolves when no change is on its way.
 */
export function siteMatching(networkId, load, { whole = false } = {}) {
  const path = `/networks/${networkId}/sites`, nodes = el("datalist", { id: "node-ids" });
  const summary = el("div", { role: "status" }), status = el("div"), report = el("div"), list = el("div");
  const box = el("div", { class: "drawing" }), caption = el("p", { class: "caption" });
  let saving = Promise.resolve(true), rows = [], placing = null, map, drawing;

  function change(work) {
    saving = saving.then(async () => {
      const done = await attempt(status, "Saving…", work);
      await refresh().catch(() => {}); // Never show a match that is not stored.
      return done;
    });
    return saving;
  }
  const set = (name, fields) => change(() => api.patch(path, { sites: { [name]: fields } }));

  function place(name) {
    placing = name;
    caption.textContent = name ? `Click the node of ${name}.` : "Press “On the map” beside a site, then click its node.";
    caption.classList.toggle("placing", Boolean(name));
    for (const each of list.querySelectorAll("[data-site]")) each.ariaPressed = String(each.dataset.site === name);
  }

  function suggest({ target }) {
    const typed = target.value.toLowerCase(), found = drawing.ids.filter((id) => id.toLowerCase().includes(typed));
    nodes.replaceChildren(...found.slice(0, SUGGESTED).map((value) => el("option", { value })));
  }

  const nodeInput = ({ name, node }) => el("input", {
    value: node, list: nodes.id, "aria-label": `Node for ${name}`, class: "node-id", oninput: suggest,
    onchange: ({ target }) => set(name, target.value.trim() ? { node: target.value.trim() } : null),
  });
  const purposeInput = ({ name, node, purpose }) => node && el("input", {
    value: purpose, list: "purposes", maxlength: 200, "aria-label": `Purpose of ${name}`, class: "purpose",
    onchange: ({ target }) => set(name, { node, purpose: target.value.trim() }),
  });
  const offers = ({ name, node, closest = [], isListed }) => el("div", { class: "choices" },
    button("On the map", () => { place(name); box.scrollIntoView({ block: "nearest" }); }, { class: "small", "data-site": name, "aria-label": `Place ${name} on the map` }),
    !node && closest.map((id) => button(id, () => set(name, { node: id }), { class: "small", "aria-label": `Match ${name} to ${id}` })),
    whole && isListed && button("×", () => set(name, null), { class: "small danger", "aria-label": `Remove ${name}`, title: "Remove" }));

  async function refresh() {
    [rows, drawing] = await Promise.all([load(), api.networkView(networkId)]);
    const unknown = rows.filter(({ node }) => node == null), lost = unknown.reduce((sum, { samples }) => sum + samples, 0);
    summary.replaceChildren(unknown.length
      ? notice("warning", `${unknown.length} of ${countOf(rows.length, "site")} not found in the network, so ${countOf(lost, "sample")} will be left out. Place each once, and later tables will know it.`)
      : el("p", {}, rows.length ? `Every site has a node (${countOf(rows.length, "site")}).` : "There are no sites yet."));
    const focused = list.contains(document.activeElement) && document.activeElement, scrolled = list.firstChild?.scrollTop ?? 0;
    const shown = [...unknown, ...rows.filter(({ node }) => node != null)].slice(0, MOST_ROWS);
    list.replaceChildren(rows.length ? table("Sites and nodes", [
      ["Site", (row) => row.name], ["Samples", (row) => row.samples, "number"], ["Node", nodeInput], ...(whole ? [["Purpose", purposeInput]] : []), ["Place it", offers],
    ], shown) : "", rows.length > MOST_ROWS ? el("p", { class: "muted" }, `The first ${MOST_ROWS} are listed.`) : "");
    if (rows.length) list.firstChild.scrollTop = scrolled;
    const again = focused && [...list.querySelectorAll("input")].find((each) => each.ariaLabel === focused.ariaLabel);
    if (again && focused.value !== focused.defaultValue && !status.firstChild) again.value = focused.value;
    if (again) again.focus();
    if (!map) {
      map = embeddedMap(box, drawing.geometry, (node) => { box.title = drawing.geometry.nodeIds[node] ?? ""; });
      map.onSelect = (node) => node >= 0 && placing && set(placing, { node: drawing.ids[node] });
      map.setValues(null, PLAIN);
      box.append(caption);
    }
    map.geometry = drawing.geometry;
    map.setMarkers([{ shape: "site", nodes: rows.filter(({ node }) => node).map(({ node }) => drawing.index.get(node)), fill: "#ffe066", size: 8, named: rows.length <= 40 }]);
    place(unknown[0]?.name ?? null);
  }

  const fromTable = fileButton("Take nodes from a table", (file) => change(async () => {
    const { read, notices } = await upload(`${path}/table`, file, {});
    report.replaceChildren(el("p", {}, `${countOf(read, "site")} taken from ${file.name}.`), noticeList(notices));
  }));
  const name = el("input", { required: true, maxlength: 200, pattern: ".*\\S.*" }), node = el("input", { list: nodes.id, oninput: suggest, placeholder: "Or click the map" });
  const adding = whole && form(el("div"), "", async () => {
    if (!node.value.trim()) place(name.value.trim());
    else if (!(await set(name.value.trim(), { node: node.value.trim() }))) return;
    adding.reset();
  }, el("div", { class: "actions ends" }, field("New site", name), field("Its node", node), el("button", {}, "Add")));

  const element = el("div", { class: "halves site-matching", "data-setting": "sites" },
    el("div", { class: "stack" }, summary, list, status, adding,
      el("div", { class: "actions" }, fromTable, el("span", { class: "muted" }, "Columns: site, then node or x and y, and purpose if you like.")), report,
      nodes, el("datalist", { id: "purposes" }, PURPOSES.map((value) => el("option", { value })))),
    box);
  return { element, refresh, saved: () => saving };
}
