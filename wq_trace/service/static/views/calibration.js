/** One calibration: its progress, then its verdict and what stands behind it. */

import { api } from "../api.js";
import { el, notice, whenEnded } from "../dom.js";
import { MODELS } from "../parts/calibration-form.js";
import { attempt, bullets, button, card, dateOf, deleteButton, go, more, rounded, table } from "../parts/controls.js";
import { noticesOf, refusal, storedText } from "../parts/notices.js";
import { latestLimits } from "../parts/run-form.js";

const FILES = new Map(Object.entries({
  "calibrated.inp": "your network with the fitted rates, for EPANET", "report.html": "the report, as one file to pass on",
  "study.toml": "the fitted settings", "predictions.csv": "each node's lowest chlorine, with its interval",
  "residuals.csv": "each sample beside the model", "sites.csv": "each site's error", "fit.json": "every figure of the fit",
  "unused.csv": "samples left out, and why",
}));
const formsOf = ([first]) => ({ campaign: first && `#/campaigns/${first.id}` });
const fixed = (value) => value?.toFixed(3) ?? "–";

const parameterTable = ({ parameters }) => table("Parameters", [
  ["Parameter", ([name, { meaning }]) => [name, el("p", { class: "muted" }, meaning)]],
  ["Value", ([, { value, at_bound }]) => `${rounded(value)}${at_bound ? " (at its bound)" : ""}`, "number"],
  ["95% interval", ([, { lower, upper }]) => (lower == null || upper == null ? "Unknown" : `${rounded(lower)} to ${rounded(upper)}`), "number"],
  ["Unit", ([, { unit }]) => unit],
], Object.entries(parameters));

const modelTable = ({ comparison }) => table("Models", [
  ["Model", ({ model, chosen }) => el(chosen ? "b" : "span", {}, new Map(MODELS).get(model) ?? model, chosen && " (chosen)")],
  ["Parameters", (row) => row.parameters, "number"],
  ["Error, mg/L", (row) => fixed(row.rmse), "number"], ["At unseen sites", (row) => fixed(row.cv_rmse), "number"],
], comparison);

const siteTable = ({ site_table }) => table("Sites", [
  ["Node", ({ node, unexplained }) => [node, unexplained && el("b", { class: "status-failed" }, " unexplained")]],
  ["Samples", (row) => row.n, "number"], ["Measured", (row) => fixed(row.observed), "number"],
  ["Model", (row) => fixed(row.predicted), "number"], ["Error", (row) => fixed(row.rmse), "number"],
  ["Age, h", (row) => row.age_h?.toFixed(1) ?? "–", "number"],
], site_table);

async function apply({ id, network_id }, signal) {
  const run = await api.post(`/networks/${network_id}/runs`, { calibration_id: id, settings: await latestLimits(network_id) });
  go(`#/runs/${run.id}`, signal);
}

function outcome(calibration, campaigns, signal) {
  const fit = calibration.summary, { grade, headline, points } = fit.verdict, status = el("div");
  const file = (name) => api.url(`/calibrations/${calibration.id}/files/${encodeURIComponent(name)}`);
  const verdict = card("Verdict",
    el("p", { class: "verdict" }, el("span", { class: `grade grade-${grade}` }, grade), headline), bullets(points.map((text) => storedText(fit, text))),
    el("div", { class: "actions" },
      button("Apply to the map", () => attempt(status, "Starting…", () => apply(calibration, signal)), { class: "primary" }),
      el("a", { class: "button", href: file("report.html"), target: "_blank" }, "Report with charts"),
      el("a", { class: "button", href: file("calibrated.inp"), download: true }, "Calibrated network")), status);
  const downloads = card("Downloads",
    el("ul", { class: "bullets" }, calibration.files.map((name) =>
      el("li", {}, el("a", { href: file(name), download: name }, name), FILES.has(name) && `: ${FILES.get(name)}`))),
    fit.inp_notes?.length > 0 && more("Before you use calibrated.inp in EPANET", bullets(fit.inp_notes.map((text) => storedText(fit, text)))));
  const again = el("p", {}, "To change a setting and calibrate again, open ",
    campaigns.map(({ id, name }, row) => [row > 0 && " or ", el("a", { href: `#/campaigns/${id}` }, name)]), ".");
  return el("div", { class: "halves" },
    el("div", { class: "stack" }, verdict, fit.warnings.length > 0 && card("Warnings", noticesOf(fit, formsOf(campaigns)), again), downloads),
    el("div", { class: "stack" },
      card("Fitted parameters", parameterTable(fit)),
      fit.site_table?.length > 0 && card("Chlorine at each site in mg/L, worst fit first", siteTable(fit)),
      fit.comparison?.length > 0 && card("Models tried", modelTable(fit), el("p", { class: "muted" }, "Error is the root mean square. ", storedText(fit, fit.cv_note ?? "")))));
}

function stopped({ status, error, network_id }, campaigns) {
  return el("div", { class: "stack" },
    status === "cancelled" ? notice("note", "This calibration was cancelled.") : refusal(error, formsOf(campaigns)),
    el("p", {}, "A campaign's page has its sites, conditions and the choice of model. Calibrate again from there."),
    el("div", { class: "actions" },
      campaigns.map(({ id, name }) => el("a", { class: "button primary", href: `#/campaigns/${id}` }, `Back to ${name}`)),
      el("a", { class: "button", href: `#/networks/${network_id}` }, "Back to the network")));
}

export async function show(main, { id, signal, setTrail }) {
  const path = `/calibrations/${id}`;
  let calibration = await api.get(path, { signal });
  const parent = `/networks/${calibration.network_id}`, network = await api.get(parent, { signal });
  setTrail([{ label: network.name, href: `#${parent}` }, { label: calibration.name }]);
  const campaigns = calibration.provenance.inputs.filter(({ kind }) => kind === "campaign");
  const origin = `Against ${campaigns.map(({ name }) => name).join(", ")} · ${dateOf(calibration)}`;
  const page = el("div", { class: "page" }, el("div", { class: "heading" },
    el("h1", {}, calibration.name, " ", el("span", { class: "muted" }, origin)),
    deleteButton(path, "this calibration", "Runs that started from it keep their results.", () => go(`#${parent}`, signal))));
  main.append(page);
  calibration = await whenEnded(calibration, path, page, signal);
  page.append(calibration.status === "done" ? outcome(calibration, campaigns, signal) : stopped(calibration, campaigns));
}
