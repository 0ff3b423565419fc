"""One flow field: at mean demand, or at a given hour."""

from collections import deque
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from wq_trace.hydraulics.audit import Audit
from wq_trace.hydraulics.flows import Flows
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.hydraulics.simulator import Simulator
from wq_trace.network.model import NONE, Floats, Network, Pattern
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice, flagged, warning
from wq_trace.settings import Settings

if TYPE_CHECKING:
    from wq_trace.hydraulics.classic.solving import Solved


def steady_flows(network: Network, settings: Settings, pressures: bool = True) -> tuple[Flows, list[Notice]]:
    """Without `pressures`, low pressure and short supply get no notice, for a caller that reports them itself."""
    if settings.solver != "epanet":
        solved = classic_flows(network, settings)
        return solved.flows, solved.notices
    network, notices = at_mean_patterns(network) if settings.at_hour is None else (network, [])
    with Simulator(network, settings) as simulator:
        deque(simulator.periods(round((settings.at_hour or 0) * HOUR_S)), maxlen=0)
        simulator.converge()
        period = simulator.present()
        flows = Flows.join([period], simulator.tank_capacity_m3)
        if settings.at_hour is None:
            flows = replace(flows, pattern_times_s=None)
        return flows, [*notices, *simulator.notices(), *Audit(network, [period]).notices(pressures)]


def classic_flows(
    network: Network, settings: Settings, start_m3_s: Floats | None = None, tabulate: bool = False
) -> "Solved":
    from wq_trace.hydraulics.classic.solving import solve_classic

    solved = solve_classic(network, settings, start_m3_s, tabulate)
    if settings.at_hour is None and (network.tanks or schedule_of(network).varies):
        tanks = ", with tanks held at their initial levels" if network.tanks else ""
        text = (
            f"The {settings.solver} solver gives one steady flow field, at mean demand{tanks}. "
            "EPANET's solver follows the changes through the day."
        )
        solved.notices.append(warning("steady-solver", text, "solver=epanet"))
    return solved


def at_mean_patterns(network: Network) -> tuple[Network, list[Notice]]:
    """A pump's pattern is a timetable, and half speed is not half the day, so a pump takes its mean running speed."""
    pumps, warnings = [], []
    for pump in network.pumps:
        if pump.speed_pattern != NONE:
            speeds = network.patterns[pump.speed_pattern].multipliers
            running = [speed for speed in speeds if speed > 0]
            pump = replace(pump, speed=float(np.mean(running or [0.0])), speed_pattern=NONE)
            if 0 < len(running) < len(speeds):
                text = "Pump {names} runs only part of the time. Steady mode keeps it running."
                warnings += flagged("pump-kept-running", [network.links.ids[pump.link]], text, "mode=settled")
        pumps.append(pump)
    means = tuple(Pattern(pattern.id, (float(np.mean(pattern.multipliers)),)) for pattern in network.patterns)
    closed = network.links.closed.copy()
    for before, pump in zip(network.pumps, pumps, strict=True):
        if before.speed_pattern != NONE:
            closed[pump.link] = pump.speed == 0
    return replace(network, patterns=means, pumps=tuple(pumps), links=replace(network.links, closed=closed)), warnings
