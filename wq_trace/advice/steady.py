"""Advice from steady flow is carried out over the operating cycle, where the network has one."""

from collections.abc import Callable
from dataclasses import replace

from wq_trace.advice.upper_limits import BY_PRODUCTS
from wq_trace.answers.answer import Answer
from wq_trace.answers.baseline import Baseline
from wq_trace.answers.operated import for_the_cycle
from wq_trace.errors import HydraulicsError, InputError
from wq_trace.notices import note
from wq_trace.progress import report_progress


def cycle_of(steady: Baseline) -> Baseline | None:
    """None unless steady flow was asked for, and the file has more to give."""
    if not steady.sets_cycle_aside or steady.hydraulics.operation.obstacle:
        return None
    report_progress("Confirming over the operating cycle")
    network = steady.network
    tanks = {network.nodes.ids[tank.node] for tank in network.tanks}  # sources in steady flow only
    sources = {name: source for name, source in steady.settings.sources.items() if name not in tanks}
    settings = for_the_cycle(steady.settings).model_copy(update={"sources": sources})
    try:
        cycle = Baseline(network, settings, needs_chlorine=False, for_dosing=True)
    except (HydraulicsError, InputError):
        return None
    return None if cycle.graph.flows.is_steady else cycle


def boosted_over_the_cycle(
    answer: Answer, cycle: Baseline, boosters: dict[str, float], advise: Callable[[Baseline], Answer]
) -> Answer:
    """The answer gains what the cycle shows. If its boosters break a limit there, `advise` searches the cycle."""
    minimum = answer.summary["minimum_mg_l"]
    confirm = cycle.confirmation(minimum)
    verdict = confirm(cycle.operated(cycle.settings.model_copy(update={"boosters": boosters})), waive=BY_PRODUCTS)
    if not verdict.holds:
        again = advise(cycle)
        text = f"The boosters from steady flow are not recommended: over the operating cycle {verdict.reason}."
        return replace(again, notices=[note("not-confirmed", f"{text} These are for the cycle."), *again.notices])
    reached, today = (cycle.coverage(run.worst("chlorine"), minimum) for run in (verdict.run, confirm.today))
    over_cycle = f"That is in steady flow. Over the operating cycle, {reached:.1%} is covered (today {today:.1%})."
    return replace(
        answer,
        headline=f"{answer.headline} {over_cycle}",
        summary=answer.summary | {"cycle_coverage": reached, "confirmation": confirm.summary(verdict)},
        tables={**answer.tables, "confirmation": confirm.table(verdict)},
        points=[*[confirm.sentence(verdict)] * bool(verdict.waived), *answer.points],
    )
