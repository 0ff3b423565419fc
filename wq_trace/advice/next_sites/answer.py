"""Where and when to sample next, to calibrate or to show compliance."""

import numpy as np
import pandas as pd

from wq_trace.advice.next_sites import unknowns
from wq_trace.advice.next_sites.compliance import compliance_sites
from wq_trace.advice.next_sites.search import plan_samples
from wq_trace.advice.next_sites.spread import spread_sites, waters_of
from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.baseline import Baseline
from wq_trace.display_units import amount
from wq_trace.errors import InputError
from wq_trace.network.model import Network
from wq_trace.notices import Notice, note, warning
from wq_trace.settings import Settings
from wq_trace.simulation.decay import resolve_decay
from wq_trace.site_names import some_nodes
from wq_trace.wording import count_of

_OF_THE_GOAL = {
    "spread": "The sites are spread over water age, source and kind of pipe. For calibration, that did a little better "
    "than random sites on two measured campaigns, and the same on a third. No design won on all three.",
    "map": "The sites are those that the model expects to tell most. On three measured campaigns, such sites "
    "calibrated no better than random ones.",
    "compliance": "The sites are the model's, for these conditions, each at the working hour when its chlorine is "
    "lowest. Check the warmest season too, and agree the sites with your regulator.",
}
GOALS = tuple(_OF_THE_GOAL)


def advise_sites(
    network: Network,
    settings: Settings,
    past: pd.DataFrame | None,
    count: int,
    reachable: list[int] | None,
    hours: list[float],
    goal: str,
) -> Answer:
    """`past` is a table of read samples. Only their places and times count, not their values."""
    settings, notices = _with_decay(network, settings)
    baseline = Baseline(network, settings)
    sites = _usable_sites(baseline, reachable, count, notices)
    count, taken = min(count, len(sites)), _past_samples(baseline, past, notices)
    reasons, roles = _reasons(baseline, goal, sites, taken, count)
    picked = np.array([*reasons]) if reasons else sites
    plan = plan_samples(baseline, picked, hours, taken, count, at_worst=goal == "compliance")
    nodes, left = plan.nodes, plan.left_mg_l
    sheet = pd.DataFrame(
        {
            "node": [network.nodes.ids[node] for node in nodes],
            "x": network.nodes.x[nodes],
            "y": network.nodes.y[nodes],
            "time": [f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in np.rint(60 * plan.clock_h).astype(int)],
            "expected_mg_l": plan.expected_mg_l.round(2),
            "why": [
                reasons.get(node, f"Tells most about {each}" if each else "Adds nothing to the other sites")
                for node, each in zip(nodes.tolist(), plan.tells_of, strict=True)
            ],
            "date": None,
            "chlorine_mg_l": np.nan,
        }
    )
    steps = sheet[["node", "time"]].assign(uncertainty_left_mg_l=left[1:])
    summary = {
        "goal": goal,
        "roles": roles,
        "mode": baseline.settings.mode,
        "calibrated": unknowns.is_calibrated(settings),
        "past_samples": len(taken),
        "reachable_sites": len(sites),
        "uncertainty_before_mg_l": left[0],
        "uncertainty_after_mg_l": left[-1],
        "sites": steps.assign(expected_mg_l=sheet.expected_mg_l, why=sheet.why).to_dict("records"),
    }
    curve, marked = Line("Uncertainty of the map", list(range(count + 1)), left), nodes.tolist()
    views = {
        "Uncertainty of chlorine now, mg/L": plan.before_mg_l,
        "Uncertainty of chlorine after sampling, mg/L": plan.after_mg_l,
    }
    return Answer(
        "next_sites",
        "Where to sample next",
        _headline(count, left, roles),
        summary,
        {"field_sheet": sheet, "uncertainty": steps},
        [_OF_THE_GOAL[goal], *_points(baseline, len(taken), len(sites))],
        [*notices, *baseline.notices()],
        {"field_sheet": "Field sheet", "uncertainty": "Uncertainty left after each site"},
        [Chart("Uncertainty left after each site", "Sites sampled", "Uncertainty, mg/L", [curve])],
        [
            MapView(title, values, None, "harm", marked=marked, marked_as="Sample here")
            for title, values in views.items()
        ],
        network=network,
        settings=baseline.settings,
    )


def _reasons(
    baseline: Baseline, goal: str, sites: np.ndarray, past: pd.DataFrame, count: int
) -> tuple[dict[int, str], dict[str, list[str]]]:
    """Where the goal picks the sites: why each, and which stand for each of the regulators' roles."""
    if goal == "spread":
        waters = waters_of(baseline)
        chosen = spread_sites(waters, np.flatnonzero(baseline.served), sites, past.node.unique(), count)
        return {node: waters.in_words(node) for node in chosen}, {}
    found = compliance_sites(baseline, sites, count) if goal == "compliance" else {}
    roles: dict[str, list[str]] = {}
    for node, own in found.items():
        for role, _ in own:
            roles.setdefault(role, []).append(baseline.network.nodes.ids[node])
    return {node: ". ".join(reason for _, reason in own) for node, own in found.items()}, roles


def _headline(count: int, left: list[float], roles: dict[str, list[str]]) -> str:
    if roles:
        return f"Sample {'; '.join(f'{some_nodes(names, 3)} for the {role}' for role, names in roles.items())}."
    return (
        f"Sampling at {count_of(count, 'site')} should take the chlorine map's uncertainty from {left[0]:.3f} to "
        f"{left[-1]:.3f} mg/L."
    )


def _with_decay(network: Network, settings: Settings) -> tuple[Settings, list[Notice]]:
    if unknowns.is_calibrated(settings) or unknowns.has_decay(resolve_decay(network, settings)):
        return settings, []
    bulk, wall = unknowns.USUAL_BULK_PER_DAY, unknowns.USUAL_WALL_M_PER_DAY
    rates = {"bulk_per_day": bulk, "wall_m_per_day": wall}
    message = (
        f"There is no decay in the model, so the plan assumes {bulk:g} per day in the water and "
        f"{amount(wall, 'm/day')} at the "
        "wall, and the expected chlorine is a guess. Give the bulk and wall rates, or a calibrated study."
    )
    assumed = settings.model_copy(update={**rates, "assumed": (*settings.assumed, *rates)})
    return assumed, [warning("no-decay", message, *rates, "study")]


def _usable_sites(baseline: Baseline, reachable: list[int] | None, count: int, notices: list[Notice]) -> np.ndarray:
    sites = np.flatnonzero(baseline.served) if reachable is None else np.unique(reachable)
    if dry := [baseline.network.nodes.ids[node] for node in sites[~baseline.wetted[sites]]]:
        problem = f"In the model no water reaches {some_nodes(dry)}"
        if len(dry) == len(sites):
            raise InputError(f"{problem}. Give other reachable sites.", "reachable", code="no-water", elements=dry)
        notices.append(warning("no-water", f"{problem}, so the plan has no sample there.", elements=dry))
    sites = sites[baseline.wetted[sites]]
    if count > len(sites):
        message = f"{count} sites were asked for, but only {count_of(len(sites), 'site')} can be sampled."
        notices.append(note("few-sites", message, "count", "reachable"))
    return sites


def _past_samples(baseline: Baseline, past: pd.DataFrame | None, notices: list[Notice]) -> pd.DataFrame:
    settings = baseline.settings
    if past is None:
        if unknowns.is_calibrated(settings):
            message = "No past samples are given, so the plan may repeat their sites. Give their tables too."
            notices.append(warning("no-past-samples", message))
        return pd.DataFrame({"node": np.empty(0, dtype=int), "hour": np.empty(0), "clock_h": np.empty(0)})
    past = past[past.chlorine_mg_l.notna()].reset_index(drop=True)
    for name, times in past.time[past.hour.isna()].dropna().groupby(past.campaign):
        if (start := settings.during(str(name)).start) is not None:
            past.loc[times.index, "hour"] = (times - start) / pd.Timedelta(hours=1)
    nodes = np.array([baseline.network.nodes.index[node] for node in past.node], dtype=int)
    if dry := past.node[~baseline.wetted[nodes]].tolist():
        message = f"Left out: {count_of(len(dry), 'past sample')} where no water reaches in the model."
        notices.append(warning("no-water", message, elements=dict.fromkeys(dry)))
    return past.assign(node=nodes)[baseline.wetted[nodes]]


def _points(baseline: Baseline, past: int, sites: int) -> list[str]:
    points = [
        "Fill in the date and chlorine in field_sheet.csv, correct the times, and give it to calibrate.",
        "Uncertainty is the standard deviation of mean chlorine, over all demand. It leaves out errors in the flows.",
        f"The choice is from {count_of(sites, 'site')}, and counts {count_of(past, 'past sample')}.",
        "The decay rates are as sure as the calibration found them. Past samples are taken to be those it used."
        if unknowns.is_calibrated(baseline.settings)
        else f"With no calibration, the bulk and wall rates are each taken as unsure by {unknowns.RATE_SPREAD:.0%}.",
        f"Decay is also taken to differ by {unknowns.ZONE_SPREAD:.0%} between zones and {unknowns.SIZE_SPREAD:.0%} "
        f"between pipe sizes, and each source's chlorine by {unknowns.SOURCE_SPREAD:.0%}.",
    ]
    return points + ["Flows are steady in this model, so any time of day serves."] * baseline.graph.flows.is_steady
