"""`design` and `downsize`."""

from collections.abc import Sequence
from typing import Any

from wq_trace.answers.answer import Answer
from wq_trace.answers.executor import Workers
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.report.folder import FilePath, check_folder
from wq_trace.settings import resolve_settings
from wq_trace.studies.design.answer import check_design
from wq_trace.studies.design.criteria import read_criteria
from wq_trace.studies.design.downsizing_answer import propose_sizes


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
    """Check pressure, velocity and chlorine at the peak hour and in a fire. `fire_flow` is in L/s."""
    check_folder(out)
    wanted = read_criteria(
        criteria,
        encoding,
        population=population,
        storeys=storeys,
        fire_flow_l_s=fire_flow,
        fire_nodes=_listed(fire_node),
        peak_day_factor=peak_day_factor,
        peak_hour_factor=peak_hour_factor,
    )
    resolved = resolve_settings(study, settings, encoding)
    answer = check_design(load_network(network, encoding), wanted, resolved, Workers(workers, scheduler))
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
    check_folder(out)
    wanted = read_criteria(
        criteria,
        encoding,
        population=population,
        storeys=storeys,
        fire_flow_l_s=fire_flow,
        fire_nodes=_listed(fire_node),
        peak_day_factor=peak_day_factor,
        peak_hour_factor=peak_hour_factor,
        stock_mm=stock,
        keep_pipes=_listed(keep_pipe),
    )
    resolved = resolve_settings(study, settings, encoding)
    answer = propose_sizes(load_network(network, encoding), wanted, resolved, Workers(workers, scheduler))
    return delivered(answer, out, [network, criteria, study])


def _listed(names: str | Sequence[str] | None) -> Sequence[str] | None:
    return [names] if isinstance(names, str) else names
