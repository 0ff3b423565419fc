"""The flows of a run in any mode, with which kind of answer they give and why."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from wq_trace.hydraulics.audit import Audit
from wq_trace.hydraulics.cycle import Cycle
from wq_trace.hydraulics.flows import Flows, Period
from wq_trace.hydraulics.long_run import long_run
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.hydraulics.schedule_words import schedule_sentences
from wq_trace.hydraulics.simulator import Simulator, is_pressure_driven
from wq_trace.hydraulics.steady import steady_flows
from wq_trace.hydraulics.supply import refuse_cut_off
from wq_trace.network.model import Network
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice
from wq_trace.progress import report_progress
from wq_trace.settings import Settings
from wq_trace.simulation.cache import FLOWS, only, wording
from wq_trace.simulation.modes import duration_s, with_mode

FLOW_SETTINGS = (
    *("mode", "at_hour", "hours", "solver", "hazen_williams", "fem_y"),
    *("demand_factor", "pressure_driven", "max_steps_per_hour"),
)


@dataclass(frozen=True, eq=False)
class Operation:
    """What is said of a run's flows."""

    kind: str  # cycle, repeated, steady or dynamic
    reason: str
    audit: Audit
    notices: tuple[Notice, ...]
    obstacle: str = ""  # why the file has no true cycle, where one was sought

    def summary(self, network: Network) -> dict[str, Any]:
        schedule = schedule_sentences(network, schedule_of(network))
        return {
            "operation": {"kind": self.kind, "reason": self.reason, "schedule": schedule},
            "water_balance": self.audit.water_balance()
            | {"mended": [each.message for each in self.notices if each.code == "flows-mended"]},
        }


@dataclass(frozen=True, eq=False)
class Hydraulics:
    flows: Flows
    operation: Operation
    cycle: Cycle | None = None

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return self.operation.notices

    @property
    def mode(self) -> str:
        return "settled" if self.cycle else self.operation.kind


def with_flows(network: Network, settings: Settings, at_picks_water: bool = False) -> tuple[Settings, Hydraulics]:
    """As `with_mode`, and solve the flows: only they tell whether "auto" can be settled."""
    chosen = with_mode(network, settings, at_picks_water)
    hydraulics = solve_hydraulics(network, chosen, may_be_steady=settings.mode == "auto")
    return chosen.model_copy(update={"mode": hydraulics.mode}), hydraulics


def solve_hydraulics(network: Network, settings: Settings, may_be_steady: bool = False) -> Hydraulics:
    report_progress("Solving hydraulics")
    inputs = network, only(settings, FLOW_SETTINGS), may_be_steady
    return FLOWS.kept(FLOWS.key(*inputs, wording()), network, lambda: _solved(*inputs))


def _solved(network: Network, settings: Settings, may_be_steady: bool) -> Hydraulics:
    if settings.mode == "dynamic":
        with FilePeriod(network, settings, "Solving hydraulics") as run:
            flows = Flows.join(list(run.all_periods()), run.tank_capacity_m3)
            return Hydraulics(flows, run.operation())
    if settings.mode == "steady":
        return _steady(network, settings)
    found = long_run(network, settings, may_be_steady)
    if (cycle := found.cycle) is None:
        steady = _steady(network, settings.model_copy(update={"at_hour": None}))
        warnings = (*found.notices, *steady.warnings)
        operation = replace(steady.operation, reason=found.reason, notices=warnings, obstacle=found.obstacle)
        return Hydraulics(steady.flows, operation)
    _refuse_if_all_dry(network, settings, cycle.audit)
    operation = Operation(found.kind, found.reason, cycle.audit, (*found.notices, *cycle.notices), found.obstacle)
    return Hydraulics(cycle.flows, operation, cycle)


class FilePeriod(Simulator):
    """The flows of a dynamic run, which need not be kept."""

    def __init__(self, network: Network, settings: Settings, stage: str) -> None:
        super().__init__(network, settings)
        self.length_s, self._length_warnings = duration_s(network, settings)
        self._settings, self._stage, self._audit = settings, stage, Audit(network)

    def all_periods(self) -> Iterator[Period]:
        for period in self.periods(self.length_s):
            self._audit.add(period)
            report_progress(self._stage, period.end_s / self.length_s)
            yield period
        _refuse_if_all_dry(self._network, self._settings, self._audit)

    def operation(self) -> Operation:
        hours = self.length_s / HOUR_S
        shown = "its last 24 h" if hours > 24 else "all of it"
        reason = f"This is a run of {hours:g} h from the file's initial state. The values cover {shown}."
        warnings = (*self._length_warnings, *self.notices(), *self._audit.notices())
        return Operation("dynamic", reason, self._audit, warnings)


def _steady(network: Network, settings: Settings) -> Hydraulics:
    flows, warnings = steady_flows(network, settings)
    shortfall = None if flows.shortfall_m3_s is None else flows.shortfall_m3_s[0]
    rows = flows.flow_m3_s[0], flows.demand_m3_s[0], flows.pressure_m[0], flows.tank_volume_m3[0], shortfall
    audit = Audit(network, [Period(0, 0, *rows)])
    _refuse_if_all_dry(network, settings, audit)
    reason = "This is one steady flow field, as the file has no tank and nothing in it varies."
    if settings.at_hour is not None:
        reason = f"This is one steady flow field: that of hour {settings.at_hour:g}."
    elif network.tanks or schedule_of(network).varies:
        reason = "This is one steady flow field, with each pattern at its mean and each link and tank as at the start."
    return Hydraulics(flows, Operation("steady", reason, audit, (*warnings,)))


def _refuse_if_all_dry(network: Network, settings: Settings, audit: Audit) -> None:
    if not audit.water_balance()["delivered"] and not is_pressure_driven(network, settings):
        refuse_cut_off(network, audit.dry)
