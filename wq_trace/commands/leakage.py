"""How much the pipes leak, and what pressure plans would save."""

from typing import Any

from wq_trace.answers.answer import Answer
from wq_trace.answers.executor import Workers
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, read_inputs
from wq_trace.errors import InputError
from wq_trace.report.folder import FilePath
from wq_trace.settings import Study
from wq_trace.settings.own_files import validated
from wq_trace.studies.leakage.answer import leak_answer
from wq_trace.studies.leakage.plans import read_plans
from wq_trace.studies.leakage.search import LeakOptions, study_leakage


def leakage(
    network: NetworkLike,
    *,
    plans: FilePath | None = None,
    leak_percent: float | None = None,
    coefficient: float | None = None,
    spread: float = 0.5,
    draws: int = 1000,
    seed: int = 0,
    price: float | None = None,
    min_pressure: float = 15.0,
    max_pressure: float = 75.0,
    workers: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    **settings: Any,
) -> Answer:
    """Estimate leakage by Monte Carlo, and compare the day and night `plans` of a TOML file on the same draws.

    The mean leak coefficient is `coefficient`, or is scaled until the first plan leaks `leak_percent` of its supply.
    `spread` is its deviation over its mean. `price` is that of a cubic metre, and pressures are in metres.
    """
    size = {"leak_percent": leak_percent, "coefficient": coefficient}
    limits = {"min_pressure": min_pressure, "max_pressure": max_pressure}
    options = validated(LeakOptions, {**size, "spread": spread, "draws": draws, "seed": seed, "price": price, **limits})
    if None not in size.values():
        raise InputError(
            "A percentage and a coefficient both set the size of the leaks. Drop one.", *size, code="bad-setting"
        )
    if options.min_pressure >= options.max_pressure:
        raise InputError(
            "The least pressure must be below the greatest. Both are in metres.", *limits, code="bad-setting"
        )
    pool = Workers(workers, scheduler)
    model, resolved = read_inputs(network, study, settings, encoding, out)
    planned = None if plans is None else read_plans(plans, model, encoding)
    found = study_leakage(model, resolved, planned, options, pool)
    return delivered(leak_answer(model, resolved, planned, options, found), out, [network, study, plans])
