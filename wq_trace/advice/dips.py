"""Short dips in chlorine, which the usual step smooths away. Advice aims at the very minimum, so they matter to it."""

from dataclasses import dataclass, replace

import numpy as np

from wq_trace.answers.answer import Answer
from wq_trace.answers.baseline import SLACK_MG_L, Baseline
from wq_trace.answers.effects import worst_values
from wq_trace.answers.short_step import at_short_step, may_hide_dips, size_at_short_step
from wq_trace.notices import warning
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.simulation.operation import Hydraulics
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.site_names import called, some_nodes
from wq_trace.wording import count_of

_CLOSE_MG_L = 0.01
_MOST_TO_CHECK, _MOST_TO_SEARCH = 5e6, 5e5  # nodes times steps


@dataclass(frozen=True)
class Dips:
    """Where a claim fails at the short step, the worst first."""

    taps: list[str]
    claimed_mg_l: float  # at the first
    found_mg_l: float
    can_search_again: bool  # with a graph traced at the short step

    @property
    def words(self) -> str:
        return f"chlorine at {called(self.taps[0])} dips to {self.found_mg_l:.3f} mg/L, not {self.claimed_mg_l:.3f}"


def hidden_dips(result: Result, settings: Settings, hydraulics: Hydraulics, minimum: float) -> Dips | None:
    """The claims are that the covered taps keep the minimum, and the lowest value."""
    network = result.network
    if not may_hide_dips(network, settings, hydraulics):
        return None
    size, claimed = size_at_short_step(network, hydraulics), worst_values(result, "chlorine")
    is_tap = (result.nodes.kind == "junction").to_numpy() & (result.nodes.demand_l_s.to_numpy() > 0)
    is_tap &= np.isfinite(claimed)
    if size > _MOST_TO_CHECK or not is_tap.any():
        return None
    report_progress("Looking for short dips")
    found = worst_values(simulate(network, at_short_step(settings), hydraulics=hydraulics), "chlorine")
    short = np.where(claimed >= minimum - SLACK_MG_L, minimum, claimed[is_tap].min()) - found
    failing = sorted(np.flatnonzero(is_tap & (short > _CLOSE_MG_L)).tolist(), key=lambda node: -short[node])
    if not failing:
        return None
    taps = [network.nodes.ids[node] for node in failing]
    return Dips(taps, float(claimed[failing[0]]), float(found[failing[0]]), size <= _MOST_TO_SEARCH)


def finer(baseline: Baseline) -> Baseline:
    """Where the short step would make the graph too large, it is kept, and `FineExtremes` makes up for it."""
    settings = at_short_step(baseline.settings)
    if size_at_short_step(baseline.network, baseline.hydraulics) > _MOST_TO_SEARCH:
        return baseline.under(settings)
    return Baseline(baseline.network, settings, needs_chlorine=False, hydraulics=baseline.hydraulics)


def searched_again(answer: Answer, dips: Dips) -> Answer:
    point = (
        f"This is worked out in one-minute steps. With the advice from longer steps, {dips.words}. "
        "If dips of a few minutes do not matter to you, give a quality step of 300 seconds."
    )
    return replace(answer, points=[*answer.points, point])


def with_doubts(answer: Answer, dips: Dips | None, hydraulics: Hydraulics) -> Answer:
    """The headline says so where its chlorine may not hold."""
    if hydraulics.operation.obstacle:
        doubt = "That is uncertain, as the model's operation cannot go on for ever."
        if hydraulics.operation.kind == "cycle":
            doubt = "That is once the tanks are full, whether they overflow or the inflow is cut back."
        answer = replace(answer, headline=f"{answer.headline} {doubt}")
    if dips is None:
        return answer
    message = (
        f"Short dips take chlorine lower than shown at {some_nodes(dips.taps)}. In one-minute steps, {dips.words}. "
        "To allow for them, give a quality step of 60 seconds, which takes longer."
    )
    return replace(
        answer,
        headline=f"{answer.headline} Short dips take {count_of(len(dips.taps), 'tap')} lower than shown.",
        notices=[warning("long-step", message, "quality_step_s=60", elements=dips.taps), *answer.notices],
    )
