/** One campaign: how it was read, its sites and conditions, and the way to calibrate. */

import { countOf } from "/assets/format.js";
import { api } from "../api.js";
import { el } from "../dom.js";
import { calibrationForm, conditionsForm } from "../parts/calibration-form.js";
import { bullets, card, deleteButton, go, more, renameButton, rounded, table } from "../parts/controls.js";
import { noticesOf, storedText } from "../parts/notices.js";
import { addCampaign, download, readingOptions } from "../parts/reading.js";
import { siteMatching } from "../parts/site-matching.js";

const measured = (value, below) => (value == null ? "" : `${below ? "<" : ""}${rounded(value, 4)}`);
const clock = (hours) => (hours == null ? "" : new Date(Math.round(hours * 60) * 60_000).toISOString().slice(11, 16));

function preview(rows) {
  const several = new Set(rows.map((row) => row.campaign)).size > 1;
  const columns = [
    ["Line", (row) => row.line], ["Site", (row) => row.site], ["Campaign", (row) => (several ? row.campaign : "")],
    ["Time", (row) => row.time ?? clock(row.clock_h)], ["Hour", (row) => measured(row.hour), "number"],
    ["Chlorine, mg/L", (row) => measured(row.chlorine_mg_l, row.chlorine_below), "number"],
    ["THM, µg/L", (row) => measured(row.thm_ug_l, row.thm_below), "number"], ["°C", (row) => measured(row.temperature_c), "number"],
  ];
  return table("Samples as read", columns.filter(([, cell]) => rows.some((row) => cell(row) !== "")), rows);
}

function howItWasRead(campaign) {
  const { notes, preview: rows, unused, sites } = campaign;
  const total = sites.reduce((sum, { samples }) => sum + samples, 0);
  const columns = Object.keys(unused[0] ?? {}).filter((key) => key !== "file")
    .map((key) => [key[0].toUpperCase() + key.slice(1), (row) => storedText(campaign, String(row[key] ?? ""))]);
  return [
    noticesOf(campaign), bullets(notes.map((text) => storedText(campaign, text))), preview(rows),
    total > rows.length && el("p", { class: "muted" }, `The first ${rows.length} of ${countOf(total, "sample")} are shown.`),
    unused.length > 0 && more("Rows that are not used", table("Unused rows", columns, unused)),
  ];
}

/** A stored reading never changes, so the table is added afresh and takes over the old one's choices. */
async function reread(campaign, reading) {
  const fresh = await addCampaign(campaign.network_id, await download(`/campaigns/${campaign.id}/file`), reading);
  const nodeOf = new Map(campaign.sites.map(({ site, node }) => [site, node]));
  const change = { name: campaign.name, conditions: campaign.conditions };
  const matches = fresh.sites.map(({ site, node }) => [site, nodeOf.get(site) ?? node]);
  if (matches.some(([, node], row) => node !== fresh.sites[row].node)) change.sites = Object.fromEntries(matches.filter(([, node]) => node));
  await api.patch(`/campaigns/${fresh.id}`, change);
  await api.delete(`/campaigns/${campaign.id}`);
  return fresh;
}

export async function show(main, { id, signal, setTrail }) {
  const path = `/campaigns/${id}`, campaign = await api.get(path, { signal }), parent = `/networks/${campaign.network_id}`;
  const [network, campaigns] = await Promise.all([api.get(parent, { signal }), api.get(`${parent}/campaigns`, { signal })]);
  const title = el("h1"), account = el("div"), status = el("div");
  function refresh() {
    title.replaceChildren(campaign.name, " ", el("span", { class: "muted" }, `${countOf(campaign.samples, "sample")} can be used`));
    account.replaceChildren(el("div", { class: "stack" }, howItWasRead(campaign)));
    setTrail([{ label: network.name, href: `#${parent}` }, { label: campaign.name }]);
  }
  refresh();
  const sites = siteMatching(campaign, refresh), conditions = conditionsForm(campaign, network);
  const ready = () => Promise.all([sites.saved(), conditions.save()]);
  const options = readingOptions(campaign.reading, status, async (reading) => {
    await ready();
    const fresh = await reread(campaign, reading);
    if (!signal.aborted) location.replace(`#/campaigns/${fresh.id}`);
  });
  main.append(el("div", { class: "page campaign-page" },
    el("div", { class: "heading" }, title,
      el("a", { href: api.url(`${path}/file`), download: true }, "Download the table"), renameButton(path, campaign, refresh),
      deleteButton(path, "this campaign", "Calibrations that used it keep their results.", () => go(`#${parent}`, signal))),
    el("div", { class: "halves" },
      card("1. Check how it was read", account, options.element, status),
      el("div", { class: "stack" },
        card("2. Match sites to nodes", sites.element),
        card("3. Give the conditions", conditions.element),
        card("4. Calibrate", calibrationForm(campaign, campaigns, ready, signal))))));
}
