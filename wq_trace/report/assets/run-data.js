import { percent } from "./format.js";

const LIMIT_LABELS = {
  chlorine_low: (limit, residual) => `${residual} below ${limit} mg/L`,
  chlorine_high: (limit, residual) => `${residual} above ${limit} mg/L`,
  thm_high: (limit) => `THM above ${limit} µg/L`,
  haa5_high: (limit) => `HAA5 above ${limit} µg/L`,
};

export const limitLabel = (key, limit, residual = "Chlorine") => LIMIT_LABELS[key](limit, residual);

/** Chloramine is measured, and limited, as total chlorine. */
export const residualOf = ({ summary }) => (summary.settings?.disinfectant === "chloramine" ? "Total chlorine" : "Chlorine");

/** What a run rests on. An earlier version recorded only whether it came from a calibration. */
export const basisOf = ({ summary }) => summary.basis_words ?? (summary.settings?.uncertainty
  ? { label: "Calibrated", note: "Its calibration has the verdict.", tone: "caution" }
  : { label: "Not calibrated", note: "The decay rates were given or assumed, and not checked against samples.", tone: "caution" });

/** Never 0% for demand that has no value. */
export const shareOutside = (summary, share) =>
  (summary.demand_without_value?.share >= 1 ? "not known" : share === null || summary.demand_l_s === 0 ? "no demand" : percent(share));

/** What worst and mean values span. Undefined in a steady run. */
export const periodOf = (run) => ({ settled: "cycle", dynamic: "last day" })[run.summary.mode];

export function limitsOf(run, quantity) {
  const { chlorine_min_mg_l: low, chlorine_max_mg_l: high, thm_max_ug_l: thm, haa5_max_ug_l: haa5 } = run.summary.limits;
  return { chlorine: { low, high }, thm: { high: thm }, haa5: { high: haa5 } }[quantity] ?? {};
}

/** A quantity's worst values, then its means. One layer where it does not vary, and none if it was not computed. */
export const layersOf = (view, quantity) => view.layers.filter((layer) => layer.quantity === quantity && !layer.missing);

export const quantitiesOf = (view) =>
  [...new Map(view.layers.map(({ quantity, name, missing }) => [quantity, { value: quantity, label: name, disabled: Boolean(missing) }])).values()];
