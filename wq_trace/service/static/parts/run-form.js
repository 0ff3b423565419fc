/** The settings of a run. An empty field leaves alone the value of the file, or of what the run starts from. */

import { countOf, display, inUnits } from "/assets/format.js";
import { api } from "../api.js";
import { el } from "../dom.js";
import { MODES, field, fields, form, given, go, measureInput, more, numberInput, rounded, select } from "./controls.js";
import { settingName } from "./notices.js";
import { PRESET_NAMES, unitOf } from "./settings-words.js";

const LIMITS = ["chlorine_min_mg_l", "chlorine_max_mg_l", "thm_max_ug_l", "haa5_max_ug_l"];
const CHLORAMINE = ["ph", "alkalinity_mg_l_caco3", "free_ammonia_mg_l_n"];
const ASSUMED = { source_chlorine_mg_l: 1, bulk_per_day: 0.5, wall_m_per_day: 0.1 };
export const DISINFECTANTS = [["chlorine", "Free chlorine"], ["chloramine", "Chloramine"]];
const group = (title, ...children) => el("fieldset", { class: "stack" }, el("legend", {}, title), children);
const labelOf = (key) => [settingName(key), inUnits(0, unitOf(key))[1]].filter(Boolean).join(", ");
const usedBy = (result) => result?.provenance.settings ?? result?.request.settings ?? {};

/** As against bottle tests, which know neither limits nor sources. */
export const isStudyFile = ({ summary }) => !Object.keys(summary).length;

export const startFrom = (result) => result && { [`${result.kind}_id`]: result.id };

export async function startRun(networkId, request, signal) {
  go(`#/runs/${(await api.post(`/networks/${networkId}/runs`, { ...request, report: true, units: display.units })).id}`, signal);
}

export const mapCalibration = async ({ id, network_id }, signal) => startRun(network_id, { calibration_id: id, settings: await networkLimits(network_id) }, signal);

/** A chlorine field for each source, folded away. `read` gives the `sources` setting. */
export function sourceFields(network, earlier = {}) {
  const earlierOf = new Map(Object.entries(earlier));
  const inputs = network.sources.map(({ id }) => [id, numberInput(earlierOf.get(id)?.chlorine_mg_l)]);
  const element = inputs.length > 1 && more("Chlorine at each source", fields(network.sources.map(({ id, chlorine_mg_l: own }, row) =>
    field(`${id}, mg/L`, inputs[row][1], { hint: own ? `The file gives ${rounded(own)}` : "The file gives none" }))));
  if (element) element.open = earlierOf.size > 0;
  const read = () => Object.fromEntries(inputs.filter(([, input]) => input.value)
    .map(([id, input]) => [id, { chlorine_mg_l: input.valueAsNumber }]));
  return { element, read };
}

/** What applies when no source chlorine is entered, or null if the file gives none. */
export function fileChlorine({ sources }) {
  const values = sources.map((source) => source.chlorine_mg_l).filter(Boolean);
  if (!values.length) return null;
  const range = [...new Set([Math.min(...values), Math.max(...values)].map((value) => rounded(value)))].join(" to ");
  return `File: ${range}${values.length < sources.length ? ` at ${values.length} of ${sources.length}` : ""}`;
}

/** The limits of the newest of these results, as settings, so that later ones are judged alike. */
export function latestLimits(...results) {
  const newest = results.filter(Boolean).toSorted((a, b) => a.created.localeCompare(b.created)).at(-1);
  return Object.fromEntries(Object.entries(usedBy(newest)).filter(([name, value]) => value !== null && ["limits", ...LIMITS].includes(name)));
}

export async function networkLimits(networkId) {
  const lists = await Promise.all(["runs", "calibrations"].map((kind) => api.get(`/networks/${networkId}/${kind}`)));
  return latestLimits(...lists.flat());
}

function limitFields(presets, earlier) {
  const inputs = Object.fromEntries(LIMITS.map((name) => [name, numberInput(null, { placeholder: "None" })]));
  const names = Object.keys(presets()).map((name) => [name, PRESET_NAMES[name] ?? name]);
  const preset = select(names, earlier.limits ?? "us", { onchange: () => fill({}), "aria-label": "Preset of limits" });
  let usual;
  function fill(own) {
    usual = presets()[preset.value];
    for (const [name, input] of Object.entries(inputs)) {
      input.value = own[name] ?? usual[name] ?? "";
      input.required = usual[name] != null; // A preset's limit can be changed but not removed.
    }
  }
  fill(earlier);
  const changed = (base) => Object.fromEntries(Object.entries(given(inputs)).filter(([name, value]) => value !== usual[name] || base[name] != null));
  return {
    element: group("Limits", el("div", { class: "actions", "data-setting": "limits" }, preset, el("span", { class: "muted" }, "Check your own rules.")),
      el("div", { class: "fields pairs" }, LIMITS.map((name) => field(labelOf(name), inputs[name], { setting: name })))),
    read: (base) => ({ limits: preset.value, ...changed(base) }),
    refill: () => fill(changed({})),
  };
}

/** The form starts from the run `again`, or else from the latest. `items` are the network's lists. */
export function runForm(network, about, items, again, label, signal) {
  const last = again ?? items.runs.at(-1), asked = last?.request ?? {}, inputs = {}, explainers = [];
  const basis = el("select", { onchange: rebase }), name = el("input", { maxlength: 200, placeholder: "Named for you" });
  const basisField = field("Start from", basis, { setting: "study" }), kept = el("input", { type: "checkbox", checked: true }), boosters = el("div");
  let bases = [];
  const base = () => bases.find(({ id }) => id === basis.value);
  const done = (list) => list.filter(({ status }) => status === "done");

  const lacking = { source_chlorine_mg_l: !fileChlorine(network), bulk_per_day: !network.has_decay, wall_m_per_day: !network.has_decay };
  const assumption = (key) => (lacking[key] && !basis.value ? ASSUMED[key] : null);
  function setting(key, whenEmpty, attrs, title = labelOf(key)) {
    const input = (inputs[key] = measureInput(null, unitOf(key), attrs)), hint = el("span", { class: "muted assumed" });
    const explain = () => {
      const value = usedBy(base())[key], isOwn = !base() || attrs?.step;
      input.placeholder = value != null ? rounded(inUnits(value, unitOf(key))[0]) : isOwn ? whenEmpty : "Unchanged";
      hint.textContent = given({ input }).input === assumption(key) ? "Assumed: not in the file" : "";
    };
    input.addEventListener("input", explain);
    explainers.push(explain);
    return field(title, [input, hint], { setting: key });
  }
  const enableChloramine = () => CHLORAMINE.forEach((key) => { inputs[key].disabled = disinfectant.value !== "chloramine"; });
  const fill = (valueOf) => {
    for (const [key, input] of Object.entries(inputs)) input.setMeasure(valueOf(key));
    const used = { ...usedBy(base()), ...Object.fromEntries(["disinfectant", "pressure_driven"].map((key) => [key, valueOf(key)]).filter(([, own]) => own != null)) };
    const sites = Object.keys(used.boosters ?? {});
    disinfectant.value = used.disinfectant ?? "chlorine";
    byPressure.checked = used.pressure_driven ?? false;
    boosters.replaceChildren(sites.length ? el("label", { class: "check" }, kept, `Keep ${countOf(sites.length, "booster")}: ${sites.map(label).join(", ")}`) : "");
    for (const explain of explainers) explain();
    enableChloramine();
  };
  function rebase() {
    fill(assumption); // A value left over from an earlier run would beat the calibration's.
    limits.refill();
  }

  const decay = network.has_decay ? "As in the file" : "None", status = el("div");
  const disinfectant = select(DISINFECTANTS, null, { onchange: () => { limits.refill(); enableChloramine(); } }), byPressure = el("input", { type: "checkbox" });
  const water = [
    fields(setting("source_chlorine_mg_l", fileChlorine(network) ?? "None"), setting("temperature_c", "Not given", { min: -5, max: 60 })),
    fields(setting("bulk_per_day", decay), setting("wall_m_per_day", decay)),
    fields(setting("thmfp_ug_l", "Needed for THM"), setting("source_thm_ug_l", "0, assumed")),
  ];
  const chemistry = more("Other chemistry",
    group("Two reactants, in place of bulk decay", el("div", { class: "fields pairs" }, ["fast_l_mg_h", "slow_l_mg_h", "fast_mg_l", "slow_mg_l"].map((key) => setting(key, "None")))),
    group("By-products from the chlorine used", el("div", { class: "fields pairs" }, ["thm_yield_ug_mg", "haa5_yield_ug_mg", "source_haa5_ug_l"].map((key) => setting(key, "None")))),
    group("Chloramine", el("div", { class: "fields pairs" }, field("Disinfectant", disinfectant, { setting: "disinfectant" }),
      CHLORAMINE.map((key) => setting(key, "For chloramine")))),
    group("Effect of temperature on decay", fields(setting("theta", "None", { min: 0.8, max: 1.5 }), setting("rates_at_c", "Not known", { min: -5, max: 60 }))));
  const others = more("More settings",
    fields(setting("demand_factor", "1", { min: 0.01, max: 100 }), setting("hours", "As in the file", {}, "Duration if dynamic, h"), setting("quality_step_s", "Automatic", { min: 1, step: 1 })),
    el("label", { class: "check", "data-setting": "pressure_driven" }, byPressure, "Demand falls where pressure is low"));

  // What the fields cannot show, such as advised boosters or a deleted calibration, is kept by starting from the run itself.
  const origin = asked.calibration_id ?? asked.study_id, shown = ["mode", "limits", "assumed", "sources", "disinfectant", "pressure_driven", ...LIMITS, ...Object.keys(inputs)];
  const isPlain = !asked.advice_id && !asked.run_id && Object.keys(asked.settings ?? {}).every((key) => shown.includes(key))
    && Object.values(asked.settings?.sources ?? {}).every((own) => Object.keys(own).join() === "chlorine_mg_l")
    && (!origin || [...items.calibrations, ...items.studies].some(({ id }) => id === origin));
  function offer(chosen = basis.value) {
    bases = [...done(items.calibrations), ...items.studies, ...(isPlain ? [] : [last])];
    basis.replaceChildren(...select([["", "The network file"], ...bases.map((each) => [each.id, each.kind === "run" ? `The run “${each.name}”` : each.name])]).children);
    basis.value = bases.some(({ id }) => id === chosen) ? chosen : "";
    basisField.hidden = !bases.length;
    if (chosen && !basis.value) rebase();
  }
  const earlier = (isPlain && asked.settings) || {};
  offer(isPlain ? origin ?? "" : last.id);
  fill(last ? (key) => earlier[key] : assumption);
  chemistry.open = disinfectant.value !== "chlorine" || [...chemistry.querySelectorAll("input")].some(({ value }) => value);
  const presets = () => (disinfectant.value === "chloramine" ? about.chloramine_limits : about.limits);
  const limits = limitFields(presets, again ? latestLimits(again) : latestLimits(last ?? (done(items.calibrations).length ? null : items.studies.findLast(isStudyFile)), ...done(items.calibrations)));
  const sources = sourceFields(network, earlier.sources), mode = select(MODES, earlier.mode);

  async function start() {
    const from = base(), used = usedBy(from), settings = { ...given(inputs), ...limits.read(used) }, own = sources.read();
    const assumed = Object.keys(ASSUMED).filter((key) => settings[key] === assumption(key));
    if (assumed.length) settings.assumed = assumed;
    if (mode.value !== "auto") settings.mode = mode.value;
    if (Object.keys(own).length) settings.sources = own;
    if (disinfectant.value !== (used.disinfectant ?? "chlorine")) settings.disinfectant = disinfectant.value;
    if (byPressure.checked !== (used.pressure_driven ?? false)) settings.pressure_driven = byPressure.checked;
    const request = { ...given({ name }), ...startFrom(from), ...(!kept.checked && { keep_boosters: false }), settings };
    await startRun(network.id, request, signal);
  }
  const element = form(status, "Starting…", start,
    el("h2", {}, again ? `Run “${again.name}” again` : "New run"), basisField, boosters, water[0], sources.element, water.slice(1), limits.element,
    fields(field("Mode", mode, { setting: "mode" }), field("Name of the run", name)), chemistry, others,
    el("div", { class: "stack pinned" }, status, el("button", { class: "primary" }, "Run")));
  return { element, offer: () => offer(), choose: (id) => { offer(id); rebase(); } };
}
