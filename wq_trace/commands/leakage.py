"""How much the pipes leak, and what pressure plans would save."""

from typing import Any

from pydantic import ValidationError

from wq_trace.answers.answer import Answer
from wq_trace.answers.executor import Workers
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.errors import InputError
from wq_trace.report.folder import FilePath, check_folder
from wq_trace.settings import Study, resolve_settings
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
    try:
        options = LeakOptions(
            leak_percent=leak_percent,
            coefficient=coefficient,
            spread=spread,
            draws=draws,
            seed=seed,
            price=price,
            min_pressure=min_pressure,
            max_pressure=max_pressure,
        )
    except ValidationError as error:
        problem = error.errors()[0]
        option = str(problem["loc"][0]).replace("_", "-")
        raise InputError(f"--{option} is {problem['input']!r}. {problem['msg']}.") from None
    if leak_percent is not None and coefficient is not None:
        raise InputError("--leak-percent and --coefficient both set the size of the leaks. Drop one of the two.")
    if options.min_pressure >= options.max_pressure:
        raise InputError("--min-pressure must be below --max-pressure. Both are in metres.")
    pool = Workers(workers, scheduler)
    check_folder(out)
    resolved, model = resolve_settings(study, settings, encoding), load_network(network, encoding)
    planned = None if plans is None else read_plans(plans, model, encoding)
    return delivered(study_leakage(model, resolved, planned, options, pool), out, [network, study, plans])
