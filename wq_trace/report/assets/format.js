const DECIMALS = { "mg/L": 3, "µg/L": 1, h: 1, m: 1, "L/s": 3 };

export const countOf = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const figure = (value, unit) => (Number.isFinite(value) ? value.toFixed(DECIMALS[unit] ?? 2) : "–");

export const amount = (value, unit) => (Number.isFinite(value) ? `${figure(value, unit)} ${unit}` : "no value");

export function signed(value, unit) {
  const size = figure(Math.abs(value), unit);
  return Number(size) > 0 ? (value > 0 ? "+" : "−") + size : size;
}

export function percent(share) {
  if (!Number.isFinite(share)) return "–";
  return share > 0 && share < 0.001 ? "< 0.1%" : `${(100 * share).toFixed(1)}%`;
}
