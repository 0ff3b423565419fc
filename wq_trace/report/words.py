"""Results in a few plain lines."""

from typing import Any

from wq_trace.wording import count_of, percent

_MODES = {"steady": "steady flow", "dynamic": "over the last 24 hours of the run", "settled": "settled state"}
_LIMITS = {
    "chlorine_low": "{residual} below {:g} mg/L",
    "chlorine_high": "{residual} above {:g} mg/L",
    "thm_high": "THM above {:g} µg/L",
    "haa5_high": "HAA5 above {:g} µg/L",
}
_SCHEDULE_LINES = 4
_WORST = {
    "chlorine": ("Lowest {residual}", "{:.2f} mg/L"),
    "thm": ("Highest THM", "{:.1f} µg/L"),
    "haa5": ("Highest HAA5", "{:.1f} µg/L"),
    "age": ("Oldest water", "{:,.1f} h"),
}


def residual_name(summary: dict[str, Any]) -> str:
    """Chloramine is measured, and limited, as total chlorine."""
    return "Total chlorine" if summary.get("settings", {}).get("disinfectant") == "chloramine" else "Chlorine"


def basis_in_words(summary: dict[str, Any]) -> list[str]:
    return [f"{words['label']}. {words['note']}"] if (words := summary.get("basis_words")) else []


def _extent(found: dict[str, Any]) -> str:
    return f"{percent(found['share'])} of demand, at {count_of(found['nodes'], 'node')}"


def supply_in_words(summary: dict[str, Any]) -> list[str]:
    """The demand that the limits say nothing about."""
    cut_off, unknown = summary.get("demand_cut_off", {}), summary.get("demand_without_value", {})
    lines = []
    if cut_off.get("nodes"):
        lines.append(f"No water{'' if summary['mode'] == 'steady' else ' at some time'}: {_extent(cut_off)}.")
    if summary.get("share_undelivered"):
        lines.append(f"Not delivered: {percent(summary['share_undelivered'])} of the water wanted.")
    if unknown.get("nodes"):
        lines.append(f"No value, so not checked against any limit: {_extent(unknown)}.")
    return lines


def _is_repeated(summary: dict[str, Any]) -> bool:
    return bool(summary.get("operation", {}).get("kind") == "repeated")


def _outside_in_words(summary: dict[str, Any], outside: dict[str, Any]) -> str:
    if outside["nodes"]:
        water = outside.get("share_of_water")
        return _extent(outside) + ("" if water is None else f". Of the water delivered: {percent(water)}")
    unknown = summary.get("demand_without_value", {}).get("share", 0)
    if not summary["demand_l_s"]:
        return "not checked, as there is no demand"
    if unknown >= 1:
        return "not known"
    if unknown:
        return f"none of the demand that has a value; not known for {percent(unknown)}"
    if summary.get("tanks_as_sources"):
        return "none while the draining tanks last"
    if _is_repeated(summary):
        return "none in that period, from the file's initial tank levels"
    return "none of the water delivered" if summary.get("demand_cut_off", {}).get("nodes") else "nowhere"


def run_in_words(summary: dict[str, Any]) -> list[str]:
    nodes = count_of(sum(summary["status"].values()), "node")
    lines = [f"{summary['network']}: {nodes}, {summary['demand_l_s']:,.1f} L/s, {_MODES[summary['mode']]}."]
    lines += basis_in_words(summary)
    if operation := summary.get("operation"):
        schedule = operation["schedule"]
        lines += [operation["reason"], *schedule[:_SCHEDULE_LINES]]
        if len(schedule) > _SCHEDULE_LINES:
            lines.append(f"The schedule has {len(schedule) - _SCHEDULE_LINES:,} more, in summary.json and on the map.")
    if (cycle := summary.get("cycle")) and not (_is_repeated(summary) and cycle["converged"]):
        levels = [abs(change) for change in cycle["tank_level_change_m"].values()]
        closure = f" Tank levels close within {max(levels):.2f} m." if levels else ""
        outcome = "Converged" if cycle["converged"] else "Not converged"
        lines.append(f"Cycle: {cycle['hours']:g} h.{closure} {outcome} after {count_of(cycle['passes'], 'sweep')}.")
    when = "" if summary["mode"] == "steady" else " at some time"
    lines += supply_in_words(summary)
    residual = residual_name(summary)
    for name, outside in summary["demand_outside_limits"].items():
        label = _LIMITS[name].format(outside["limit"], residual=residual)
        lines.append(f"{label}{when}: {_outside_in_words(summary, outside)}.")
    if likely := summary.get("nitrification_likely"):
        lines.append(f"Nitrification likely, as an indication only: {_outside_in_words(summary, likely)}.")
    if summary["mean_age_h"] is not None:
        lines.append(f"Mean age at the tap: {summary['mean_age_h']:,.1f} h.")
    for name, (label, form) in _WORST.items():
        entries = summary["worst_nodes"].get(name, [])[:3]
        if worst := [f"{entry['node']} ({form.format(entry['value'])})" for entry in entries]:
            lines.append(f"{label.format(residual=residual.lower())}: {', '.join(worst)}.")
    if summary["demand_outside_limits"]:
        lines.append(f"Limits: {summary['limits']['name']}{', for chloramine' * (residual != 'Chlorine')}.")
    return lines


def fit_in_words(fit: dict[str, Any]) -> list[str]:
    lines = [fit["verdict"]["headline"], *fit["verdict"]["points"], f"Model: {fit['model']}"]
    for name, found in fit["parameters"].items():
        value = f"{found['value']:.4g} ± {found['stderr']:.2g} {found['unit']}".rstrip()
        lines.append(f"  {name} = {value} (95%: {found['lower']:.3g} to {found['upper']:.3g})")
    if fit.get("rates_at_c") is not None:
        lines.append(f"  The decay rates are those at {fit['rates_at_c']:.3g} °C.")
    chlorine = "Total chlorine" if fit.get("disinfectant") == "chloramine" else "Chlorine"
    for label, unit, figures in (
        (chlorine, "mg/L", fit),
        ("THM", "µg/L", fit["thm"]),
        ("HAA5", "µg/L", fit.get("haa5")),
    ):
        if figures is not None:
            r = "" if figures["r"] is None else f", r {figures['r']:.3f}"
            lines.append(f"{label}: RMSE {figures['rmse']:.3g} {unit}, mean absolute error {figures['mae']:.3g}{r}.")
    return lines
