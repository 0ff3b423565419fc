"""The leak law Q = c·A·L·√P, and one random draw of c run under every plan."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from wq_trace.answers.confirmation import judged_taps
from wq_trace.answers.operated import Operated
from wq_trace.errors import HydraulicsError, InputError
from wq_trace.hydraulics.audit import Audit
from wq_trace.hydraulics.flows import STAGNANT_M3_S, Flows
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.hydraulics.simulator import Simulator, is_pressure_driven
from wq_trace.hydraulics.supply import refuse_cut_off, taps
from wq_trace.network.model import Flags, Floats, Network, NodeKind
from wq_trace.network.units import DAY_S, FOOT_M
from wq_trace.notices import Notice
from wq_trace.settings import Settings

BASE_PRESSURE_M = 15.0
# EPANET's pipe leak in m³/s at 1 m of pressure, for 1 mm² of cracks in each 100 length units, over one length unit.
_CRACK_M3_S = 4.8149866e-8 * FOOT_M**0.5
_NEAR = 0.02  # of the share asked for. A level control makes the share jump a little as c grows.
_NORMAL = NormalDist()


class Figures(NamedTuple):
    """Of one run. The pressures are those where water is drawn."""

    leakage_m3_day: float
    base_leakage_m3_day: float
    leak_share: float  # of all the water that leaves at junctions
    min_pressure_m: float
    max_pressure_m: float

    def scaled(self, turn: "Figures", settled: "Figures") -> "Figures":
        """From one turn to the whole cycle, by how the two differ at the mean c."""
        if np.allclose(turn, settled, rtol=1e-4):  # The turn is the cycle, but for the solver's noise.
            return self
        ratio = settled.leakage_m3_day / turn.leakage_m3_day if turn.leakage_m3_day else 1.0
        return Figures(
            self.leakage_m3_day * ratio,
            self.base_leakage_m3_day,
            self.leak_share * (settled.leak_share / turn.leak_share if turn.leak_share else 1.0),
            self.min_pressure_m + settled.min_pressure_m - turn.min_pressure_m,
            self.max_pressure_m + settled.max_pressure_m - turn.max_pressure_m,
        )


@dataclass(frozen=True, eq=False)
class LeakyRun:
    figures: Figures
    flows: Flows
    pipe_leak_m3_s: Floats  # means over time
    consumption_m3_s: Floats
    notices: Sequence[Notice]


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that a worker needs for any draw."""

    networks: Sequence[Network]  # one for each plan
    settings: Settings
    mean: float
    spread: float  # deviation over mean
    seed: int

    def coefficients(self, number: int) -> Floats:
        random = np.random.default_rng([self.seed, number])
        return self.mean * random.normal(1.0, self.spread, len(self.networks[0].links)).clip(0)


def run_draw(experiment: Experiment, number: int) -> list[Figures]:
    coefficients = experiment.coefficients(number)
    return [run_leaky(network, experiment.settings, coefficients).figures for network in experiment.networks]


def with_leaks(network: Network, coefficients: Floats | float) -> Network:
    """As EPANET's pipe leaks: half at each end, or all at the junction if the other end is storage. No backflow."""
    links = network.links
    cracks = coefficients * links.area_m2 * network.units.length_m * (links.length_m > 0) / _CRACK_M3_S
    return replace(network, links=replace(links, leak_area=cracks, leak_expansion=np.zeros(len(links))))


def run_leaky(network: Network, settings: Settings, coefficients: Floats | float) -> LeakyRun:
    """One turn of the network's schedule, from its tanks' initial levels."""
    schedule = schedule_of(network)
    with Simulator(with_leaks(network, coefficients), settings) as simulator:
        if schedule.varies or network.tanks:
            periods = list(simulator.periods(schedule.length_s))
        else:
            simulator.converge()
            periods = [simulator.present()._replace(end_s=DAY_S)]
        flows, audit = Flows.join(periods, simulator.tank_capacity_m3), Audit(network, periods)
        notices = simulator.notices() + audit.notices()
    if not (flows.demand_m3_s[:, taps(network)] > 0).any() and not is_pressure_driven(network, settings):
        refuse_cut_off(network, audit.dry)
    return _leaks_in(network, flows, coefficients, notices)


def settle_leaky(network: Network, settings: Settings, coefficient: float) -> tuple[Operated, LeakyRun]:
    """The leaks of the settled cycle, in which storage gives nothing. The pressures are the worst at any time."""
    run = Operated(with_leaks(network, coefficient), settings)
    if "long_run" not in run.stretches or run.hydraulics.cycle is None:
        return run, run_leaky(network, settings, coefficient)
    found = _leaks_in(network, run.hydraulics.flows, coefficient, run.hydraulics.warnings)
    worst = run.hydraulic_figures(_supplied(network, found.flows))
    figures = found.figures._replace(min_pressure_m=worst["min_pressure"], max_pressure_m=worst["max_pressure"])
    return run, replace(found, figures=figures)


def _supplied(network: Network, flows: Flows) -> Flags:
    """A tap that never gets water has no pressure to judge. If none gets any, all count."""
    served = judged_taps(network)
    supplied = served if flows.dry is None else served & ~(flows.dry.any(axis=0) & (flows.demand_m3_s <= 0).all(axis=0))
    return np.asarray(supplied if supplied.any() else served)


def _leaks_in(network: Network, flows: Flows, coefficients: Floats | float, notices: Sequence[Notice]) -> LeakyRun:
    links, weights = network.links, np.diff(flows.times_s) / flows.times_s[-1]
    junction = network.nodes.kind == NodeKind.JUNCTION
    root_pressure = weights @ np.sqrt(np.nan_to_num(flows.pressure_m).clip(0)) * junction
    ends = junction[links.start].astype(float) + junction[links.end]
    at_each_end = coefficients * links.volume_m3 * (ends > 0) / ends.clip(1)
    pipe_leak = at_each_end * (root_pressure[links.start] + root_pressure[links.end])
    node_leak = root_pressure * sum(np.bincount(end, at_each_end, len(junction)) for end in (links.start, links.end))
    served = _supplied(network, flows)
    consumption = (weights @ flows.demand_m3_s - node_leak).clip(0) * (served & taps(network))
    leak, pressure = float(pipe_leak.sum()), flows.pressure_m[:, served]
    figures = Figures(
        leak * DAY_S,
        float(at_each_end @ ends) * BASE_PRESSURE_M**0.5 * DAY_S,
        leak / max(leak + float(consumption.sum()), STAGNANT_M3_S),
        float(np.nanmin(pressure)),
        float(np.nanmax(pressure)),
    )
    return LeakyRun(figures, flows, pipe_leak, consumption, notices)


def clipped_mean(spread: float) -> float:
    """Clipping the negative draws raises the mean of c by this factor."""
    return _NORMAL.cdf(1 / spread) + spread * _NORMAL.pdf(1 / spread) if spread else 1.0


def coefficient_for(network: Network, settings: Settings, leak_share: float) -> float:
    """The c, alike in all pipes, at which the network leaks this share of its supply in the long run."""

    def search(
        run: Callable[[float], LeakyRun], coefficient: float, tolerance: float, rounds: int
    ) -> tuple[float, float]:
        """The nearest c, and by how much it misses."""
        best = coefficient, np.inf
        for _ in range(rounds):
            try:
                share = run(coefficient).figures.leak_share
            except HydraulicsError:
                run(0.0)  # If the leaks are not the cause, the network's own fault is the news.
                break
            best = min(best, (coefficient, abs(share / leak_share - 1)), key=lambda each: each[1])
            if best[1] < tolerance or not 0 < share < 1 or coefficient > 1:
                break
            # Leaks lower the pressure, so this step falls short and comes up to the answer from below.
            coefficient *= leak_share / (1 - leak_share) * (1 - share) / share
        return best

    coefficient, miss = search(lambda each: run_leaky(network, settings, each), 1e-7, 1e-4, 60)
    if miss < _NEAR and (network.tanks or network.controls or network.rules):
        coefficient, miss = search(lambda each: settle_leaky(network, settings, each)[1], coefficient, 1e-3, 8)
    if miss < _NEAR:
        return coefficient
    raise InputError(
        f"{network.name} cannot leak {leak_share:.1%} of its supply: pressure or storage gives out first. "
        "Lower the share that leaks, or check the first plan and the elevations.",
        "leak_percent",
        code="leak-too-large",
    )


def normal_plot(values: Floats) -> tuple[Floats, Floats]:
    """Blom's normal scores, and the values in order."""
    count = len(values)
    return np.array([_NORMAL.inv_cdf((rank + 0.625) / (count + 0.25)) for rank in range(count)]), np.sort(values)


def distance_from_line(values: Floats) -> float:
    """The mean squared distance from the best line on a normal probability plot, as a share of the variance."""
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        return 0.0
    return float(1 - np.corrcoef(*normal_plot(values))[0, 1] ** 2)
