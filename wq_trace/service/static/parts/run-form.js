/** The settings of a run. An empty field leaves the file's or the calibration's value alone. */

import { api } from "../api.js";
import { el } from "../dom.js";
import { MODES, field, fields, form, given, go, more, numberInput, rounded, select } from "./controls.js";

const PRESET_NAMES = { us: "United States", eu: "European Union", who: "WHO", japan: "Japan" };
const LIMITS = { chlorine_min_mg_l: "Lowest chlorine, mg/L", chlorine_max_mg_l: "Highest chlorine, mg/L", thm_max_ug_l: "Highest THM, µg/L" };
const ASSUMED = { source_chlorine_mg_l: 1, bulk_per_day: 0.5, wall_m_per_day: 0.1 };
const group = (title, ...children) => el("fieldset", { class: "stack" }, el("legend", {}, title), children);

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

/** The limits of a network's latest run, as settings, so that later results are judged alike. */
export async function latestLimits(networkId) {
  const earlier = (await api.get(`/networks/${networkId}/runs`)).at(-1)?.request.settings ?? {};
  return Object.fromEntries(Object.entries(earlier).filter(([name]) => name === "limits" || name in LIMITS));
}

function limitFields(presets, earlier) {
  const inputs = Object.fromEntries(Object.keys(LIMITS).map((name) => [name, numberInput(null, { placeholder: "None" })]));
  const names = Object.keys(presets).map((name) => [name, PRESET_NAMES[name] ?? name]);
  const preset = select(names, earlier.limits ?? "us", { onchange: () => fill({}), "aria-label": "Preset of limits" });
  function fill(own) {
    for (const [name, input] of Object.entries(inputs)) {
      input.value = own[name] ?? presets[preset.value][name] ?? "";
      input.required = presets[preset.value][name] != null; // A preset's limit can be changed but not removed.
    }
  }
  fill(earlier);
  const changed = () => Object.entries(given(inputs)).filter(([name, value]) => value !== presets[preset.value][name]);
  return {
    element: group("Limits", el("div", { class: "actions", "data-setting": "limits" }, preset, el("span", { class: "muted" }, "Check your own rules.")),
      el("div", { class: "fields thirds" }, Object.entries(LIMITS).map(([name, label]) => field(label, inputs[name], { setting: name })))),
    read: () => ({ limits: preset.value, ...Object.fromEntries(changed()) }),
  };
}

/** The form starts from `last`, the request of the latest run. */
export function runForm(network, presets, calibrations, last, signal) {
  const earlier = last?.settings ?? {}, inputs = {}, explainers = [];
  const basis = el("select", { onchange: rebase }), name = el("input", { maxlength: 200, placeholder: "Numbered if empty" });
  const basisField = field("Start from", basis, { setting: "study" });
  function offer(available) {
    const chosen = basis.options.length ? basis.value : last?.calibration_id;
    const choices = [["", "The network file"], ...available.filter(({ status }) => status === "done").map((each) => [each.id, each.name])];
    basis.replaceChildren(...select(choices, chosen).children);
    basis.value = choices.some(([id]) => id === chosen) ? chosen : "";
    basisField.hidden = choices.length === 1;
    if (chosen && !basis.value) rebase();
  }

  const lacking = { source_chlorine_mg_l: !fileChlorine(network), bulk_per_day: !network.has_decay, wall_m_per_day: !network.has_decay };
  const assumption = (key) => (lacking[key] && !basis.value ? ASSUMED[key] : null);
  function setting(key, label, whenEmpty, attrs) {
    const input = (inputs[key] = numberInput(earlier[key], attrs)), hint = el("span", { class: "muted assumed" });
    const explain = () => {
      input.placeholder = basis.value && !attrs?.step ? "As calibrated" : whenEmpty;
      hint.textContent = input.valueAsNumber === assumption(key) ? "Assumed: not in the file" : "";
    };
    input.addEventListener("input", explain);
    explainers.push(explain);
    return field(label, [input, hint], { setting: key });
  }
  function rebase() {
    // A value left over from an earlier run would beat the calibration's.
    for (const [key, input] of Object.entries(inputs)) input.value = assumption(key) ?? "";
    for (const explain of explainers) explain();
  }

  const sources = sourceFields(network, earlier.sources), limits = limitFields(presets, earlier), status = el("div");
  const mode = select(MODES, earlier.mode), decay = network.has_decay ? "As in the file" : "None";
  async function start() {
    const settings = { ...given(inputs), ...limits.read() }, own = sources.read();
    const assumed = Object.keys(ASSUMED).filter((key) => settings[key] === assumption(key));
    if (assumed.length) settings.assumed = assumed;
    if (mode.value !== "auto") settings.mode = mode.value;
    if (Object.keys(own).length) settings.sources = own;
    const run = await api.post(`/networks/${network.id}/runs`, { ...given({ name, calibration_id: basis }), settings });
    go(`#/runs/${run.id}`, signal);
  }
  const element = form(status, "Starting…", start,
    el("h2", {}, "New run"), basisField,
    fields(
      setting("source_chlorine_mg_l", "Source chlorine, mg/L", fileChlorine(network) ?? "None"),
      setting("temperature_c", "Temperature, °C", "20, assumed", { min: -5, max: 60 })),
    sources.element,
    fields(
      setting("bulk_per_day", "Bulk decay, per day", decay),
      setting("wall_m_per_day", "Wall decay, m/day", decay)),
    fields(
      setting("thmfp_ug_l", "THM potential, µg/L", "Needed for THM"),
      setting("source_thm_ug_l", "Source THM, µg/L", "0, assumed")),
    limits.element,
    fields(field("Mode", mode, { setting: "mode" }), field("Name of the run", name)),
    more("More settings", fields(
      setting("demand_factor", "Demand factor", "1", { min: 0.01, max: 100 }),
      setting("hours", "Duration if dynamic, h", "As in the file"),
      setting("quality_step_s", "Quality step, s", "Automatic", { min: 1, step: 1 }))),
    el("div", { class: "stack pinned" }, status, el("button", { class: "primary" }, "Run")));
  offer(calibrations);
  if (!last) rebase();
  for (const explain of explainers) explain();
  return { element, offer };
}
