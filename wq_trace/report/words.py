"""Results in a few plain lines."""

from typing import Any

from wq_trace.wording import count_of

_MODES = {"steady": "steady flow", "dynamic": "over the last 24 hours of the run", "settled": "settled state"}
_LIMITS = {
    "chlorine_low": "Chlorine below {:g} mg/L",
    "chlorine_high": "Chlorine above {:g} mg/L",
    "thm_high": "THM above {:g} µg/L",
}
_WORST = {
    "chlorine": ("Lowest chlorine", "{:.2f} mg/L"),
    "thm": ("Highest THM", "{:.1f} µg/L"),
    "age": ("Oldest water", "{:,.1f} h"),
}


def percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def run_in_words(summary: dict[str, Any]) -> list[str]:
    nodes = count_of(sum(summary["status"].values()), "node")
    lines = [f"{summary['network']}: {nodes}, {summary['demand_l_s']:,.1f} L/s, {_MODES[summary['mode']]}."]
    if cycle := summary.get("cycle"):
        levels = [abs(change) for change in cycle["tank_level_change_m"].values()]
        closure = f" Tank levels close within {max(levels):.2f} m." if levels else ""
        outcome = "Converged" if cycle["converged"] else "Not converged"
        lines.append(f"Cycle: {cycle['hours']:g} h.{closure} {outcome} after {cycle['passes']} sweeps.")
    when = "" if summary["mode"] == "steady" else " at some time"
    for name, outside in summary["demand_outside_limits"].items():
        extent = f"{percent(outside['share'])} of demand, at {count_of(outside['nodes'], 'node')}"
        lines.append(f"{_LIMITS[name].format(outside['limit'])}{when}: {extent if outside['nodes'] else 'nowhere'}.")
    if summary["mean_age_h"] is not None:
        lines.append(f"Mean age at the tap: {summary['mean_age_h']:,.1f} h.")
    for name, (label, form) in _WORST.items():
        worst = [f"{entry['node']} ({form.format(entry['value'])})" for entry in summary["worst_nodes"][name][:3]]
        if worst:
            lines.append(f"{label}: {', '.join(worst)}.")
    if summary["demand_outside_limits"]:
        lines.append(f"Limits: {summary['limits']['name']} (change with --limits).")
    return lines


def fit_in_words(fit: dict[str, Any]) -> list[str]:
    lines = [fit["verdict"]["headline"], *fit["verdict"]["points"], f"Model: {fit['model']}"]
    for name, found in fit["parameters"].items():
        value = f"{found['value']:.4g} ± {found['stderr']:.2g} {found['unit']}".rstrip()
        lines.append(f"  {name} = {value} (95%: {found['lower']:.3g} to {found['upper']:.3g})")
    for label, unit, figures in (("Chlorine", "mg/L", fit), ("THM", "µg/L", fit["thm"])):
        if figures is not None:
            r = "" if figures["r"] is None else f", r {figures['r']:.3f}"
            lines.append(f"{label}: RMSE {figures['rmse']:.3g} {unit}, mean absolute error {figures['mae']:.3g}{r}.")
    return lines
