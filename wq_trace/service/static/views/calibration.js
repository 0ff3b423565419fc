/** One calibration: its progress, then its verdict and what stands behind it. */

import { inUnits } from "/assets/format.js";
import { api } from "../api.js";
import { el, notice, whenEnded } from "../dom.js";
import { MODELS } from "../parts/calibration-form.js";
import { attempt, bullets, button, card, go, more, resultHeading, rounded, table } from "../parts/controls.js";
import { downloadList, fileAddress } from "../parts/downloads.js";
import { networkStep } from "../parts/network-heading.js";
import { noticesOf, refusal, settingName, storedText } from "../parts/notices.js";
import { mapCalibration } from "../parts/run-form.js";

const formsOf = ([first]) => ({ campaign: first && `#/campaigns/${first.id}` });
const fixed = (value) => value?.toFixed(3) ?? "–";

function parameterTable({ parameters }) {
  const rows = Object.entries(parameters).map(([key, { meaning, unit, at_bound, ...figures }]) => {
    const [, name, of] = key.match(/^([^[]*)\[?(.*?)\]?$/s), [value, lower, upper] = ["value", "lower", "upper"].map((each) => rounded(inUnits(figures[each], unit)[0]));
    return [[settingName(name), of && `, ${of}`, el("p", { class: "muted" }, [meaning, inUnits(0, unit)[1]].filter(Boolean).join(" · "))],
      value + (at_bound ? " (at its bound)" : ""), figures.lower == null || figures.upper == null ? "Unknown" : `${lower} to ${upper}`];
  });
  return table("Parameters", [["Parameter", (row) => row[0]], ["Value", (row) => row[1], "number"], ["95% interval", (row) => row[2], "number"]], rows);
}

const modelTable = ({ comparison }) => table("Models", [
  ["Model", ({ model, chosen }) => el(chosen ? "b" : "span", {}, new Map([...MODELS, ["file", "The rates as given"]]).get(model) ?? model, chosen && " (chosen)")],
  ["Parameters", (row) => row.parameters, "number"],
  ["Error, mg/L", (row) => fixed(row.rmse), "number"], ["At unseen sites", (row) => fixed(row.cv_rmse), "number"],
], comparison);

const siteTable = ({ site_table }, label) => table("Sites", [
  ["Site", ({ node, unexplained }) => [label(node), unexplained && el("b", { class: "status-failed" }, " unexplained")]],
  ["Samples", (row) => row.n, "number"], ["Measured", (row) => fixed(row.observed), "number"],
  ["Model", (row) => fixed(row.predicted), "number"], ["Error", (row) => fixed(row.rmse), "number"],
  ["Age, h", (row) => row.age_h?.toFixed(1) ?? "–", "number"],
], site_table);

function outcome(calibration, campaigns, label, signal) {
  const fit = calibration.summary, { grade, headline, points } = fit.verdict, status = el("div");
  const path = `/calibrations/${calibration.id}`, file = (name) => fileAddress(path, name);
  const verdict = card("Verdict",
    el("p", { class: "verdict" }, el("span", { class: `grade grade-${grade}` }, grade), headline), bullets(points.map((text) => storedText(fit, text))),
    el("div", { class: "actions" },
      button("Apply to the map", () => attempt(status, "Starting…", () => mapCalibration(calibration, signal)), { class: "primary" }),
      el("a", { class: "button", href: `#/status/${calibration.network_id}` }, "Go to the status"),
      el("a", { class: "button", href: file("report.html"), target: "_blank" }, "Report with charts"),
      el("a", { class: "button", href: file("calibrated.inp"), download: true }, "Calibrated network")), status);
  const downloads = card("Downloads",
    downloadList(path, calibration.files, { "sites.csv": "Each site's error" }),
    fit.inp_notes?.length > 0 && more("Before you use calibrated.inp in EPANET", bullets(fit.inp_notes.map((text) => storedText(fit, text)))));
  const again = el("p", {}, "To change a setting and calibrate again, open ",
    campaigns.map(({ id, name }, row) => [row > 0 && " or ", el("a", { href: `#/campaigns/${id}` }, name)]), ".");
  return el("div", { class: "halves" },
    el("div", { class: "stack" }, verdict, fit.warnings.length > 0 && card("Warnings", noticesOf(fit, formsOf(campaigns)), again), downloads),
    el("div", { class: "stack" },
      Object.keys(fit.parameters).length > 0 && card("Fitted parameters", parameterTable(fit)),
      fit.site_table?.length > 0 && card("Chlorine at each site in mg/L, worst fit first", siteTable(fit, label)),
      fit.comparison?.length > 0 && card("Models tried", modelTable(fit), el("p", { class: "muted" }, "Error is the root mean square. ", storedText(fit, fit.cv_note ?? ""),
        fit.later && ` In later rounds, left out of the fit, it was ${fixed(fit.later.rmse)} mg/L.`))));
}

function stopped({ status, error, network_id }, campaigns) {
  return el("div", { class: "stack" },
    status === "cancelled" ? notice("note", "This calibration was cancelled.") : refusal(error, formsOf(campaigns)),
    el("p", {}, "The table's page has its sites, conditions and the choice of model. Calibrate again from there."),
    el("div", { class: "actions" },
      campaigns.map(({ id, name }) => el("a", { class: "button primary", href: `#/campaigns/${id}` }, `Back to ${name}`)),
      el("a", { class: "button", href: `#/networks/${network_id}` }, "Back to the network")));
}

export async function show(main, { id, signal, setTrail }) {
  const path = `/calibrations/${id}`;
  let calibration = await api.get(path, { signal });
  const parent = `/networks/${calibration.network_id}`, [network, label] = await Promise.all([api.get(parent, { signal }), api.siteLabels(calibration.network_id)]);
  const campaigns = calibration.provenance.inputs.filter(({ kind }) => kind === "campaign");
  const page = el("div", { class: "page" },
    resultHeading(path, calibration, (name) => setTrail([networkStep(network), { label: name }]), () => go(`#${parent}`, signal)));
  main.append(page);
  calibration = await whenEnded(calibration, path, page, signal);
  page.append(calibration.status === "done" ? outcome(calibration, campaigns, label, signal) : stopped(calibration, campaigns));
}
