"""Step EPANET through a file's schedule, mend what it gets wrong, and refuse a step that has no real solution."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NoReturn

import numpy as np

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics import toolkit
from wq_trace.hydraulics.flows import STAGNANT_M3_S, Period
from wq_trace.hydraulics.mends import Backflow, PowerPumps, Rationing, TankLimits, Trial
from wq_trace.hydraulics.schedule import adjusted_links, schedule_of
from wq_trace.hydraulics.supply import islands, possible_sources
from wq_trace.hydraulics.timers import Timers
from wq_trace.network.model import Floats, Network, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice, flagged
from wq_trace.settings import Settings

_MOST_REPEATS, _MOST_MENDS = 15, 30
_CHATTER_STEPS_PER_HOUR = 40
_HELD = "These tanks were shut when full or empty, where EPANET lets water through: {names}."
_RESTARTED = "These constant-power pumps were started again, where EPANET leaves them at no flow: {names}."
_BANDED = (
    "Full or empty tanks opened and shut every few seconds, so they were given a dead band: {names}. "
    "Give them the level controls that they really have."
)


def with_demand_settings(network: Network, settings: Settings) -> Network:
    options = network.options
    solver = dict(options.solver)
    if settings.pressure_driven:
        solver["DEMAND MODEL"] = "PDA"
    multiplier = options.demand_multiplier * settings.demand_factor
    return replace(network, options=replace(options, demand_multiplier=multiplier, solver=solver))


def is_pressure_driven(network: Network, settings: Settings) -> bool:
    return settings.pressure_driven or network.options.solver.get("DEMAND MODEL") == "PDA"


class Simulator(toolkit.Toolkit):
    """The file's own duration is run as it is written, unless `for_ever`. After it, the schedule repeats."""

    def __init__(self, network: Network, settings: Settings, for_ever: bool = False) -> None:
        self.schedule, self._adjusted = schedule_of(network), adjusted_links(network)
        network = replace(with_demand_settings(network, settings), controls=self.schedule.controls)
        self._omitted = islands(network)[0]
        super().__init__(network, self._omitted)
        self._timing = Timers(self, network, self.schedule, self._omitted, as_filed=not for_ever)
        self._tank_limits, self._pumps = TankLimits(self, network), PowerPumps(self, network, self._omitted)
        self.backflow, self._rationing = Backflow(self, network), Rationing(self, network, self._omitted)
        self._reservoirs = np.flatnonzero(network.nodes.kind == NodeKind.RESERVOIR)
        self._only_draws = np.ones(len(network.nodes), dtype=bool)
        self._only_draws[possible_sources(network)] = False
        self._pressure_driven = is_pressure_driven(network, settings)
        self._max_steps_per_hour = settings.max_steps_per_hour
        self._clock_s = 0
        self._elapsed_s = 0  # unlike the clock, never rewound
        self._steps_in_hour: Counter[int] = Counter()

    def present(self) -> Period:
        """Solve the present moment."""
        tanks, rationing = self._tank_limits, self._rationing
        for each in (tanks, rationing, self._pumps):
            each.begin()
        for _ in range(_MOST_MENDS):
            code = rationing.solve()
            trial = Trial(self.flows_m3_s(), self.demands_m3_s(), self.heads_m() - self._network.nodes.elevation_m)
            suspect = code == toolkit.UNBALANCED or rationing.looks_cut(trial)
            is_cut = suspect and rationing.finds_cut(self._clock_s)
            if (is_cut and tanks.reopen(trial, rationing.beside_cut())) or (suspect and rationing.mend()):
                continue
            if code == toolkit.UNBALANCED:
                break
            if not (tanks.mend(trial) or self._pumps.mend(trial) or self.backflow.mend(trial)):
                break
        tanks.release()
        flow, demand, pressure = trial
        if code == toolkit.UNBALANCED or not np.isfinite(flow).all():
            cause = "it does not converge, even with damping and extra trials"
            self._fail("unbalanced", f"{cause}. Look for valves or pumps that work against each other.")
        shortfall = self._shortfall_m3_s(trial, is_cut)
        pressure[self._reservoirs] = 0.0
        metres = pressure.clip(-1e30, 1e30).astype(np.float32)
        now, positions = self._clock_s, self.positions(self._adjusted) if self._adjusted else None
        return Period(now, now, flow, demand, metres, tanks.volume_m3, shortfall, None, code, positions)

    def converge(self) -> None:
        """Solve the same moment until the flows stop moving. A file's own ACCURACY may leave them far from it."""
        before = np.zeros(len(self._network.links))
        for _ in range(_MOST_REPEATS):
            flow = self.present().flow_m3_s
            if np.abs(flow - before).max() <= 1e-6 * np.abs(flow).max():
                return
            before = flow

    def periods(self, until_s: int) -> Iterator[Period]:
        times = self._network.times
        while self._clock_s < until_s:
            period = self.present()
            to_report = min((start - self._clock_s - 1) % times.report_step + 1 for start in (0, times.report_start))
            longest = min(times.hydraulic_step, to_report, self._timing.wind(self._elapsed_s))
            step = self.advance(min(longest, until_s - self._clock_s))
            if step < longest:
                self._count_extra_step()
            self._clock_s += step
            self._elapsed_s += step
            self._tank_limits.volume_m3 = volume_m3 = self.tank_volumes_m3()
            yield period._replace(end_s=self._clock_s, tank_gain_m3=volume_m3 - period.tank_volume_m3)

    def rewind(self) -> None:
        """Turn the clock back to 0 and keep the state, so that every turn of the schedule has the same steps."""
        self._clock_s = 0
        self.set_clock(0)
        self._timing.restart_clock(self._elapsed_s)

    def opening_turns(self) -> int:
        """How many turns of the schedule pass before the controls do nothing new."""
        network = self._network
        return self._timing.last_one_off_s // self.schedule.length_s + 1 if network.controls or network.rules else 0

    def level_m(self, tank: int, volume_m3: float) -> float:
        own, metres = self._network.tanks[tank], self._network.units.length_m
        if own.volume_curve is not None:
            levels, volumes = np.array(self._network.curves[own.volume_curve]).T
            return float(np.interp(volume_m3 / metres**3, volumes, levels)) * metres
        limits_m3 = self.tank_least_m3[tank], self.tank_capacity_m3[tank]
        return float(np.interp(volume_m3, limits_m3, (own.min_level_m, own.max_level_m)))

    def move_tanks(self, change_m: Floats) -> None:
        for tank, level_m in enumerate(self.tank_levels_m()):
            if change_m[tank]:
                self.set_tank_level(tank, level_m + change_m[tank])
        self._tank_limits.volume_m3 = self.tank_volumes_m3()

    def notices(self) -> list[Notice]:
        """Where these flows differ from EPANET's own."""
        network, limits = self._network, self._tank_limits
        held, banded = (
            [network.nodes.ids[network.tanks[tank].node] for tank in sorted(tanks)]
            for tanks in (limits.mended, limits.banded)
        )
        pumps = [network.links.ids[link] for link in sorted(self._pumps.restarted)]
        return [
            *self.backflow.notices,
            *flagged("cut-off", network.nodes.names(self._omitted), "No pipe joins {count} to a source: {names}."),
            *flagged("tank-chatter", banded, _BANDED),
            *flagged("flows-mended", held, _HELD, level="note"),
            *flagged("flows-mended", pumps, _RESTARTED, level="note"),
        ]

    def _shortfall_m3_s(self, trial: Trial, is_cut: bool) -> Floats | None:
        """EPANET leaves a trickle at a dry node, into it or out of it, which would pass for a supply or a source."""
        demand = trial.demand_m3_s
        demand[self._only_draws & (demand < 0)] = 0.0
        shortfall = self._rationing.dry_out(trial) if is_cut else None
        if self._pressure_driven:
            own = self.shortfalls_m3_s()
            own[own <= STAGNANT_M3_S] = 0.0
            demand[(own > 0) & self._only_draws & (demand < STAGNANT_M3_S)] = 0.0
            shortfall = own if shortfall is None else np.where(shortfall != 0, shortfall, own)
        return shortfall if shortfall is not None and shortfall.any() else None

    def _count_extra_step(self) -> None:
        hour = self._elapsed_s // HOUR_S
        if hour not in self._steps_in_hour:
            self._steps_in_hour.clear()
        self._steps_in_hour[hour] += 1
        self._tank_limits.chattering |= self._steps_in_hour[hour] > _CHATTER_STEPS_PER_HOUR
        if self._steps_in_hour[hour] > self._max_steps_per_hour:
            self._fail(
                "stalled",
                f"it needs more than {self._max_steps_per_hour} steps for one hour, usually because a control switches "
                "every few seconds. Give that control a dead band, or allow more steps and wait.",
                "max_steps_per_hour",
            )

    def _fail(self, state: str, cause: str, *settings: str) -> NoReturn:
        """Part-way through, a shorter or a steady run can still be made."""
        when, hours = f" at hour {self._elapsed_s / HOUR_S:.4g}" * bool(self._elapsed_s), self._elapsed_s // HOUR_S
        settings += (f"hours={hours}",) * bool(hours) + ("mode=steady",) * bool(when)
        raise HydraulicsError(f"{self._network.name}: the hydraulics is {state}{when}: {cause}", *settings, code=state)
