"""The step that every recommended change passes: run it until it settles, and judge every criterion at every time.

A limit that is broken today is replaced, at that node, pipe or tank, by today's value: it may not get worse.
But any change of flows in a loop `shifts` old water from one tap to the next. There, a tap that is outside a limit of
quality may get as bad as today's worst tap, and is named.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from wq_trace.answers.operated import STRETCHES, Operated
from wq_trace.display_units import PRESSURE, amount, from_to
from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.extremes import EMPTY_M, Extremes
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.hydraulics.supply import taps
from wq_trace.network.model import Flags, Floats, Network, NodeKind
from wq_trace.notices import Notice, note
from wq_trace.settings import Settings
from wq_trace.site_names import called
from wq_trace.wording import some_of

Candidate = TypeVar("Candidate")
# By how much a value that fails already may move: the solver's noise, and the drift of a pump's switching times.
NOISE_M, NOISE_M_S, _NOISE_MG_L, _NOISE_UG_L, _NOISE_SHARE = 0.05, 0.01, 0.005, 0.1, 0.002
_ROUNDING = 1e-6
# Where pumps switch at other hours each day, the least change of flow gives another run of days with other worst water.
_WANDERING_FACTOR, _WANDERING_SHARE = 4, 0.15  # times the noise, but at most this share of today's value


@dataclass(frozen=True)
class Bounds:
    """None is not judged."""

    min_pressure_m: float = 15.0
    max_pressure_m: float | None = 75.0
    max_velocity_m_s: float | None = 3.0
    chlorine_min_mg_l: float | None = None
    chlorine_max_mg_l: float | None = None
    thm_max_ug_l: float | None = None
    haa5_max_ug_l: float | None = None
    tank_reserve_share: float = 0.0  # of the least water that each tank holds today

    @classmethod
    def of(cls, settings: Settings, **own: Any) -> Self:
        """The settings' limits on water quality, with `own` laid over them."""
        limits = settings.thresholds()
        names = ("chlorine_min_mg_l", "chlorine_max_mg_l", "thm_max_ug_l", "haa5_max_ug_l")
        return cls(**{name: getattr(limits, name) for name in names} | own)


@dataclass(frozen=True)
class _Criterion:
    label: str
    bound: str  # its field in Bounds, if it has one
    sign: int = 1  # -1 for a least value
    noise: float = 0.0
    breach: str = ""  # in words
    unit: str = ""
    form: str = ""

    def figure(self, value: float) -> str:
        return amount(value, self.unit, self.form).rstrip()


_CRITERIA = {
    "min_pressure": _Criterion(
        "Least pressure (m)", "min_pressure_m", -1, NOISE_M, "pressure falls to {}", PRESSURE, ".1f"
    ),
    "max_pressure": _Criterion(
        "Greatest pressure (m)", "max_pressure_m", 1, NOISE_M, "pressure rises to {}", PRESSURE, ".1f"
    ),
    "velocity": _Criterion(
        "Greatest velocity (m/s)", "max_velocity_m_s", 1, NOISE_M_S, "velocity reaches {}", "m/s", ".2f"
    ),
    "tanks": _Criterion("Least water above empty in a tank (m)", ""),
    "supply": _Criterion(
        "Most demand unserved at a tap (%)", "", 1, _NOISE_SHARE, "demand goes {} unserved", "", ".2%"
    ),
    "min_chlorine": _Criterion(
        "Least chlorine (mg/L)", "chlorine_min_mg_l", -1, _NOISE_MG_L, "chlorine falls to {}", "mg/L", ".3f"
    ),
    "max_chlorine": _Criterion(
        "Greatest chlorine (mg/L)", "chlorine_max_mg_l", 1, _NOISE_MG_L, "chlorine rises to {}", "mg/L", ".3f"
    ),
    "thm": _Criterion("Greatest THM (µg/L)", "thm_max_ug_l", 1, _NOISE_UG_L, "THM rises to {}", "µg/L", ".1f"),
    "haa5": _Criterion("Greatest HAA5 (µg/L)", "haa5_max_ug_l", 1, _NOISE_UG_L, "HAA5 rises to {}", "µg/L", ".1f"),
}
_FIELDS = {
    "supply": "unserved_share",
    "min_pressure": "lowest_m",
    "max_pressure": "highest_m",
    "velocity": "fastest_m_s",
}
_QUANTITIES = {"min_chlorine": "chlorine", "max_chlorine": "chlorine_high", "thm": "thm", "haa5": "haa5"}


@dataclass(frozen=True, eq=False)
class Breach:
    criterion: str
    words: str
    names: Sequence[str] = ()  # the worst first
    excess: Floats = field(default_factory=lambda: np.zeros(0), repr=False)  # per node, link or tank; 0 where it holds
    during: Extremes | None = field(default=None, repr=False)

    def as_record(self) -> dict[str, Any]:
        return {"criterion": self.criterion, "message": self.words, "elements": list(self.names)}


class Worsened(NamedTuple):
    criterion: str
    node: str
    today: float
    advised: float


@dataclass(frozen=True, eq=False)
class Verdict:
    run: Operated
    breaches: Sequence[Breach]
    waived: Sequence[Breach] = ()
    has_quality: bool = False
    worsened: Sequence[Worsened] = ()  # each criterion's largest change first

    @property
    def caveat(self) -> str:
        worse = []
        for name, own in _CRITERIA.items():
            taps = [
                f"{called(each.node)} from {from_to(each.today, each.advised, own.unit, own.form)}"
                for each in self.worsened
                if each.criterion == name
            ]
            worse += [f"{own.breach.partition(' to ')[0]} at {some_of(taps, 3)}"] * bool(taps)
        return f" Some taps that are outside a limit today get worse: {'; '.join(worse)}." * bool(worse)

    @property
    def holds(self) -> bool:
        return not self.breaches

    @property
    def reason(self) -> str:
        first = {each.criterion: each.words for each in reversed(self.breaches)}
        return "; ".join(reversed(first.values()))

    def rejection(self, label: str) -> Notice:
        names = dict.fromkeys(name for each in self.breaches for name in each.names)
        return note("not-confirmed", f"{label} is not recommended: {self.reason}.", elements=names)


def judged_taps(network: Network) -> Flags:
    """The junctions that draw water, by a demand or through an emitter."""
    return taps(network) | ((network.nodes.emitter > 0) & (network.nodes.kind == NodeKind.JUNCTION))


class Confirmation:
    def __init__(self, today: Operated, bounds: Bounds, counted: Flags | bool = False) -> None:
        """`counted` are the nodes that the answer's own figures count as taps. They are judged too."""
        self.today, self.bounds, self.taps = today, bounds, judged_taps(today.network) | counted

    def __call__(
        self,
        changed: Operated,
        waive: Collection[str] = (),
        quality: bool = True,
        stretches: Sequence[str] = STRETCHES,
        shifts: bool = False,
    ) -> Verdict:
        """The dearer steps are run only while the change holds. Breaches of the criteria in `waive` are only listed.

        With only some `stretches` a change can be ruled out, but not recommended.
        """
        steps: list[Callable[[], Iterable[Breach]]] = []
        if not changed.has_flows_of(self.today):
            steps += [partial(self._stretch, changed, name) for name in stretches]
        steps += [lambda: self._water(changed, shifts)] * quality
        found: list[Breach] = []
        done = 0
        while done < len(steps) and all(each.criterion in waive for each in found):
            found += steps[done]()
            done += 1
        breaches, waived = ([each for each in found if (each.criterion in waive) == kept] for kept in (False, True))
        worsened = list(self._worsened(changed)) if shifts and quality and not found else []
        return Verdict(changed, breaches, waived, quality and done == len(steps), worsened)

    def first(
        self, candidates: Iterable[Candidate], apply: Callable[[Candidate], Operated], waive: Collection[str] = ()
    ) -> tuple[Candidate | None, Verdict | None, list[tuple[Candidate, Verdict]]]:
        """The first candidate that holds, its verdict, and those rejected before it."""
        rejected: list[tuple[Candidate, Verdict]] = []
        for candidate in candidates:
            if (verdict := self(apply(candidate), waive)).holds:
                return candidate, verdict, rejected
            rejected.append((candidate, verdict))
        return None, None, rejected

    def allowed(self, criterion: str, today: Floats, wanders: bool = False) -> Floats:
        """The limit at each node or link, given its value today. NaN where there is none."""
        own = _CRITERIA[criterion]
        limit = getattr(self.bounds, own.bound) if own.bound else 0.0
        limits = np.full(len(today), np.nan if limit is None else float(limit))
        if criterion != "velocity":
            limits[~self.taps] = np.nan
        if criterion == "min_pressure":  # A junction without demand need only stay under pressure.
            others = ~self.taps & (self.today.network.nodes.kind == NodeKind.JUNCTION)
            limits[others] = np.minimum(today[others] - NOISE_M, 0.0)
        noise = np.clip(_WANDERING_SHARE * today, own.noise, _WANDERING_FACTOR * own.noise) if wanders else own.noise
        return np.where(own.sign * (today - limits) > _ROUNDING, today + own.sign * noise, limits)

    def strictest(self, criterion: str) -> Floats:
        """The same for pressure or velocity, in whichever stretch allows least."""
        each = [self.allowed(criterion, getattr(own, _FIELDS[criterion])) for own in self.today.stretches.values()]
        return np.asarray((np.fmax if _CRITERIA[criterion].sign < 0 else np.fmin).reduce(each))

    def table(self, verdict: Verdict) -> pd.DataFrame:
        """Today's worst value of each criterion beside the advised one."""
        moves_water = verdict.run is self.today or not verdict.run.has_flows_of(self.today)
        before, after = (
            (run.hydraulic_figures(self.taps) if moves_water else {})
            | (run.quality_figures(self.taps) if verdict.has_quality else {})
            for run in (self.today, verdict.run)
        )
        broken, rows = {each.criterion for each in (*verdict.breaches, *verdict.waived)}, []
        for name, value in after.items():
            own = _CRITERIA[name]
            limit = getattr(self.bounds, own.bound) if own.bound else 0.0
            if limit is not None and np.isfinite(value):
                is_outside = value <= 0 if name == "tanks" else own.sign * (value - limit) > _ROUNDING
                result = "broken" if name in broken else "no worse" if is_outside else "kept"
                rows.append((own.label, limit, before[name], value, result))
        return pd.DataFrame(rows, columns=["criterion", "limit", "today", "advised", "result"])

    def summary(self, verdict: Verdict) -> dict[str, Any]:
        return {
            "holds": verdict.holds,
            "criteria": self.table(verdict).to_dict("records"),
            "breaches": [each.as_record() for each in (*verdict.breaches, *verdict.waived)],
            "worsened": [each._asdict() for each in verdict.worsened],
        }

    def sentence(self, verdict: Verdict) -> str:
        if not verdict.holds:
            return f"Carried out, this does not hold: {verdict.reason}."
        result = verdict.run.result if verdict.has_quality else None
        is_steady = (
            result is not None
            and result.mode == "steady"
            and (result.network.tanks or schedule_of(result.network).varies)
        )
        if verdict.run.has_flows_of(self.today):
            over = "on today's flows"
        elif "long_run" not in self.today.stretches:
            over = "as far as today's operation can be run"
        elif self.today.hydraulics.operation.obstacle:
            over = "over the file's own period, as today's operation has no cycle"
        else:
            over = "over the whole operating cycle"
        but = f", except that {'; '.join(each.words for each in verdict.waived)}" * bool(verdict.waived)
        steady = " Water quality was judged in steady flow only." * bool(is_steady)
        but += ", except at the taps that are named" * bool(verdict.worsened)
        return f"Carried out {over}, this breaks no limit that holds today and makes no broken one worse{but}.{steady}"

    def _stretch(self, changed: Operated, name: str) -> Iterator[Breach]:
        if (before := self.today.stretches.get(name)) is None:
            return
        try:
            after: Extremes = getattr(changed, name) or changed.long_run
        except HydraulicsError as error:
            why = error.notice.message.removeprefix(f"{changed.network.name}: ").partition(". ")[0].rstrip(".")
            yield Breach("operation", f"it cannot be run ({why})", error.notice.elements)
            return
        had_cycle = name == "long_run" and not self.today.hydraulics.operation.obstacle
        if had_cycle and (obstacle := changed.hydraulics.operation.obstacle):
            yield Breach("operation", f"in the long run {obstacle.partition('. ')[0].rstrip('.')}", during=after)
            return
        yield from self._tanks(before, after, name != "long_run")
        for criterion, values in _FIELDS.items():
            today = getattr(before, values)
            yield from self._judged(criterion, today, getattr(after, values), self.allowed(criterion, today), after)

    def _tanks(self, before: Extremes, after: Extremes, is_opening: bool) -> Iterator[Breach]:
        network = self.today.network
        ids = [network.nodes.ids[tank.node] for tank in network.tanks]
        emptier = after.empty_share - np.where(before.empty_share > 0, before.empty_share + 0.02, 0.0)
        if names := _worst_first(ids, emptier):
            hour = after.empty_at_h[ids.index(names[0])]
            when = f" at hour {hour:.3g}" * (len(names) == 1) if is_opening else " in the long run"
            yield Breach("tanks", f"tank {some_of(names)} runs empty{when}", names, emptier.clip(0), after)
        lack_m = self.bounds.tank_reserve_share * self.today.overall("reserve_m", True) - EMPTY_M - after.reserve_m
        if names := _worst_first(ids, lack_m):
            yield Breach("tanks", f"tank {some_of(names)} loses too much of its reserve", names, lack_m.clip(0), after)
        noise_m3 = 0.02 * np.abs(before.gain_m3_day) + 1e-3 * before.flows.tank_capacity_m3
        loss = before.gain_m3_day.clip(max=0) - noise_m3 - after.gain_m3_day
        if names := _worst_first(ids, loss):
            yield Breach("tanks", f"tank {some_of(names)} does not recover its level", names, loss.clip(0), after)

    def _water(self, changed: Operated, shifts: bool = False) -> Iterator[Breach]:
        if changed.result is None and self.today.result is not None:
            yield Breach("operation", "its water quality cannot be run")
        wanders = not changed.has_flows_of(self.today) and (self.today.wanders or changed.wanders)
        for criterion, quantity in _QUANTITIES.items():
            own, before = _CRITERIA[criterion], self.today.worst(quantity)
            allowed = self.allowed(criterion, before, wanders)
            if shifts and (fails := self.taps & self._outside(criterion, self.today)).any():
                allowed[fails] = own.sign * (own.sign * allowed[fails]).max()
            found = list(self._judged(criterion, before, changed.worst(quantity), allowed))
            yield from found or (self._more_outside(criterion, changed) if shifts else ())

    def _outside(self, criterion: str, run: Operated) -> Flags:
        own = _CRITERIA[criterion]
        limit = getattr(self.bounds, own.bound)
        return own.sign * (run.worst(_QUANTITIES[criterion]) - (np.nan if limit is None else limit)) > _ROUNDING

    def _more_outside(self, criterion: str, changed: Operated) -> Iterator[Breach]:
        """No tap has left the limit, but more may be drawn at those that are outside it."""
        if self.today.result is None or changed.result is None:
            return
        before, after = (
            float(np.average(self._outside(criterion, run), weights=np.maximum(result.nodes.demand_l_s, 1e-12)))
            for run, result in ((self.today, self.today.result), (changed, changed.result))
        )
        if after > before + _ROUNDING:
            what = _CRITERIA[criterion].breach.partition(" ")[0]
            yield Breach(criterion, f"the demand outside the limit on {what} rises from {before:.2%} to {after:.2%}")

    def _worsened(self, changed: Operated) -> Iterator[Worsened]:
        index = self.today.network.nodes.index
        for breach in self._water(changed):
            before, after = (run.worst(_QUANTITIES[breach.criterion]) for run in (self.today, changed))
            for name in breach.names:
                yield Worsened(breach.criterion, name, float(before[index[name]]), float(after[index[name]]))

    def _judged(
        self, criterion: str, before: Floats, after: Floats, allowed: Floats, during: Extremes | None = None
    ) -> Iterator[Breach]:
        own, network = _CRITERIA[criterion], self.today.network
        excess = np.nan_to_num(own.sign * (after - allowed) - _ROUNDING).clip(0)
        ids = network.links.ids if criterion == "velocity" else network.nodes.ids
        if names := _worst_first(ids, excess):
            worst = int(excess.argmax())
            limit = self.allowed(criterion, np.full(len(before), np.nan))[worst]
            beside = [
                f"{name} {own.figure(value)}"
                for name, value in (("today", before[worst]), ("limit", limit or np.nan))
                if np.isfinite(value)
            ]
            others = f", and at {len(names) - 1:,} more" * (len(names) > 1)
            today = f" ({', '.join(beside)})" * bool(beside)
            place = names[0] if criterion == "velocity" else called(names[0])
            yield Breach(
                criterion,
                f"{own.breach.format(own.figure(after[worst]))} at {place}{today}{others}",
                names,
                excess,
                during,
            )


def _worst_first(ids: Sequence[str], excess: Floats) -> list[str]:
    return [ids[at] for at in np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > 0)]]
