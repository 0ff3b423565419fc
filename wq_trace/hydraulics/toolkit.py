"""The only module that touches the EPANET binding. It speaks in the network's positions and in SI."""

import locale
import os
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, nullcontext
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np

from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.binding import all_values, epanet, run_hydraulics
from wq_trace.network.inp.writing import solver_input
from wq_trace.network.model import Flags, Floats, LinkKind, Network

EPANET_FILE = Path(epanet.__file__ or "")
UNBALANCED, STATUS_HELD, PUMP_SHORT, VALVE_SHORT = 1, 2, 4, 5
SHUT, WIDE_OPEN = -1.0, np.inf  # as a link's position
_DEMAND, _HEAD, _TANK_VOLUME, _MAX_VOLUME, _DEFICIT, _FLOW = 9, 10, 24, 25, 27, 8
_TANK_LEVEL, _MIN_VOLUME, _MIN_LEVEL, _MAX_LEVEL, _EMITTER_FLOW, _BACKFLOW = 8, 18, 20, 21, 29, 24
_STATUS, _SETTING, _STATE, _SWITCHED_OFF, _ACTIVE = 11, 12, 16, 2, 4
_DURATION, _HYDRAULIC_STEP, _CLOCK, _CONTROL_COUNT, _RULE_COUNT, _TIMER, _SYSTEM_TIME = 0, 1, 11, 5, 6, 2, 9
_TRIALS, _EXTRA_TRIALS, _CHECK_FREQUENCY, _MAX_CHECK, _DAMP_LIMIT = 0, 14, 15, 16, 17
_RESCUES = (
    {_TRIALS: 200, _CHECK_FREQUENCY: 10, _MAX_CHECK: 100, _DAMP_LIMIT: 0.01},
    {_TRIALS: 200, _CHECK_FREQUENCY: 10, _MAX_CHECK: 100, _DAMP_LIMIT: 0.1, _EXTRA_TRIALS: 100},
)
_parser_lock = threading.Lock()  # EPANET's parser keeps its place in a global.


class Toolkit:
    """An open EPANET project. Junctions in `omitted` and their links are left out; they read as still."""

    def __init__(self, network: Network, omitted: Flags) -> None:
        self._network = network
        self._nodes = np.flatnonzero(~omitted)
        self._links = np.flatnonzero(~(omitted[network.links.start] | omitted[network.links.end]))
        self._open(solver_input(network, omitted if omitted.any() else None))
        self._node_index = self._indexes(epanet.EN_getnodeindex, "n", self._nodes, len(network.nodes))
        self._link_index = self._indexes(epanet.EN_getlinkindex, "l", self._links, len(network.links))
        self._tanks = [int(self._node_index[tank.node]) for tank in network.tanks]
        self.solves = 0
        self._own_demands: dict[int, list[float]] = {}
        metres = network.units.length_m
        # The very numbers that EPANET read: it compares levels with its limits exactly.
        self._tank_range = [
            (float(f"{tank.min_level_m / metres:.15g}"), float(f"{tank.max_level_m / metres:.15g}"))
            for tank in network.tanks
        ]
        self.tank_capacity_m3 = self._tank_values(_MAX_VOLUME) * metres**3
        self.tank_least_m3 = self._tank_values(_MIN_VOLUME) * metres**3

    def _open(self, text: str) -> None:
        with tempfile.TemporaryDirectory(prefix="wq-trace-", ignore_cleanup_errors=True) as folder:
            (Path(folder) / "run.inp").write_text(text, encoding="ascii")
            with _new_project(Path(folder)) as (self._project, prefix):
                try:
                    self._call("open", f"{prefix}run.inp", os.devnull, "")
                    self._call("settimeparam", _DURATION, 2**31 - 2**24)
                    # We judge an unbalanced step ourselves, so EPANET must not halt on one.
                    self._call("setoption", _EXTRA_TRIALS, max(0.0, self._call("getoption", _EXTRA_TRIALS)))
                    self._call("openH")
                    self._call("initH", 0)
                except HydraulicsError:
                    self.close()
                    raise

    def _indexes(self, find: Any, prefix: str, kept: np.ndarray, count: int) -> np.ndarray:
        """EPANET's number for each element, from 1, and 0 for those left out."""
        indexes = np.zeros(count, dtype=np.intp)
        indexes[kept] = [find(self._project, f"{prefix}{each}")[1] for each in kept.tolist()]
        return indexes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def close(self) -> None:
        epanet.EN_closeH(self._project)
        epanet.EN_deleteproject(self._project)

    def solve(self) -> int:
        """Solve the present moment and return EPANET's warning code. An unbalanced try is repeated with damping."""
        code, self.solves = self._run(), self.solves + 1
        for options in _RESCUES:
            if code != UNBALANCED:
                break
            usual = {option: self._call("getoption", option) for option in options}
            self._set_options(options)
            code = self._run()
            self._set_options(usual)
        return code

    def advance(self, at_most_s: int) -> int:
        """Move to the next event, and return the seconds passed."""
        self._call("settimeparam", _HYDRAULIC_STEP, at_most_s)
        return int(self._call("nextH"))

    def set_clock(self, seconds: int) -> None:
        self._call("settimeparam", _CLOCK, seconds)

    def set_timer(self, timer: int, seconds: float) -> None:
        """Move one of the network's AT TIME controls, counted among those on links that are not left out."""
        self._call("setcontrol", *self._timers[timer], float(seconds))

    def shift_rule_times(self, seconds: int, up_to_s: float) -> None:
        """Put each SYSTEM TIME in the rules this much later than the file has it, unless it is after `up_to_s`."""
        for *premise, own_s in self._time_premises:
            self._call("setpremise", *premise, own_s + seconds * (own_s <= up_to_s))

    def set_tank_level(self, tank: int, level_m: float) -> None:
        """The level is kept within the tank's range."""
        low, high = self._tank_range[tank]
        level = min(max(level_m / self._network.units.length_m, low), high)
        self._call("setnodevalue", self._tanks[tank], _TANK_LEVEL, level)

    def hold_tank(self, tank: int, level_m: float, as_full: bool) -> None:
        """Make its present level the tank's limit until `release_tank`, so that EPANET shuts its inlets or outlets."""
        self.set_tank_level(tank, level_m)
        low, high = self._tank_range[tank]
        level = min(max(level_m / self._network.units.length_m, low), high)
        if level > low if as_full else level < high:
            self._call("setnodevalue", self._tanks[tank], _MAX_LEVEL if as_full else _MIN_LEVEL, level)

    def release_tank(self, tank: int) -> None:
        low, high = self._tank_range[tank]
        if low < high:
            self._call("setnodevalue", self._tanks[tank], _MIN_LEVEL, low)  # first: the top volume is reckoned from it
            self._call("setnodevalue", self._tanks[tank], _MAX_LEVEL, high)

    def restart_pump(self, link: int) -> bool:
        """Give a pump that is meant to be running its first guess of flow again. False if it is switched off."""
        index = int(self._link_index[link])
        speed = self._call("getlinkvalue", index, _SETTING)
        if speed <= 0 or self._call("getlinkvalue", index, _STATE) == _SWITCHED_OFF:
            return False
        self._call("setlinkvalue", index, _STATUS, 0.0)
        self._call("setlinkvalue", index, _SETTING, speed)
        return True

    @contextmanager
    def shut(self, links: np.ndarray) -> Iterator[None]:
        """Close open links for a while."""
        settings = {index: self._call("getlinkvalue", index, _SETTING) for index in self._link_index[links].tolist()}
        for index in settings:
            self._call("setlinkvalue", index, _STATUS, 0.0)
        yield
        for link, (index, setting) in zip(links, settings.items(), strict=True):
            has_setting = setting > 0 and self._has_setting[link]
            self._call("setlinkvalue", index, *((_SETTING, setting) if has_setting else (_STATUS, 1.0)))

    def scale_demand(self, node: int, factor: float) -> None:
        """Of the file's own, in every category."""
        index = int(self._node_index[node])
        if node not in self._own_demands:
            categories = range(1, self._call("getnumdemands", index) + 1)
            self._own_demands[node] = [self._call("getbasedemand", index, each) for each in categories]
        for category, base in enumerate(self._own_demands[node], 1):
            self._call("setbasedemand", index, category, base * factor)

    def forbid_backflow(self) -> None:
        self._call("setoption", _BACKFLOW, 0.0)

    def open_links(self) -> Flags:
        is_open = self._link_values(_STATUS) > 0
        for valve in self._network.valves:  # EPANET calls a flow-control valve that is set to nothing active.
            if valve.type == "FCV" and is_open[valve.link]:
                index = int(self._link_index[valve.link])
                is_active = self._call("getlinkvalue", index, _STATE) == _ACTIVE
                is_open[valve.link] = not is_active or self._call("getlinkvalue", index, _SETTING) > 0
        return is_open

    def positions(self, links: Sequence[int]) -> Floats:
        """What each link is set to: SHUT, WIDE_OPEN, or a pump's speed or a valve's setting in the file's units."""
        found, get, valve = np.full(len(links), SHUT), epanet.EN_getlinkvalue, int(LinkKind.VALVE)
        for at, link in enumerate(links):
            if not (index := int(self._link_index[link])):
                continue
            is_valve = self._network.links.kind[link] == valve
            state, setting = get(self._project, index, _STATE)[1], get(self._project, index, _SETTING)[1]
            if self._has_setting[link] and (setting > 0 or state == _ACTIVE) and (is_valve or state != _SWITCHED_OFF):
                found[at] = setting
            elif state != _SWITCHED_OFF:
                found[at] = WIDE_OPEN
        return found

    def emitter_flows_m3_s(self) -> Floats:
        return self._node_values(_EMITTER_FLOW, 0.0) * self._network.units.flow_m3_s

    def flows_m3_s(self) -> Floats:
        return self._link_values(_FLOW) * self._network.units.flow_m3_s

    def demands_m3_s(self) -> Floats:
        return self._node_values(_DEMAND, 0.0) * self._network.units.flow_m3_s

    def shortfalls_m3_s(self) -> Floats:
        return self._node_values(_DEFICIT, 0.0) * self._network.units.flow_m3_s

    def heads_m(self) -> Floats:
        return self._node_values(_HEAD, np.nan) * self._network.units.length_m

    def tank_levels_m(self) -> Floats:
        floors = self._network.nodes.elevation_m[[tank.node for tank in self._network.tanks]]
        return self._tank_values(_HEAD) * self._network.units.length_m - floors

    def tank_volumes_m3(self) -> Floats:
        return self._tank_values(_TANK_VOLUME) * self._network.units.length_m**3

    @cached_property
    def _has_setting(self) -> Flags:
        has_setting: Flags = self._network.links.kind != LinkKind.PIPE
        has_setting[[valve.link for valve in self._network.valves if valve.type == "GPV"]] = False
        return has_setting

    @cached_property
    def _timers(self) -> list[tuple[Any, ...]]:
        controls = range(1, self._call("getcount", _CONTROL_COUNT) + 1)
        rows = ((control, *epanet.EN_getcontrol(self._project, control)[1:-1]) for control in controls)
        return [row for row in rows if row[1] == _TIMER]

    @cached_property
    def _time_premises(self) -> list[tuple[Any, ...]]:
        rows = (
            (rule, premise, *epanet.EN_getpremise(self._project, rule, premise)[1:])
            for rule in range(1, self._call("getcount", _RULE_COUNT) + 1)
            for premise in range(1, self._call("getrule", rule) + 1)
        )
        return [row for row in rows if row[5] == _SYSTEM_TIME]

    def _link_values(self, code: int) -> Floats:
        return self._values("EN_getlinkvalues", code, len(self._links), self._link_index, 0.0)

    def _node_values(self, code: int, omitted: float) -> Floats:
        return self._values("EN_getnodevalues", code, len(self._nodes), self._node_index, omitted)

    def _values(self, getter: str, code: int, count: int, indexes: np.ndarray, omitted: float) -> Floats:
        status, values = all_values(self._project, getter, code, count)
        self._checked(status)
        values[0] = omitted
        return values[indexes]

    def _tank_values(self, code: int) -> Floats:
        return np.array([epanet.EN_getnodevalue(self._project, tank, code)[1] for tank in self._tanks], float)

    def _set_options(self, options: dict[int, Any]) -> None:
        for option, value in options.items():
            self._call("setoption", option, float(value))

    def _run(self) -> int:
        code = run_hydraulics(self._project)
        return UNBALANCED if code == 110 else self._checked(code)  # 110: the equations are singular

    def _call(self, function: str, *arguments: Any) -> Any:
        code, *values = call(self._project, function, *arguments)
        self._checked(code)
        return values[0] if values else None

    def _checked(self, code: int) -> int:
        if code > 100:
            raise HydraulicsError(
                f"{self._network.name}: the hydraulic solver stopped ({epanet.EN_geterror(code)[1]}). "
                "Run the file in EPANET and read its status report for the element at fault."
            )
        return code


@contextmanager
def _new_project(folder: Path) -> Iterator[tuple[Any, str]]:
    """A project that may now read its files, and what to put before their names to find them in `folder`."""
    # On Windows EPANET cannot open a long path or one in another script, as a user's folder may have.
    is_plain = str(folder).isascii() and len(str(folder)) < 180 and not set(str(folder)) & set(" ;")
    with _parser_lock, nullcontext() if is_plain else chdir(folder):
        own_locale = locale.setlocale(locale.LC_NUMERIC)
        project = epanet.EN_createproject()[1]
        # The binding switches to the user's locale, in which a decimal point may not be one.
        locale.setlocale(locale.LC_NUMERIC, "C")
        try:
            yield project, f"{folder}{os.sep}" if is_plain else ""
        finally:
            locale.setlocale(locale.LC_NUMERIC, own_locale)


def open_as_written(data: bytes, folder: Path, has_flows: bool) -> tuple[Any, int]:
    """A project for a whole input file, ready to save its flows or use them, and EPANET's code.

    All its files go in `folder`.
    """
    with _new_project(folder) as (project, prefix):
        (folder / "run.inp").write_bytes(f"[OPTIONS]\nHYDRAULICS SAVE {prefix}run.hyd\n[TITLE]\n".encode() + data)
        opening = ("open", f"{prefix}run.inp", f"{prefix}run.rpt", "")
        flows = [("usehydfile", f"{prefix}run.hyd")] if has_flows else [("openH",), ("initH", 1)]
        for function, *arguments in (opening, ("setstatusreport", 0), *flows):
            if (code := call(project, str(function), *arguments)[0]) > 100:
                break
    return project, code


def call(project: Any, function: str, *arguments: Any) -> Any:
    """EPANET's code, then any values."""
    return getattr(epanet, f"EN_{function}")(project, *arguments)
