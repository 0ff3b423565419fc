"""Who gets how much water at a lower supply level, or with a pipe closed."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from wq_trace.answers.answer import Answer
from wq_trace.commands.answering import delivered
from wq_trace.commands.inputs import NetworkLike, read_inputs
from wq_trace.errors import InputError
from wq_trace.hydraulics.classic.service_pipe_heads import service_pipe_delivery
from wq_trace.hydraulics.delivery import Delivery, epanet_delivery, with_pressure_limits
from wq_trace.hydraulics.supply import demands_m3_s
from wq_trace.network.model import Network
from wq_trace.notices import warning
from wq_trace.reading.table import TableSource
from wq_trace.report.folder import FilePath
from wq_trace.settings import Study
from wq_trace.simulation.modes import with_mode
from wq_trace.studies.pressure.answer import pressure_answer
from wq_trace.studies.pressure.cases import cases_of
from wq_trace.studies.pressure.search import solve_cases
from wq_trace.studies.pressure.service_pipe_table import service_pipes_of


def pressure(
    network: NetworkLike,
    *,
    levels: Iterable[float] | str = (),
    source: str | None = None,
    close: Iterable[str] | str = (),
    method: str = "service-pipe",
    service_pipes: TableSource | None = None,
    service_diameter: float | None = None,
    service_length: float | None = None,
    service_roughness: float | None = None,
    service_loss: float | None = None,
    tap_height: float | None = None,
    connection_flow: float | None = None,
    minimum_pressure: float | None = None,
    required_pressure: float | None = None,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    **settings: Any,
) -> Answer:
    """Solve the network as it is, with `source` at each of `levels`, and with each link of `close` closed in turn.

    Levels, lengths, heights and pressures are in m, diameter and roughness in mm, and `connection_flow` in L/s.
    `method` is "service-pipe" or "epanet", which takes the two pressures in place of the service pipes.
    """
    defaults = {
        "service_diameter": service_diameter,
        "service_length": service_length,
        "service_roughness": service_roughness,
        "service_loss": service_loss,
        "tap_height": tap_height,
        "connection_flow": connection_flow,
    }
    limits = {"minimum_pressure": minimum_pressure, "required_pressure": required_pressure}
    _check_method(method, {"service-pipe": {"service_pipes": service_pipes, **defaults}, "epanet": limits})
    model, resolved = read_inputs(network, study, settings, encoding, out)
    steady = warning("mode-conflict", f"This study is of one steady moment, not a {resolved.mode} run.", "mode=steady")
    notes = [] if resolved.mode in ("auto", "steady") else [steady]
    resolved = with_mode(model, resolved.model_copy(update={"mode": "steady", "hours": None}))
    wanted = demands_m3_s(model, resolved.at_hour, resolved.demand_factor).clip(0)
    if not wanted.any():
        raise InputError(
            f"{model.name}: no node wants water at that moment. Add demands, or pick another hour.",
            "at_hour",
            code="no-demand",
        )
    deliver: Callable[[Network], Delivery]
    if method == "epanet":
        model, in_use = with_pressure_limits(model, minimum_pressure, required_pressure)
        deliver, assumed = partial(epanet_delivery, settings=resolved), [in_use]
    else:
        pipes, assumed = service_pipes_of(model, demands_m3_s(model), service_pipes, defaults, encoding)
        deliver = partial(service_pipe_delivery, pipes=pipes, settings=resolved)
    cases = cases_of(model, _levels_m(levels), source, [close] if isinstance(close, str) else list(map(str, close)))
    answer = pressure_answer(*solve_cases(cases, deliver, wanted, resolved), wanted, resolved, method, notes + assumed)
    return delivered(answer, out, [network, study, service_pipes])


def _check_method(method: str, options: dict[str, dict[str, Any]]) -> None:
    if method not in options:
        raise InputError(
            f"The method is {method!r}, but it must be {' or '.join(options)}.", "method", code="bad-setting"
        )
    for owner, own in options.items():
        for name, value in own.items():
            if owner != method and value is not None:
                raise InputError(
                    f"The setting for {name.replace('_', ' ')} belongs to the {owner} method. Choose that, or drop it.",
                    name,
                    f"method={owner}",
                    code="bad-setting",
                )


def _levels_m(levels: Iterable[float] | str) -> list[float]:
    try:
        return [float(level) for level in (levels.replace(",", " ").split() if isinstance(levels, str) else levels)]
    except (TypeError, ValueError):
        raise InputError(
            f"The levels are {levels!r}. Give a list in metres, such as 60,52.5,45.", "levels", code="bad-setting"
        ) from None
