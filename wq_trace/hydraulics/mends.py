"""The traps in EPANET's solutions, and their cures. Each `mend` says whether the moment must be solved again."""

from typing import NamedTuple

import numpy as np

from wq_trace.display_units import amount
from wq_trace.hydraulics.flows import STAGNANT_M3_S
from wq_trace.hydraulics.supply import demands_m3_s, islands
from wq_trace.hydraulics.toolkit import UNBALANCED, Toolkit
from wq_trace.network.model import Flags, Floats, Network, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice, flagged

_NUDGE_M = 1e-6
_DEAD_BAND_S, WIDEST_DEAD_BAND = 900, 0.1  # of flow; of a tank's range
_IDLE_PUMP_M3_S = 3e-5
_NO_DEMAND_M3_S = 1e-10


class Trial(NamedTuple):
    """One solve of the present moment."""

    flow_m3_s: Floats
    demand_m3_s: Floats
    pressure_m: Floats


class TankLimits:
    """EPANET shuts a tank's inlets only at exactly its top level, and passes over a limit under a second away.

    It then fills a full tank, or draws on an empty one, for a whole step. Such a tank is held at its limit.
    """

    def __init__(self, solver: Toolkit, network: Network) -> None:
        self._solver, self._network = solver, network
        self._nodes = np.array([tank.node for tank in network.tanks], dtype=np.intp)
        self._top_m3 = np.where([tank.can_overflow for tank in network.tanks], np.inf, solver.tank_capacity_m3)
        self._range_m3 = solver.tank_capacity_m3 - solver.tank_least_m3
        self._held: dict[int, tuple[bool, float]] = {}  # as full or as empty, and at what volume
        self._nudged: set[int] = set()
        self.mended: set[int] = set()
        self.banded: set[int] = set()
        self.chattering = False
        self.volume_m3 = solver.tank_volumes_m3()

    def begin(self) -> None:
        """A tank that has not moved is held again at once, which saves a solve."""
        held, self._held, self._nudged = self._held, {}, set()
        for tank, (as_full, volume_m3) in held.items():
            if abs(self.volume_m3[tank] - volume_m3) <= 1e-9 * self._range_m3[tank]:
                self._hold(tank, as_full)

    def mend(self, trial: Trial) -> bool:
        inflow = trial.demand_m3_s[self._nodes]
        room = np.where(inflow > 0, self._top_m3 - self.volume_m3, self.volume_m3 - self._solver.tank_least_m3)
        flow = np.abs(inflow)
        reach = flow
        if self.chattering:  # Tanks that take turns at their limit every few seconds get a dead band.
            reach = np.maximum(flow, np.minimum(flow * _DEAD_BAND_S, WIDEST_DEAD_BAND * self._range_m3))
        over = [tank for tank in np.flatnonzero((room < reach) & (flow > 1e-9)).tolist() if tank not in self._held]
        for tank in over:
            self._hold(tank, bool(inflow[tank] > 0))
            (self.mended if room[tank] < flow[tank] else self.banded).add(tank)
        return bool(over)

    def reopen(self, trial: Trial, beside_cut: Flags) -> bool:
        """An empty tank that is filling can feed its customers, and a full one that is draining can take inflow."""
        inflow, tanks, reopened = trial.demand_m3_s[self._nodes], self._network.tanks, False
        left = np.where(inflow > 0, self.volume_m3 - self._solver.tank_least_m3, self._top_m3 - self.volume_m3)
        at_limit = (left <= 1e-9 * self._range_m3) | np.isin(np.arange(len(tanks)), list(self._held))
        for tank in (
            set(np.flatnonzero(at_limit & beside_cut[self._nodes] & (np.abs(inflow) > STAGNANT_M3_S)).tolist())
            - self._nudged
        ):
            if self._held.pop(tank, None):
                self._solver.release_tank(tank)
            self._solver.set_tank_level(tank, self._solver.tank_levels_m()[tank] + _NUDGE_M * np.sign(inflow[tank]))
            self._nudged.add(tank)
            reopened = True
        return reopened

    def release(self) -> None:
        for tank in self._held:
            self._solver.release_tank(tank)

    def _hold(self, tank: int, as_full: bool) -> None:
        self._solver.hold_tank(tank, self._solver.tank_levels_m()[tank], as_full)
        self._held[tank] = as_full, self.volume_m3[tank]


class PowerPumps:
    """Once a constant-power pump's flow has fallen to nothing, as behind a full tank, EPANET leaves it there."""

    def __init__(self, solver: Toolkit, network: Network, omitted: Flags) -> None:
        links = [pump.link for pump in network.pumps if pump.head_curve is None]
        self._solver = solver
        self._links = [link for link in links if not omitted[network.links.start[link]]]
        self._tried: set[int] = set()
        self.restarted: set[int] = set()

    def begin(self) -> None:
        self._tried = set()

    def mend(self, trial: Trial) -> bool:
        idle = {link for link in self._links if trial.flow_m3_s[link] < _IDLE_PUMP_M3_S}
        self.restarted |= self._tried - idle
        tried = {link for link in idle - self._tried if self._solver.restart_pump(link)}
        self._tried |= tried
        return bool(tried)


class Backflow:
    """At negative pressure EPANET lets an emitter draw water in, from nowhere."""

    def __init__(self, solver: Toolkit, network: Network) -> None:
        self._solver, self._network = solver, network
        allowed = network.options.solver.get("BACKFLOW ALLOWED") != "NO"
        self._nodes = np.flatnonzero((network.nodes.emitter > 0) & allowed)
        self.notices: list[Notice] = []

    def mend(self, trial: Trial) -> bool:
        if self.notices or not len(self._nodes) or not (trial.pressure_m[self._nodes] < 0).any():
            return False
        emitted, nodes = self._solver.emitter_flows_m3_s(), self._network.nodes
        drawing = np.flatnonzero(emitted < -STAGNANT_M3_S)
        if not len(drawing):
            return False
        drawn = -emitted[drawing].sum()
        share = drawn / max(drawn, (trial.demand_m3_s - emitted.clip(max=0)).clip(0).sum())
        text = (
            f"Negative pressure draws water in through the emitter at {{names}}: "
            f"{amount(drawn * 1000, 'L/s', '.3g')}, {share:.0%} "
            "of the supply. That is no source, so it is left out. Check the elevations and heads. If the pressure is "
            "real, so is the risk that dirty water gets in."
        )
        self.notices = flagged("emitter-backflow", [nodes.ids[node] for node in drawing], text)
        self._solver.forbid_backflow()
        return True


class Rationing:
    """EPANET serves demand behind closed links, by forcing it through them. Here such a part gets what it has.

    Its demands are scaled down to its own inflows, or its inflows to its demands. A trickle of the excess is kept,
    as that is what makes a check valve, pump or tank open again when it can.
    """

    def __init__(self, solver: Toolkit, network: Network, omitted: Flags) -> None:
        self._solver, self._network, self._omitted = solver, network, omitted
        self._pressure_driven = network.options.solver.get("DEMAND MODEL") == "PDA"
        self._junctions = np.flatnonzero(network.nodes.kind == NodeKind.JUNCTION)
        self._scale = np.ones(len(network.nodes))
        self._is_open = np.zeros(0, dtype=bool)
        self._islands = omitted, np.zeros(0, dtype=np.int32)
        self._has_omitted_demand = bool(network.demands.base_m3_s[omitted[network.demands.node]].any())
        self._in_force = self._wavers = False
        self._seen: list[bytes] = []
        self._wanted_m3_s, self._share = np.zeros(0), np.ones(0)

    def begin(self) -> None:
        self._seen, self._wavers = [], False

    def solve(self) -> int:
        """A part with no tank and no flow can make EPANET's equations singular. With its links shut, they are not."""
        code, links = self._solver.solve(), self._network.links
        if code != UNBALANCED:
            return code
        is_open = self._solver.open_links()
        cut_off = islands(self._network, is_open)[0]
        inside = np.flatnonzero(is_open & cut_off[links.start] & ~links.check_valve)
        if not len(inside):
            return code
        with self._solver.shut(inside):
            code = self._solver.solve()
        is_joined = (cut_off & ~islands(self._network, self._solver.open_links())[0]).any()
        return self._solver.solve() if is_joined else code

    def beside_cut(self) -> Flags:
        """The nodes one link away from those that the last `finds_cut` found short."""
        links, short = self._network.links, self._share < 1
        beside = np.zeros(len(short), dtype=bool)
        beside[links.start[short[links.end]]] = beside[links.end[short[links.start]]] = True
        return beside

    def looks_cut(self, trial: Trial) -> bool:
        """Demand behind a closed link shows as an absurd head, which is far cheaper to spot than the cut itself."""
        pressure = trial.pressure_m[self._junctions]
        lowest = 0.5 if self._pressure_driven else -10
        return self._in_force or self._has_omitted_demand or bool(((pressure < lowest) | (pressure > 300)).any())

    def finds_cut(self, clock_s: int) -> bool:
        is_open = self._solver.open_links()
        if self._wavers:  # A link that opens for the trickle and shuts for the full demand is shut.
            is_open &= self._is_open
        self._seen.append(is_open.tobytes())
        self._wavers |= self._seen[-1] in self._seen[:-2] and self._seen[-1] != self._seen[-2]
        if not np.array_equal(is_open, self._is_open):
            self._is_open, self._islands = is_open, islands(self._network, is_open)
        cut_off, part = self._islands
        self._share = np.ones(len(cut_off))
        if not cut_off.any():
            return False
        wanted = self._wanted_m3_s = demands_m3_s(self._network, clock_s / HOUR_S)
        drawn, entering = (np.bincount(part, (sign * wanted).clip(0))[part] for sign in (1, -1))
        own_side = np.where(wanted > 0, drawn, entering)
        short = cut_off & (np.abs(wanted) > _NO_DEMAND_M3_S)
        self._share[short] = np.minimum(drawn, entering)[short] / own_side[short] * ~self._omitted[short]
        self._share[self._share > 1 - 1e-9] = 1.0
        return bool((self._share < 1).any())

    def mend(self) -> bool:
        """Act on the last `finds_cut`."""
        scale, short = np.ones(len(self._scale)), (self._share < 1) & ~self._omitted
        if short.any():
            part = self._islands[1]
            excess = np.bincount(part, np.abs(self._wanted_m3_s) * short)[part]
            scale[short] = np.minimum(1, self._share[short] + STAGNANT_M3_S / excess[short])
        # The size of the trickle hardly matters.
        both_dry = (self._share == 0) & (self._scale < 10 * scale) & (scale < 10 * self._scale)
        changed = np.flatnonzero((scale != self._scale) & ~both_dry)
        for node in changed.tolist():
            self._solver.scale_demand(node, scale[node])
        self._scale[changed] = scale[changed]
        self._in_force = bool((self._scale < 1).any())
        return bool(len(changed))

    def dry_out(self, trial: Trial) -> Floats:
        """Take the trickles out of the `trial`, and return each node's shortfall."""
        cut_off, part = self._islands
        shortfall = self._wanted_m3_s * (1 - self._share)
        flowing = np.bincount(part, np.abs(self._wanted_m3_s) * self._share)[part] > 0
        dry = cut_off & ~flowing
        links = self._network.links
        trial.demand_m3_s[dry] = trial.flow_m3_s[dry[links.start] | dry[links.end]] = 0.0
        trial.pressure_m[cut_off] = np.where(flowing | self._omitted, np.nan, 0.0)[cut_off]
        return shortfall
