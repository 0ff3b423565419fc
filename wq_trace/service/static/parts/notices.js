/** Warnings, findings and refusals. `forms` gives the address of each form that could cure them, by its key in FORMS. */

import { countOf } from "/assets/format.js";
import { el, notice } from "../dom.js";

const SETTING_NAMES = await (await fetch("/assets/setting-names.json")).json();
const LEVELS = ["error", "warning", "note"];
const WATER = ["source_chlorine_mg_l", "temperature_c", "bulk_per_day", "wall_m_per_day", "thmfp_ug_l", "source_thm_ug_l", "demand_factor", "mode",
  "disinfectant", "ph", "alkalinity_mg_l_caco3", "free_ammonia_mg_l_n"];
const FORMS = {
  question: ["minimum", "coverage", "count", "max_setpoint", "candidates", "at", "at_hour", "worst", "flow_l_s", "kind", "minutes", "every_days", "start_hour", "min_pressure_m", "goal",
    "reachable", "first_hour", "last_hour"],
  campaign: [...WATER, "start", "model", "folds", "robust", "inlet", "group_by", "sites", "encoding", "sheet", "site", "time_zone", "keep_faulty", "rounds", "thm_law", "pipes", "date_order", "chlorine", "decimal", "detection_limit_mg_l"],
  run: [...WATER, "hours", "quality_step_s", "limits", "chlorine_min_mg_l", "chlorine_max_mg_l", "thm_max_ug_l", "haa5_max_ug_l", "study", "crs", "pressure_driven",
    "theta", "rates_at_c", "fast_l_mg_h", "slow_l_mg_h", "fast_mg_l", "slow_mg_l", "thm_yield_ug_mg", "haa5_yield_ug_mg", "source_haa5_ug_l"],
};

export const settingName = (key) => SETTING_NAMES[key] ?? key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");

export const fieldOf = (setting) => document.querySelector(`[data-setting~="${CSS.escape(setting)}"]:not([hidden])`);

export function reveal(target) {
  for (let part = target; part; part = part.parentElement) if (part.tagName === "DETAILS") part.open = true;
  (target.querySelector("input, select, textarea") ?? target).focus();
}

/** A setting's name leads to its field, on this page or on another. Without a field it is plain words. */
function settingLink({ setting, value }, forms) {
  const words = settingName(setting);
  const label = value && value !== "True" ? `${words}: ${value}` : words;
  const address = Object.entries(forms).find(([form, href]) => href && FORMS[form].includes(setting))?.[1];
  const name = el("span", {}, address ? el("a", { href: `${address}${address.includes("?") ? "&" : "?"}setting=${setting}` }, label) : label);
  const button = el("button", { type: "button", class: "link", onclick: () => reveal(fieldOf(setting)) }, label);
  requestAnimationFrame(() => fieldOf(setting) && name.replaceChildren(button));
  return name;
}

const said = ({ message, code, cures }, forms) =>
  [message, " ", el("span", { class: "muted" }, cures.map((cure) => [settingLink(cure, forms), " · "]), el("code", {}, code))];

export const noticeBox = (each, forms = {}, ...children) => notice(each.level, said(each, forms), " ", children);

/** An earlier version named settings by the command's options. Its words are kept as they are, folded. */
const fromEarlier = (what, ...children) =>
  el("details", {}, el("summary", {}, `${what} from an earlier version, written for the command line`), children);

/** Gravest first, with those of one code folded under the first. `extra(notice)` adds to each. */
export function noticeList(notices, forms = {}, extra = () => null) {
  const groups = new Map();
  for (const level of LEVELS)
    for (const each of notices.filter((one) => one.level === level)) groups.set(level + each.code, [...(groups.get(level + each.code) ?? []), each]);
  return el("div", { class: "notices" }, [...groups.values()].map((group) => {
    const [first, ...rest] = group;
    if (!first.settings) return notice(first.level, fromEarlier(countOf(group.length, first.level), group.map((each) => el("p", {}, each.message, " ", extra(each)))));
    return noticeBox(first, forms, extra(first), rest.length > 0 &&
      el("details", {}, el("summary", {}, `${rest.length} more like this`), rest.map((each) => el("p", {}, said(each, forms), " ", extra(each)))));
  }));
}

/** Those of a summary, a campaign or an answer. An earlier version stored only the text of warnings. */
export const noticesOf = ({ notices, warnings }, forms) =>
  noticeList(notices ?? warnings.map((message) => ({ level: "warning", code: "", message })), forms);

/** Other sentences of a stored item, which is from an earlier version if it has no `notices`. */
export const storedText = ({ notices }, text) => (notices || !/(^|\W)--[a-z]/.test(text) ? text : fromEarlier("A remark", text));

/** An error of the API, of a job, or of the page itself. */
export function refusal(error, forms = {}, ...children) {
  if (error.notice) return noticeBox(error.notice, forms, children);
  return notice("error", error.notice === null ? fromEarlier("An error", error.message) : error.message, " ", children);
}
