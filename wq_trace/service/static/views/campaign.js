/** One table of samples: how it was read, its sites and conditions, and the way to calibrate. */

import { countOf, inUnits } from "/assets/format.js";
import { api } from "../api.js";
import { el, notice } from "../dom.js";
import { calibrationForm, conditionsForm } from "../parts/calibration-form.js";
import { attempt, bullets, button, card, deleteButton, go, more, renameButton, rounded, table } from "../parts/controls.js";
import { networkStep } from "../parts/network-heading.js";
import { noticesOf, storedText } from "../parts/notices.js";
import { corrections, readingOptions } from "../parts/reading.js";
import { questions, sheets } from "../parts/sheet.js";
import { siteMatching } from "../parts/site-matching.js";

const measured = (value, below) => (value == null ? "" : `${below ? "<" : ""}${rounded(value, 4)}`);
const clock = (hours) => (hours == null ? "" : new Date(Math.round(hours * 60) * 60_000).toISOString().slice(11, 16));

function preview(rows) {
  const several = new Set(rows.map((row) => row.campaign)).size > 1;
  const columns = [
    ["Line", (row) => row.line], ["Site", (row) => row.site], ["Campaign", (row) => (several ? row.campaign : "")],
    ["Time", (row) => row.time ?? row.date ?? clock(row.clock_h)], ["Hour", (row) => measured(row.hour), "number"],
    ["Chlorine, mg/L", (row) => measured(row.chlorine_mg_l, row.chlorine_below), "number"],
    ["THM, µg/L", (row) => measured(row.thm_ug_l, row.thm_below), "number"], ["HAA5, µg/L", (row) => measured(row.haa5_ug_l, row.haa5_below), "number"],
    [inUnits(0, "°C")[1], (row) => measured(inUnits(row.temperature_c, "°C")[0]), "number"],
  ];
  return table("Samples as read", columns.filter(([, cell]) => rows.some((row) => cell(row) !== "")), rows);
}

function samplesRead(campaign) {
  const { notes, preview: rows, unused, sites } = campaign;
  const total = sites.reduce((sum, { samples }) => sum + samples, 0);
  const columns = Object.keys(unused[0] ?? {}).filter((key) => key !== "file")
    .map((key) => [key[0].toUpperCase() + key.slice(1), (row) => storedText(campaign, String(row[key] ?? ""))]);
  return el("div", { class: "halves" },
    el("div", { class: "stack" }, noticesOf(campaign), bullets(notes.map((text) => storedText(campaign, text))),
      unused.length > 0 && more("Rows that are not used", table("Unused rows", columns, unused))),
    el("div", { class: "stack" }, rows.length > 0 && preview(rows),
      total > rows.length && el("p", { class: "muted" }, `The first ${rows.length} of ${countOf(total, "sample")} are shown.`)));
}

/** Changes go one at a time, each on the revision that the last one gave. */
function editor(path, campaign) {
  let sending = Promise.resolve();
  // Matching a site may raise the revision. It is taken over only if nothing else has changed.
  const edited = ({ name, reading, conditions }) => JSON.stringify([name, reading, conditions]);
  const matched = ({ sites, samples, notices, unused, ...now }) => ({ sites, samples, notices, unused, ...(edited(now) === edited(campaign) && { revision: now.revision }) });
  return (change) => (sending = sending.catch(() => {}).then(async () =>
    Object.assign(campaign, await (change ? api.patch(path, { ...change, revision: campaign.revision }) : api.get(path).then(matched)))));
}

export async function show(main, { id, signal, setTrail }) {
  const path = `/campaigns/${id}`, campaign = await api.get(path, { signal }), parent = `/networks/${campaign.network_id}`;
  const [network, campaigns, ...origins] = await Promise.all(["", "/campaigns", "/studies", "/calibrations"].map((part) => api.get(parent + part, { signal })));
  const title = el("h1"), sheet = el("div"), samples = el("div"), status = el("div"), edit = editor(path, campaign);

  async function correct(change) {
    await edit(change);
    drawSheet();
    await sites.refresh();
  }
  const tryTo = (change) => attempt(status, "Reading…", () => correct(change)).then((done) => done || drawSheet());
  function drawSheet() {
    const answer = (answers) => tryTo({ answers }), { account, reading, problem, recalled } = campaign;
    const listed = corrections(reading, (rest) => tryTo({ reading: rest })), scrolled = sheet.querySelector(".sheet")?.scrollLeft;
    sheet.replaceChildren(el("div", { class: "stack" }, questions(campaign, answer), status,
      account ? el("p", { class: "muted" }, "Grey cells are not used. If a role is wrong, choose another.")
        : notice("note", "An earlier version read this table. ", button("Read it again to see the sheet", () => tryTo({ reading }), { class: "small" })),
      sheets(account, answer),
      listed && [el("p", {}, el("b", {}, recalled ? "Corrections saved from an earlier table of this form. " : "Your corrections. "),
        !recalled && !problem && account && "They are saved, so the next table of this form needs none. ",
        el("a", { href: api.url(`${path}/corrections`), download: true }, "Download them")), listed],
      readingOptions(reading, status, (chosen) => correct({ reading: chosen })).element));
    sheet.querySelector(".sheet")?.scrollTo(scrolled, 0);
  }
  function refresh() {
    const state = campaign.problem ? "cannot be read yet" : `${countOf(campaign.samples, "sample")} can be used`;
    title.replaceChildren(campaign.name, " ", el("span", { class: "muted" }, state));
    samples.replaceChildren(campaign.problem ? "" : samplesRead(campaign));
    rest.hidden = Boolean(campaign.problem);
    setTrail([networkStep(network), { label: campaign.name }]);
  }
  const sites = siteMatching(network.id, async () => {
    await edit();
    refresh();
    return campaign.sites.map(({ site, ...others }) => ({ name: site, ...others }));
  });
  const conditions = conditionsForm(campaign, network, edit), ready = () => Promise.all([sites.saved(), conditions.save()]);
  const rest = el("div", { class: "stack wide-gaps" }, card("2. Match sites to nodes", sites.element,
    el("div", { class: "actions" }, el("a", { class: "button", href: `#/status/${network.id}` }, "Go to the status"),
      el("span", { class: "muted" }, "That is all that a month's results need. The steps below are for calibrating."))),
    el("div", { class: "halves" }, card("3. Give the conditions", conditions.element),
      card("4. Calibrate", calibrationForm(campaign, campaigns, origins.flat(), ready, signal))));
  drawSheet();
  refresh();
  main.append(el("div", { class: "page campaign-page" },
    el("div", { class: "heading" }, title,
      el("a", { href: api.url(`${path}/file`), download: true }, "Download the table"), renameButton(path, campaign, refresh, edit),
      deleteButton(path, "this table", "Results that used it are kept.", () => go(`#${parent}`, signal))),
    card("1. Check how it was read", sheet, samples), rest));
  await sites.refresh();
}
