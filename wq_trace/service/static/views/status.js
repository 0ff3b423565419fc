/** A network's first page: the latest round, compliance, surprises, the calibration, and the place for the next file. */

import { countOf, display } from "/assets/format.js";
import { api } from "../api.js";
import { el, isUnfinished, notice, whenEnded } from "../dom.js";
import { ROUNDS } from "../parts/calibration-form.js";
import { attempt, button, card, dayOf, field, fields, form, go, more, select } from "../parts/controls.js";
import { networkHeading } from "../parts/network-heading.js";
import { noticesOf, refusal } from "../parts/notices.js";
import { campaignUpload, exampleTables, needsAttention } from "../parts/reading.js";
import { actionsOf, answerOf, complianceOf, mapOf, reviewView, surprisesOf } from "../parts/review.js";
import { isStudyFile, mapCalibration, networkLimits, startFrom } from "../parts/run-form.js";
import { PRESET_NAMES } from "../parts/settings-words.js";
import { fileButton } from "../parts/upload.js";

const DAY_MS = 86_400_000, YEAR_DAYS = 365;
const span = (days) => (days < 60 ? countOf(Math.round(days), "day") : countOf(Math.round(days / 30.44), "month"));
const lastDay = (campaigns) => campaigns.map(({ period }) => period?.[1]).filter(Boolean).sort().at(-1);

/** A review is asked as the last one was, but of all that the network holds now. */
async function startReview(networkId, last, changes = {}) {
  const { rules, rules_text, rounds, inlets, settings: own } = last?.request ?? {}, settings = rules || rules_text ? own : await networkLimits(networkId);
  const request = { rules, rules_text, rounds, inlets, units: display.units, settings, ...changes };
  return api.post(`/networks/${networkId}/reviews`, request);
}

function rulesForm(review, then) {
  const { rules: preset, rules_text: own, rounds: split, inlets: named = [] } = review.request, status = el("div");
  const rules = select([["", own ? "My own file" : "As the latest map's limits"], ...Object.entries(PRESET_NAMES)], preset), rounds = select(ROUNDS, split);
  const inlets = el("input", { value: named.join("; "), placeholder: "NODE or NODE=SOURCE; …" });
  const send = (changes) => startReview(review.network_id, review,
    { rounds: rounds.value, inlets: inlets.value.split(";").map((text) => text.trim()).filter(Boolean), ...changes }).then(then);
  const chosen = async () => send(rules.value
    ? { rules: rules.value, rules_text: undefined, settings: { limits: rules.value === "uk" ? "eu" : rules.value } }
    : { rules: undefined, settings: await networkLimits(review.network_id) });
  const used = review.provenance.settings?.limits ?? "us";
  const address = () => (own && !rules.value ? `data:application/toml,${encodeURIComponent(own)}` : api.url(`/rules/${rules.value || used}`));
  const withFile = (file) => attempt(status, "Starting…", async () => send({ rules: undefined, rules_text: await file.text() }));
  return more("Change the rules or the rounds", form(status, "Starting…", chosen,
    fields(field("Rules", rules, { setting: "rules" }), field("Rounds", rounds, { setting: "rounds" }), field("Inlets", inlets, { setting: "inlet" })), status,
    el("div", { class: "actions" }, el("button", { class: "primary" }, "Review again"), fileButton("Use my own rules file", withFile),
      el("a", { href: address(), download: "rules.toml", onclick: ({ target }) => { target.href = address(); } }, "Download these rules to edit"))));
}

function calibrationCard(network, calibration, underWay, campaigns, studies, signal) {
  const status = el("div"), path = `/networks/${network.id}`, usable = campaigns.filter(({ samples }) => samples > 0), dated = usable.filter(({ period }) => period);
  const study = studies.findLast(isStudyFile) ?? studies.at(-1);
  const all = { campaign_ids: dated.slice(-100).map(({ id }) => id), ...startFrom(calibration ?? study) };
  const start = async () => go(`#/calibrations/${(await api.post(`${path}/calibrations`, { ...all, settings: await networkLimits(network.id) })).id}`, signal);
  const starting = (work) => () => attempt(status, "Starting…", work);
  const calibrate = (label) => (underWay ? el("a", { class: "button", href: `#/calibrations/${underWay.id}` }, "See the calibration under way")
    : dated.length ? button(label, starting(start))
    : usable.length > 0 && el("a", { class: "button", href: `#/campaigns/${usable.at(-1).id}` }, `Calibrate on ${usable.at(-1).name}`));
  if (!calibration)
    return card("Calibration", el("p", {}, `None yet. Until there is one, the model is the network file's own${study ? `, with “${study.name}”` : ""}.`), el("div", { class: "actions" }, calibrate("Calibrate on these samples")), status);
  const { grade, headline } = calibration.summary.verdict, used = new Set(calibration.provenance.inputs.map(({ id }) => id));
  const [end, now] = [lastDay(campaigns.filter(({ id }) => used.has(id))), lastDay(campaigns)];
  const age = (Date.now() - Date.parse(calibration.created)) / DAY_MS, behind = end ? (Date.parse(now) - Date.parse(end)) / DAY_MS : 0;
  return card("Calibration",
    el("p", {}, el("span", { class: `grade grade-${grade}` }, grade), el("a", { href: `#/calibrations/${calibration.id}` }, calibration.name)), el("p", {}, headline),
    el("p", { class: "muted" }, age < 1 ? "Made within the last day." : `Made ${span(age)} ago, on ${dayOf(calibration.created)}.`,
      behind >= 1 && ` Its samples end ${span(behind)} before the latest.`, Math.max(age, behind) > YEAR_DAYS && el("b", {}, " It is time to calibrate again.")),
    el("div", { class: "actions" }, button("Show its map", starting(() => mapCalibration(calibration, signal))), calibrate("Calibrate again, on all samples")), status);
}

const isUnread = ({ notices, preview }) => !notices && preview.some(({ time }) => time);

function waitingTable(campaign) {
  const { id, name, problem, sites } = campaign, unknown = countOf(sites.filter(({ node }) => node == null).length, "site");
  const why = isUnread(campaign) ? " was read by an earlier version, and is not counted yet. Open it to read it again."
    : problem ? " is not counted yet. Open it to settle how it is read." : ` has ${unknown} with no node. Open it to place them.`;
  return (isUnread(campaign) || needsAttention(campaign)) && notice("warning", el("a", { href: `#/campaigns/${id}` }, name), why);
}

export async function show(main, context) {
  const { id, signal } = context, path = `/networks/${id}`, network = await api.get(path, { signal });
  const page = el("div", { class: "page status-page" });
  main.append(networkHeading(network, "status", context), page);

  async function draw() {
    const [now, campaigns, studies, calibrations] = await Promise.all(["status", "campaigns", "studies", "calibrations"].map((part) => api.get(`${path}/${part}`, { signal })));
    const top = el("div", { class: "stack" }), left = el("div", { class: "stack" }), right = el("div", { class: "stack" });
    async function added(campaign) {
      const twin = campaigns.find(({ sha256 }) => sha256 === campaign.sha256);
      if (!twin) return needsAttention(campaign) || !campaign.period ? go(`#/campaigns/${campaign.id}`, signal) : redraw();
      await api.delete(`/campaigns/${campaign.id}`);
      top.prepend(notice("note", "That file is here already, as ", el("a", { href: `#/campaigns/${twin.id}` }, twin.name), ", so it was not added again."));
    }
    const latest = campaigns.at(-1), undated = campaigns.filter((each) => !each.period && !each.problem && !isUnread(each)).length;
    const next = card(latest ? "Next file" : "First file",
      campaignUpload(network, "Drop a table of samples here (CSV or Excel).", added, exampleTables(network, campaigns)),
      latest && el("p", { class: "muted" }, "Last added: ", el("a", { href: `#/campaigns/${latest.id}` }, latest.name), !latest.problem && `, ${countOf(latest.samples, "sample")}`,
        latest.recalled && ", read with your saved corrections", ".", undated > 0 && ` Not reviewed, for want of dates: ${countOf(undated, "table")}.`));
    const calibration = calibrationCard(network, now.calibration, calibrations.findLast(isUnfinished), campaigns, studies, signal);
    page.replaceChildren(el("div", { class: "status-top" }, top, next), el("div", { class: "halves" }, left, right));
    top.append(...campaigns.map(waitingTable).filter(Boolean));
    right.append(calibration);

    let { review } = now;
    try {
      if (now.is_due) review = await startReview(id, review);
    } catch (error) {
      top.append(refusal(error, {}, "The latest samples are not reviewed yet."));
      if (!review) return;
    }
    if (!review) return top.append(notice("note", "Add samples that have dates, and this page will show compliance and surprises. A map needs no samples: see ", el("a", { href: `#/model/${id}` }, "Model and results"), "."));
    if (isUnfinished(review)) review = await whenEnded(review, `/reviews/${review.id}`, top, signal);
    if (review.status !== "done") {
      const again = rulesForm(review, redraw);
      return top.append(review.error ? refusal(review.error) : notice("note", "The review was cancelled."), Object.assign(again, { open: true }));
    }
    const [view, drawing] = await Promise.all([reviewView(review, signal), api.networkView(id)]), map = mapOf(review, view, drawing);
    top.append(answerOf(review, el("a", { class: "button", href: `#/reviews/${review.id}` }, "Trends and all downloads")));
    if (review.summary.units !== display.units) {
      const status = el("div"), again = () => attempt(status, "Starting…", () => startReview(id, review).then(redraw));
      top.append(notice("note", `The report is in ${review.summary.units.toUpperCase()} units. `, button(`Write it in ${display.units.toUpperCase()} units`, again)), status);
    }
    const { notices } = review.summary, count = notices.length;
    if (notices.some(({ code }) => code === "rows-unused"))
      top.append(notice("warning", "Some results could not be used, and count in no figure here. The notes on this review say which."));
    left.append(el("div", { class: "stack" }, surprisesOf(review), complianceOf(review, rulesForm(review, redraw)), actionsOf(review)));
    right.prepend(map.element);
    if (count) right.append(more(`${countOf(count, "note")} on this review`, noticesOf(review.summary)));
    map.draw();
  }
  const redraw = () => { draw().catch((error) => signal.aborted || page.prepend(refusal(error))); };
  await draw();
}
