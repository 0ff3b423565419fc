"""Fit each law of bulk decay to the bottles, try it at doses that it has not seen, and choose one."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wq_trace.errors import FitError, InputError
from wq_trace.fitting.bottles.estimates import Estimate, Misfit, Range, Values, estimate
from wq_trace.fitting.bottles.readings import Readings
from wq_trace.kinetics.bottle import bottle
from wq_trace.network.model import Floats, Ints
from wq_trace.notices import Notice, note, warning
from wq_trace.settings import Settings
from wq_trace.settings.schema import REACTANT_RATES, REACTANTS
from wq_trace.simulation.laws import chloramine_l_mg_h
from wq_trace.wording import suggestion

CHLORINE = "chlorine_mg_l"
FIRST_ORDER, SECOND_ORDER, TWO_REACTANT = "bulk", "second-order", "two-reactant"
# Simplest first: each law's name in words, and its parameters.
LAWS = {
    FIRST_ORDER: ("first order", ("bulk_per_day",)),
    SECOND_ORDER: ("second order", ("second_order_l_mg_day",)),
    TWO_REACTANT: ("two reactants", (*REACTANT_RATES, *REACTANTS)),
}
LEAST_SPAN_C = 3.0  # temperatures closer than this say nothing about their effect
_SAME_DOSE = 1.25  # as a ratio
_MOST_DOSES_LEFT_OUT = 6
_MOST_STEPS = 40  # Where a simpler law is true, two reactants creep toward it without end.
_CLEAR_GAIN = 0.9  # The misses of one bottle run together, so that a test of chance alone is too easily passed.


class Held(NamedTuple):
    chlorine: Floats
    used: Floats
    exposure: Floats  # mg·h/L


@dataclass(frozen=True, eq=False)
class Bottles:
    """The bottles of one table. `given` says which disinfectant they hold, and in what water."""

    readings: Readings
    given: Settings

    def rows(self, quantity: str) -> tuple[Ints, Floats, Floats]:
        rows = self.readings.table.dropna(subset=quantity)
        return rows.series.to_numpy(), rows.hour.to_numpy(), rows[quantity].to_numpy()

    def held(self, values: Values, series: Ints, hours: Floats) -> Held:
        """Under the law whose parameters `values` has. Those of the two reactants are logarithms."""
        found = np.empty((3, len(hours)))
        fast, slow, fast_mg_l, slow_mg_l = (np.exp(values.get(name, -np.inf)) for name in LAWS[TWO_REACTANT][1])
        for each in set(series.tolist()):
            warmth, own = values.get("theta", 1.0) ** (self.readings.temperature_c[each] - 20), series == each
            found[:, own] = bottle(
                hours[own],
                values[f"dose{each}"],
                bulk_per_day=warmth * values.get("bulk_per_day", 0.0),
                second_order_l_mg_h=warmth * values.get("second_order_l_mg_day", 0.0) / 24 + self._chloramine[each],
                fast_l_mg_h=warmth * fast,
                slow_l_mg_h=warmth * slow,
                fast_mg_l=fast_mg_l,
                slow_mg_l=slow_mg_l,
            )
        return Held(*found)

    @cached_property
    def _chloramine(self) -> list[float]:
        waters = (self.given.model_copy(update={"temperature_c": each}) for each in self.readings.temperature_c)
        return [chloramine_l_mg_h(water) for water in waters]

    @cached_property
    def followed(self) -> Ints:
        """The series whose chlorine was read at more than one time."""
        series, hours, _ = self.rows(CHLORINE)
        return np.array([each for each in np.unique(series) if np.ptp(hours[series == each]) > 0], dtype=int)

    @cached_property
    def dose_mg_l(self) -> Floats:
        """Of each series: the dose that the table states, or else its highest reading."""
        table = self.readings.table.groupby("series").max()
        return np.asarray(table.dose_mg_l.fillna(table[CHLORINE]), dtype=float)

    @cached_property
    def doses(self) -> list[Ints]:
        """The followed series, in groups of about one dose, from the lowest."""
        groups: list[list[int]] = []
        for each in sorted(self.followed, key=lambda each: self.dose_mg_l[each]):
            if not groups or self.dose_mg_l[each] > _SAME_DOSE * self.dose_mg_l[groups[-1][0]]:
                groups.append([])
            groups[-1].append(each)
        return [np.array(group) for group in groups]


@dataclass(frozen=True, eq=False)
class Trial:
    law: str
    estimate: Estimate
    left_out: dict[float, Floats]  # by dose: the misses of a fit to the other doses

    @property
    def left_out_rmse(self) -> float | None:
        return float(np.sqrt(np.mean(np.concatenate([*self.left_out.values()]) ** 2))) if self.left_out else None


def check_law_name(name: str, given: Settings) -> None:
    known = ["auto", *LAWS]
    if name not in known:
        message = f"The model is {name!r}, but it must be one of: {', '.join(known)}.{suggestion(name, known)}"
        raise InputError(message, "model", code="bad-setting")
    if given.is_chloramine and name not in ("auto", FIRST_ORDER):
        message = f"The {name} model is a law of free chlorine, and chloramine has its own. Keep one."
        raise InputError(message, "model", "disinfectant", code="rival-laws")


def compare_laws(bottles: Bottles, wanted: str, notices: list[Notice]) -> tuple[Trial, list[Trial]]:
    """The law to use, and all that the readings are enough for. First order comes first."""
    trials, rivals = [], LAWS if wanted != FIRST_ORDER and not bottles.given.is_chloramine else [FIRST_ORDER]
    for law in rivals:
        if found := _fit(bottles, law, np.unique(bottles.rows(CHLORINE)[0])):
            trials.append(Trial(law, found, _left_out(bottles, law)))
        elif law in (FIRST_ORDER, wanted):
            remedy = "three or more times" if law == FIRST_ORDER else "more times, or choose a simpler model"
            raise FitError(
                f"{bottles.readings.name} has too few chlorine readings to fit. Measure each bottle at {remedy}.",
                code="too-few-samples",
            )
    best = trials[0]
    for trial in trials[1:]:
        best = trial if _is_clearly_better(trial, best) else best
    chosen = next((trial for trial in trials if trial.law == wanted), best)
    notices += _choice_notices(bottles, chosen, best, trials[0], wanted != "auto")
    return chosen, trials


def _is_clearly_better(trial: Trial, simpler: Trial) -> bool:
    own, other = trial.estimate, simpler.estimate
    # With two doses, leaving one out asks a law to learn the effect of dose from a single dose.
    is_tried = len(trial.left_out) > 2 and trial.left_out.keys() == simpler.left_out.keys()
    carries_over = not is_tried or (trial.left_out_rmse or 0) <= (simpler.left_out_rmse or 0)
    return other.is_beaten_by(own) and own.rmse < _CLEAR_GAIN * other.rmse and carries_over


def _misfit(bottles: Bottles, among: Ints) -> Misfit:
    series, hours, observed = _rows_of(bottles, among)

    def misfit(values: Values) -> Floats:
        # `shape` bends time, only to test whether a law has the right form.
        bent = hours.max() * (hours / hours.max()) ** values["shape"] if "shape" in values else hours
        return bottles.held(values, series, bent).chlorine - observed

    return misfit


def _rows_of(bottles: Bottles, among: Ints) -> tuple[Ints, Floats, Floats]:
    series, hours, observed = bottles.rows(CHLORINE)
    kept = np.isin(series, among)
    return series[kept], hours[kept], observed[kept]


def _fit(bottles: Bottles, law: str, among: Ints) -> Estimate | None:
    """None if these series have too few readings."""
    series, hours, observed = _rows_of(bottles, among)
    ranges = {f"dose{each}": Range(observed[series == each].max(), 0, np.inf) for each in among}
    warmth = bottles.readings.temperature_c[np.intersect1d(among, bottles.followed)]
    if len(warmth) and np.ptp(warmth) >= LEAST_SPAN_C:
        ranges["theta"] = Range(1.05, 0.8, 1.5)
    if not len(warmth) or len(observed) <= len(ranges) + len(LAWS[law][1]) or not observed.any():
        return None
    misfit, top = _misfit(bottles, among), float(observed.max())
    if law != TWO_REACTANT:
        start = 24 / hours.max() / (top if law == SECOND_ORDER else 1)
        return estimate(misfit, ranges | {LAWS[law][1][0]: Range(start, 0, 1e4)})

    lost = max(*(np.ptp(observed[series == each]) for each in among), 0.01 * top)
    first_h, last_h = hours[hours > 0].min(), hours.max()
    # A reactant that is spent before any reading cannot be told from a lower dose.
    fastest = 10 / (first_h * min(observed[series == each].max() or top for each in among))

    def from_start(fast_h: float, slow_share: float) -> Estimate:
        starts = 1 / (top * fast_h), 1 / (top * last_h * slow_share), lost / 3, lost * slow_share
        bounds = (1e-6, fastest), (1e-7, fastest), (1e-4, 100), (1e-4, 100)
        own = zip(LAWS[law][1], starts, bounds, strict=True)
        logarithms = {name: Range(*np.log([start, *ends])) for name, start, ends in own}
        return estimate(misfit, ranges | logarithms, steps=_MOST_STEPS)

    found = min(from_start(2 * first_h, 1), from_start((first_h * last_h) ** 0.5, 3), key=lambda each: each.cost)
    if found.values["fast_l_mg_h"] >= found.values["slow_l_mg_h"]:
        return found
    swapped = dict(zip(LAWS[law][1], (*REACTANT_RATES[::-1], *REACTANTS[::-1]), strict=True))
    starts = {name: own._replace(start=found.values[swapped.get(name, name)]) for name, own in found.ranges.items()}
    return estimate(misfit, starts, steps=_MOST_STEPS)


def _left_out(bottles: Bottles, law: str) -> dict[float, Floats]:
    """A bottle that is left out gives only its first reading, and must be at a temperature that the others cover."""
    misses, doses, warmth = {}, bottles.doses, bottles.readings.temperature_c
    tried = np.linspace(0, len(doses) - 1, min(len(doses), _MOST_DOSES_LEFT_OUT)).round().astype(int)
    for hidden in [doses[at] for at in tried if len(doses) > 1]:
        others = np.setdiff1d(bottles.followed, hidden)
        beyond = np.abs(warmth[hidden] - warmth[hidden].clip(warmth[others].min(), warmth[others].max()))
        if len(covered := hidden[beyond < LEAST_SPAN_C]) and (found := _fit(bottles, law, others)):
            own = [_misses_after_first(bottles, found.values, each) for each in covered]
            misses[round(float(bottles.dose_mg_l[hidden].mean()), 3)] = np.concatenate(own)
    return misses


def _misses_after_first(bottles: Bottles, values: Mapping[str, float], each: int) -> Floats:
    from scipy.optimize import brentq

    series, hours, observed = _rows_of(bottles, np.array([each]))
    first = hours == hours.min()

    def misses(dose: float) -> Floats:
        return bottles.held({**values, f"dose{each}": dose}, series, hours).chlorine - observed

    most = 100 * observed.max() + 200
    dose = most if misses(most)[first].mean() < 0 else brentq(lambda dose: misses(dose)[first].mean(), 0, most)
    return misses(dose)[~first]


def _choice_notices(bottles: Bottles, chosen: Trial, best: Trial, first_order: Trial, is_forced: bool) -> list[Notice]:
    found, fitted, notices = chosen.estimate, LAWS[chosen.law][0], []
    warmth = bottles.readings.temperature_c[bottles.followed].mean()
    if "theta" not in found.values and abs(warmth - 20) > 1:
        message = (
            f"Chlorine was followed only near {warmth:.1f} °C, so its decay is that at this temperature, not at "
            "20 °C. Test at a second temperature to measure its effect."
        )
        notices.append(warning("one-temperature", message))
    if len(bottles.doses) == 1 and chosen.law != FIRST_ORDER:
        message = (
            f"All bottles had about {bottles.dose_mg_l[bottles.followed].mean():.2g} mg/L, so the law is not known "
            "to hold at another dose. Add bottles at half and at twice that dose."
        )
        notices.append(warning("one-dose", message))
    if chosen is not best and _is_clearly_better(best, chosen):
        message = (
            f"The readings follow {LAWS[best.law][0]} clearly better than {fitted}: they are missed by "
            f"{best.estimate.rmse:.2g} mg/L against {found.rmse:.2g}."
        )
        notices.append(warning("better-law", message, f"model={best.law}"))
    elif chosen is first_order and found.freedom > 2:
        misfit = _misfit(bottles, np.unique(bottles.rows(CHLORINE)[0]))
        if found.is_beaten_by(estimate(misfit, found.as_start() | {"shape": Range(1, 0.1, 5)})):
            law = "chloramine's decay with a first-order term" if bottles.given.is_chloramine else "first-order decay"
            message = (
                f"Chlorine does not follow {law}: the readings bend away from the curve. If it falls fast "
                "at first, leave out the hours that pass before the water enters the network."
            )
            notices.append(warning("not-first-order", message, *["model=auto"] * is_forced))
    elif chosen is not first_order and chosen is best:
        message = (
            f"Chlorine does not follow first-order decay, so the study uses {fitted}. The best first-order rate is "
            "given only for comparison."
        )
        notices.append(note("not-first-order", message))
    return notices
