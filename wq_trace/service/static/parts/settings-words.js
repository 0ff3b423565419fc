/** Settings as people read them. */

import { inUnits } from "/assets/format.js";
import { MODES, rounded } from "./controls.js";
import { settingName } from "./notices.js";

export const PRESET_NAMES = { us: "United States", eu: "European Union", uk: "United Kingdom", who: "WHO", japan: "Japan" };
const UNITS = Object.entries({
  _l_mg_h: "L/(mg·h)", _mg_m2_day: "mg/m²/day", _m_per_day: "m/day", _per_day: "per day", _ug_mg: "µg/mg", _mg_l: "mg/L", _ug_l: "µg/L",
  _caco3: "mg/L as CaCO₃", _mg_l_n: "mg/L as N", _c: "°C", _h: "h", hours: "h", _s: "s",
});
const VALUES = new Map([...MODES, ...Object.entries(PRESET_NAMES), ["epanet", "EPANET"], [true, "Yes"], [false, "No"]]);
// What a calibration records of itself is on its own page.
const UNSAID = ["uncertainty", "calibration", "campaigns", "assumed", "fitted_range", "pipes", "chlorine_series"];

export const unitOf = (name) => UNITS.find(([ending]) => name.endsWith(ending))?.[1] ?? "";

function said(value, unit) {
  if (typeof value !== "number") return VALUES.get(value) ?? String(value);
  const [number, shown] = inUnits(value, unit);
  return `${rounded(number, 4)} ${shown}`.trim();
}

/** A map from each setting's name to its value, less those that are as in `usual`. */
export function settingsInWords(settings, usual = {}, label = String, of = "") {
  return new Map(Object.entries(settings ?? {}).flatMap(([name, value]) => {
    if (value === null || value === usual[name] || UNSAID.includes(name)) return [];
    if (name === "boosters") return Object.entries(value).map(([node, dose]) => [`Booster at ${label(node)}`, said(dose, "mg/L")]);
    if (typeof value === "object") return Object.entries(value).flatMap(([key, own]) => [...settingsInWords(own, { age_h: 0 }, label, `, ${key}`)]);
    return [[settingName(name) + of, said(value, unitOf(name))]];
  }));
}
