const DECIMALS = { "mg/L": 3, "µg/L": 1, h: 1, m: 1, "L/s": 3, gpm: 1, psi: 1 };

export const countOf = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const figure = (value, unit) => (Number.isFinite(value) ? value.toFixed(DECIMALS[unit] ?? 2) : "–");

// unit: the US unit, its factor and its offset
const US = {
  "L/s": ["gpm", 15.850323], m: ["ft", 1 / 0.3048], "m of water": ["psi", 1.4223343], km: ["mi", 1 / 1.609344], "m/day": ["ft/day", 1 / 0.3048], "°C": ["°F", 1.8, 32],
};
export const display = { units: "si" };
const conversion = (unit) => (display.units === "us" && US[unit]) || [unit === "m of water" ? "m" : unit, 1];

/** [value, unit] as they are shown. */
export function inUnits(value, unit) {
  const [shown, factor, offset = 0] = conversion(unit);
  return [value == null ? value : value * factor + offset, shown];
}

export function fromUnits(value, unit) {
  const [, factor, offset = 0] = conversion(unit);
  return (value - offset) / factor;
}

export const amount = (value, unit) => (Number.isFinite(value) ? `${figure(...inUnits(value, unit))} ${inUnits(value, unit)[1]}` : "no value");

export function signed(value, unit) {
  const size = figure(Math.abs(value), unit);
  return Number(size) > 0 ? (value > 0 ? "+" : "−") + size : size;
}

export function percent(share) {
  if (!Number.isFinite(share)) return "–";
  return share > 0 && share < 0.001 ? "< 0.1%" : `${(100 * share).toFixed(1)}%`;
}
