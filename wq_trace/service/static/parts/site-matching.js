/** Matching a campaign's sites to nodes. Each match is saved at once, and none is guessed. */

import { countOf } from "/assets/format.js";
import { api } from "../api.js";
import { el, notice } from "../dom.js";
import { attempt, button, table } from "./controls.js";

const SUGGESTED = 30;

/** Changes `campaign` in place and calls `onChange`. `saved()` resolves when no match is on its way. */
export function siteMatching(campaign, onChange) {
  const summary = el("div", { role: "status" }), status = el("div"), nodes = el("datalist", { id: "node-ids" });
  let saving = Promise.resolve(true);

  function summarise() {
    const unknown = campaign.sites.filter(({ node }) => node == null);
    const lost = unknown.reduce((sum, { samples }) => sum + samples, 0);
    summary.replaceChildren(unknown.length
      ? notice("warning", `${unknown.length} of ${countOf(campaign.sites.length, "site")} not found in the network, so ${countOf(lost, "sample")} will be left out. Type a node's id, or take one of the closest names.`)
      : notice("note", `Every site has a node (${countOf(campaign.sites.length, "site")}).`));
  }

  function match(site, input) {
    const node = input.value.trim();
    saving = saving.then(async () => {
      const current = () => campaign.sites.find((each) => each.site === site).node ?? "";
      const done = await attempt(status, "Saving…", async () => {
        const matches = campaign.sites.map((each) => [each.site, each.site === site ? node : each.node]);
        Object.assign(campaign, await api.patch(`/campaigns/${campaign.id}`, { sites: Object.fromEntries(matches.filter(([, to]) => to)) }));
        summarise();
        onChange();
      });
      input.value = current(); // Never show a match that is not stored.
      return done;
    });
  }

  async function suggest({ target }) {
    const view = await api.networkView(campaign.network_id).catch(() => null), typed = target.value.toLowerCase();
    const found = view?.geometry.nodeIds.filter((id) => id.toLowerCase().includes(typed)) ?? [];
    nodes.replaceChildren(...found.slice(0, SUGGESTED).map((value) => el("option", { value })));
  }

  const rows = campaign.sites.toSorted((a, b) => (a.node != null) - (b.node != null)).map((row) => {
    const input = el("input", { value: row.node, list: nodes.id, "aria-label": `Node for ${row.site}`, class: "node-id", oninput: suggest });
    input.addEventListener("change", () => match(row.site, input));
    const take = (node) => button(node, () => { input.value = node; match(row.site, input); }, { class: "small", "aria-label": `Match ${row.site} to ${node}` });
    return { ...row, input, offers: el("div", { class: "choices" }, row.closest.map(take)) };
  });
  const columns = [["Site", (row) => row.site], ["Samples", (row) => row.samples, "number"], ["Node", (row) => row.input]];
  if (rows.some((row) => row.closest.length)) columns.push(["Closest names", (row) => row.offers]);
  summarise();
  return { element: el("div", { class: "stack", "data-setting": "sites" }, summary, table("Sites and nodes", columns, rows), status, nodes), saved: () => saving };
}
