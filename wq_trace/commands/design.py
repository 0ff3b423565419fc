"""`design` and `downsize`."""

from collections.abc import Sequence
from typing import Any

from wq_trace.answers.answer import Answer
from wq_trace.answers.executor import Workers
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, read_inputs
from wq_trace.report.folder import FilePath
from wq_trace.studies.design.answer import design_answer
from wq_trace.studies.design.criteria import read_criteria
from wq_trace.studies.design.downsizing_answer import downsizing_answer
from wq_trace.studies.design.downsizing_search import downsizing_plans
from wq_trace.studies.design.search import assess


def design(
    network: NetworkLike,
    *,
    criteria: FilePath | None = None,
    population: int | None = None,
    storeys: int | None = None,
    fire_flow: float | None = None,
    fire_node: str | Sequence[str] | None = None,
    peak_day_factor: float | None = None,
    peak_hour_factor: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    study: FilePath | None = None,
    encoding: str | None = None,
    **settings: Any,
) -> Answer:
    """Check pressure, velocity and chlorine in operation, at the peak hour and in a fire. `fire_flow` is in L/s."""
    wanted = read_criteria(
        criteria,
        encoding,
        population=population,
        storeys=storeys,
        fire_flow_l_s=fire_flow,
        fire_nodes=fire_node,
        peak_day_factor=peak_day_factor,
        peak_hour_factor=peak_hour_factor,
    )
    model, resolved = read_inputs(network, study, settings, encoding, out)
    answer = design_answer(assess(model, wanted, resolved, Workers(workers, scheduler), sees_dips=True))
    return delivered(answer, out, [network, criteria, study])


def downsize(
    network: NetworkLike,
    *,
    criteria: FilePath | None = None,
    population: int | None = None,
    storeys: int | None = None,
    fire_flow: float | None = None,
    fire_node: str | Sequence[str] | None = None,
    peak_day_factor: float | None = None,
    peak_hour_factor: float | None = None,
    stock: Sequence[float] | None = None,
    keep_pipe: str | Sequence[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    study: FilePath | None = None,
    encoding: str | None = None,
    **settings: Any,
) -> Answer:
    """Propose smaller pipes, with and without fire flow. `fire_flow` is in L/s and `stock` in mm."""
    wanted = read_criteria(
        criteria,
        encoding,
        population=population,
        storeys=storeys,
        fire_flow_l_s=fire_flow,
        fire_nodes=fire_node,
        peak_day_factor=peak_day_factor,
        peak_hour_factor=peak_hour_factor,
        stock_mm=stock,
        keep_pipes=keep_pipe,
    )
    model, resolved = read_inputs(network, study, settings, encoding, out)
    pool = Workers(workers, scheduler)
    present = assess(model, wanted, resolved, pool)
    answer = downsizing_answer(present, *downsizing_plans(present, pool))
    return delivered(answer, out, [network, criteria, study])
