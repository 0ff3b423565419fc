"""Where to flush, and with how little water."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, cast, get_args

from wq_trace.advice.flush.answer import advise_flush
from wq_trace.advice.flush.ways import ALL_DAY, Kind, Way
from wq_trace.advice.scenarios.changes import check_outlets
from wq_trace.answers.answer import Answer
from wq_trace.answers.baseline import Baseline, checked_coverage, checked_minimum
from wq_trace.answers.confirmation import Bounds
from wq_trace.answers.executor import Workers
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, read_inputs
from wq_trace.errors import InputError
from wq_trace.report.folder import FilePath
from wq_trace.settings import Study


def flush(
    network: NetworkLike,
    *,
    kind: str | None = None,
    flow_l_s: float | None = None,
    minutes: int | None = None,
    every_days: int | None = None,
    start_hour: int = 2,
    minimum: float | None = None,
    coverage: float = 1.0,
    min_pressure_m: float = Bounds.min_pressure_m,
    candidates: Sequence[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    **settings: Any,
) -> Answer:
    """The best flushing point, among `candidates` or a shortlist, and the least water that does the job there.

    `kind` is "bleed" (day and night), "flusher" (`minutes` a day) or "hydrant" (`minutes`, `every_days` apart).
    """
    way, pool = _checked_way(kind, flow_l_s, minutes, every_days, start_hour), Workers(workers, scheduler)
    if not 0 <= min_pressure_m <= 200:
        message = f"The least pressure is {min_pressure_m:g}, but it must be from 0 to 200 m."
        raise InputError(message, "min_pressure_m", code="bad-setting")
    checked_coverage(coverage)
    model, resolved = read_inputs(network, study, settings, encoding, out)
    names = [candidates] if isinstance(candidates, str) else [str(name) for name in candidates or ()]
    minimum = checked_minimum(minimum, resolved)
    check_outlets(model, names)
    answer = advise_flush(Baseline(model, resolved), way, minimum, coverage, min_pressure_m, names, pool)
    return delivered(answer, out, [network, study])


def _checked_way(kind: str | None, flow_l_s: float | None, minutes: int | None, days: int | None, hour: int) -> Way:
    if flow_l_s is not None and not 0 < flow_l_s <= 1000:
        message = f"The flow is {flow_l_s:g}, but it must be above 0 and at most 1000 L/s."
        raise InputError(message, "flow_l_s", code="bad-setting")
    for name, words, value, least, most in (
        ("minutes", "number of minutes", minutes, 1, ALL_DAY),
        ("every_days", "number of days between flushes", days, 1, 28),
        ("start_hour", "starting hour", hour, 0, 23),
    ):
        if value is not None and not (isinstance(value, Integral) and least <= value <= most):
            message = f"The {words} is {value}, but it must be a whole number from {least} to {most}."
            raise InputError(message, name, code="bad-setting")
    kind = kind or ("hydrant" if days else "flusher" if minutes else "bleed")
    if kind not in get_args(Kind):
        message = f"The kind of flush is {kind!r}, but it must be bleed, flusher or hydrant."
        raise InputError(message, "kind", code="bad-setting")
    if kind == "bleed" and (minutes or days):
        message = (
            "A bleed runs day and night, so it has no minutes or interval. Leave them out, or choose another kind."
        )
        raise InputError(message, "kind=flusher", "minutes", "every_days", code="bad-setting")
    return Way(cast(Kind, kind), flow_l_s and float(flow_l_s), minutes and int(minutes), days and int(days), int(hour))
