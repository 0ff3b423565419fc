/** A campaign's conditions, and the choices for a calibration. */

import { countOf } from "/assets/format.js";
import { api } from "../api.js";
import { el } from "../dom.js";
import { MODES, attempt, field, fields, form, given, go, measureInput, more, numberInput, select, withUnit } from "./controls.js";
import { DISINFECTANTS, fileChlorine, networkLimits, sourceFields, startFrom } from "./run-form.js";
import { fileButton, upload } from "./upload.js";

export const MODELS = [
  ["auto", "Choose for me"], ["bulk", "Bulk decay"], ["second-order", "Second-order bulk decay"],
  ["two-reactant", "Two reactants"], ["wall", "Wall decay"], ["bulk-wall", "Bulk and wall decay"], ["wall-zero", "Fixed wall demand"],
  ["wall-mixed", "Fixed wall demand and wall decay"], ["roughness", "Wall decay by roughness"],
  ["diameter", "Decay by diameter"], ["groups", "Wall decay by pipe group"],
];

export const ROUNDS = [["auto", "By gaps in the dates"], ["week", "By week"], ["month", "By month"], ["quarter", "By quarter"], ["file", "One for each table"]];

/** Saves on every change. `save()` rejects if what is shown could not be stored. */
export function conditionsForm(campaign, network, edit) {
  const earlier = campaign.conditions, status = el("div"), sources = sourceFields(network, earlier.sources);
  const inputs = {
    source_chlorine_mg_l: numberInput(earlier.source_chlorine_mg_l, { placeholder: fileChlorine(network) ?? "Not in the file" }),
    temperature_c: measureInput(earlier.temperature_c, "°C", { min: -5, max: 60, placeholder: "From the table" }),
    demand_factor: numberInput(earlier.demand_factor, { min: 0.01, max: 100, placeholder: "1" }),
    start: el("input", { type: "datetime-local", value: earlier.start?.slice(0, 16) }),
    source_thm_ug_l: numberInput(earlier.source_thm_ug_l, { placeholder: "Fitted" }),
    thmfp_ug_l: numberInput(earlier.thmfp_ug_l, { placeholder: "Fitted" }),
  };
  const read = () => ({ ...given(inputs), sources: sources.read() });
  let stored = JSON.stringify(read());
  async function save() {
    if (!element.checkValidity()) throw new Error("A condition is incomplete or out of range, so it was not saved. Correct it.");
    const conditions = read();
    if (JSON.stringify(conditions) !== stored) await edit({ conditions });
    stored = JSON.stringify(conditions);
  }
  const element = el("form", { class: "stack", onsubmit: (event) => event.preventDefault() },
    el("p", { class: "muted" }, "As they were when the samples were taken. Leave empty what the table itself gives. Changes are saved as you go."),
    el("div", { class: "fields thirds" },
      field("Source chlorine, mg/L", inputs.source_chlorine_mg_l, { setting: "source_chlorine_mg_l" }),
      field(withUnit("Temperature", "°C"), inputs.temperature_c, { setting: "temperature_c" }),
      field("Demand factor", inputs.demand_factor, { setting: "demand_factor" }),
      field("Source THM, µg/L", inputs.source_thm_ug_l, { setting: "source_thm_ug_l" }),
      field("THM potential, µg/L", inputs.thmfp_ug_l, { setting: "thmfp_ug_l" }),
      field("Start (the model's hour 0)", inputs.start, { setting: "start" })),
    sources.element, status);
  element.addEventListener("change", () => save().then(
    () => status.replaceChildren(),
    (error) => attempt(status, "", () => Promise.reject(error))));
  return { element, save };
}

/** A table that puts pipes into groups, such as by material. */
function pipeTable(networkId) {
  const column = el("input", { placeholder: "Detect it", onchange: () => file && show() }), status = el("div"), found = el("p", { class: "muted" });
  let file;
  async function groups() {
    if (!file) return undefined;
    found.textContent = "";
    const read = await upload(`/networks/${networkId}/pipe-groups`, file, given({ column }));
    found.textContent = `${file.name}: ${countOf(Object.keys(read.groups).length, "group")}. ${read.notes.join(" ")}`;
    return read.groups;
  }
  const show = () => attempt(status, "Reading…", groups);
  const element = el("div", { class: "stack", "data-setting": "pipes" },
    el("div", { class: "actions ends" }, fileButton("Choose a table of pipes", (chosen) => { file = chosen; show(); }), field("Its column of groups", column)), found, status);
  return { element, groups };
}

/** `ready` resolves once the page's other changes are stored. */
export function calibrationForm(campaign, all, results, ready, signal) {
  const campaigns = all.filter(({ id, problem }) => !problem || id === campaign.id);
  const ticks = campaigns.map(({ id }) => el("input", { type: "checkbox", value: id, checked: id === campaign.id }));
  const method = {
    model: select(MODELS), rounds: select(ROUNDS),
    thm_law: select([["auto", "Choose for me"], ["thmfp", "Formation potential"], ["yield", "Yield on chlorine used"]]), folds: numberInput(5, { step: 1, max: 100 }),
    group_by: select([["", "The file's tags"], ["diameter", "Diameter"], ["roughness", "Roughness"]]),
  };
  const settings = { mode: select(MODES), bulk_per_day: numberInput(), wall_m_per_day: measureInput(null, "m/day") };
  const chloramine = { disinfectant: select([["", "As it starts"], ...DISINFECTANTS]), ph: numberInput(), alkalinity_mg_l_caco3: numberInput(), free_ammonia_mg_l_n: numberInput() };
  const origins = results.filter(({ status }) => status === "done").toSorted((a, b) => a.created.localeCompare(b.created));
  const origin = select([["", "The network file"], ...origins.map(({ id, name }) => [id, name])], origins.at(-1)?.id);
  const pipes = pipeTable(campaign.network_id);
  const robust = el("input", { type: "checkbox" }), inlets = el("input", { placeholder: "NODE or NODE=SOURCE; …" }), status = el("div");
  async function start() {
    const campaign_ids = ticks.filter(({ checked }) => checked).map(({ value }) => value);
    if (!campaign_ids.length) throw new Error("Tick at least one campaign.");
    await ready();
    const request = {
      campaign_ids, ...given(method), ...startFrom(origins.find(({ id }) => id === origin.value)), robust: robust.checked, settings: { ...given(settings), ...given(chloramine), ...(await networkLimits(campaign.network_id)) },
      pipe_groups: await pipes.groups(),
      inlets: inlets.value.split(";").map((text) => text.trim()).filter(Boolean),
    };
    go(`#/calibrations/${(await api.post(`/networks/${campaign.network_id}/calibrations`, request)).id}`, signal);
  }
  return form(status, "Starting…", start,
    el("fieldset", { hidden: campaigns.length === 1 }, el("legend", {}, "Campaigns to fit together"), campaigns.map((each, row) =>
      el("label", { class: "check" }, ticks[row], each.id === campaign.id ? "This campaign" : `${each.name} (${countOf(each.samples, "sample")})`))),
    fields(field("Model", method.model, { setting: "model" }), field("Mode", settings.mode, { setting: "mode" }),
      origins.length > 0 && field("Start from", origin, { setting: "study" })),
    more("More settings",
      el("div", { class: "fields thirds" },
        field("Bulk decay, per day", settings.bulk_per_day, { setting: "bulk_per_day", hint: "From a bottle test; kept if the model does not fit it" }),
        field(withUnit("Wall decay", "m/day"), settings.wall_m_per_day, { setting: "wall_m_per_day", hint: "Kept if the model does not fit it" }),
        field("Folds", method.folds, { setting: "folds", hint: "Of the check at unseen sites; 0 for none" }),
        field("Rounds", method.rounds, { setting: "rounds", hint: "How dated samples are split" }),
        field("Law for THM", method.thm_law, { setting: "thm_law" }),
        field("Group pipes by", method.group_by, { setting: "group_by" }),
        field("Inlets", inlets, { setting: "inlet", hint: "Sites that measure a source" })),
      pipes.element,
      el("div", { class: "fields pairs" }, ["Disinfectant", "pH", "Alkalinity, mg/L as CaCO₃", "Free ammonia, mg/L as N"].map((label, at) =>
        field(label, Object.values(chloramine)[at], { setting: Object.keys(chloramine)[at] }))),
      el("label", { class: "check", "data-setting": "robust" }, robust, "Give outliers less weight")),
    status, el("div", { class: "actions" }, el("button", { class: "primary" }, "Calibrate")));
}
