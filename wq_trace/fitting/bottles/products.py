"""Fit by-products on the fitted chlorine: as yields, and THM also by Zhu et al.'s law (equations 18, 19 and 31)."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from wq_trace.errors import InputError
from wq_trace.fitting.bottles.decay import LEAST_SPAN_C, Bottles
from wq_trace.fitting.bottles.estimates import Estimate, Misfit, Range, Values, estimate
from wq_trace.kinetics.thm import thm_after
from wq_trace.network.model import Floats, Ints
from wq_trace.notices import Notice, note, warning

THM, HAA5 = "thm_ug_l", "haa5_ug_l"
YIELDS = {THM: "thm_yield_ug_mg", HAA5: "haa5_yield_ug_mg"}
NAMES = {THM: "THM", HAA5: "HAA5"}
_THMFP_HOUR, _THMFP_WITHIN_H = 72.0, 4.0


@dataclass(frozen=True, eq=False)
class Formation:
    """One law of one by-product. `held` are the values that it needs and that were not fitted."""

    law: str  # "thmfp" or "yield"
    estimate: Estimate
    held: dict[str, float]


def formed(bottles: Bottles, quantity: str, values: Values, series: Ints, hours: Floats) -> Floats:
    """By the yield if `values` has it, and else by the THMFP law, with the logarithm of k20."""
    held = bottles.held(values, series, hours)
    starts = np.array([values.get(f"first{each}", 0.0) for each in series])
    if YIELDS[quantity] in values:
        return starts + values[YIELDS[quantity]] * held.used
    rate = np.exp(values["k20"]) * values["mu"] ** (bottles.readings.temperature_c[series] - 20)
    pulls = rate * _exposure(bottles, values, series, hours, held.exposure)
    thmfp, m = values["thmfp_ug_l"], values["m"]
    return np.array([thm_after(start, thmfp, pull, m) for start, pull in zip(starts, pulls, strict=True)])


def _exposure(bottles: Bottles, values: Values, series: Ints, hours: Floats, integrated: Floats) -> Floats:
    if bottles.given.thm_exposure == "integrated":
        return integrated
    return np.array([values[f"dose{each}"] for each in series]) * hours


class Product:
    """The readings of one by-product, and the fits to them."""

    def __init__(self, bottles: Bottles, quantity: str, decay: Estimate, notices: list[Notice]) -> None:
        self._bottles, self._quantity, self._decay, self._notices = bottles, quantity, decay, notices
        series, hours, observed = bottles.rows(quantity)
        readings, name = bottles.readings, NAMES[quantity]
        for each in np.unique(series):
            if f"dose{each}" not in decay.values:
                raise InputError(
                    f"{readings.name}: bottle {readings.names[each]!r} has {name} but no chlorine reading. "
                    "Add its chlorine at hour 0.",
                    code="bottle-table",
                )
        if len(set(series) - set(series[hours == 0])):
            message = f"Bottles with no {name} reading at hour 0 were taken to start with none."
            notices.append(warning("bottle-reading", message))
        # A zero at hour 0 is a statement, not a measurement.
        measured = (hours > 0) | (observed > 0)
        self._series, self._hours, self._observed = series[measured], hours[measured], observed[measured]
        at_start = (hours == 0) & measured
        self._starts = {
            f"first{each}": Range(value, 0, np.inf)
            for each, value in zip(series[at_start], observed[at_start], strict=True)
        }

    def fits(self, thm_law: str, fit_thmfp: bool) -> list[Formation]:
        """The law to use first, then any other that was fitted."""
        given, by_yield = self._bottles.given, self._by_yield()
        if self._quantity == HAA5 or thm_law == "yield" or given.is_chloramine:
            found = [by_yield]
        elif thm_law == "thmfp" or fit_thmfp or given.thmfp_ug_l is not None:
            thmfp = None if fit_thmfp else given.thmfp_ug_l or self._thmfp_at_72_hours() or self._refuse()
            found = self._with_potential_first(self._by_potential(thmfp), by_yield)
        else:
            found = self._chosen(by_yield)
        if found[0] is None:
            name = NAMES[self._quantity]
            message = f"There are too few {name} readings above zero, so {name} was not fitted. Measure at more times."
            self._notices.append(warning(f"{name.lower()}-not-fitted", message))
            return []
        return [each for each in found if each is not None]

    def _chosen(self, by_yield: Formation | None) -> list[Formation | None]:
        """The THMFP law, unless the yield does better and no potential would turn that round."""
        thmfp = self._thmfp_at_72_hours()
        usual, free = self._by_potential(thmfp) if thmfp else None, self._by_potential(None)
        if by_yield and not (free and by_yield.estimate.is_beaten_by(free.estimate)):
            own, other = by_yield.estimate, usual and usual.estimate
            if not other or own.cost / own.freedom <= other.cost / other.freedom:
                reason = "fits better than" if other else "needs fewer readings than"
                message = f"The study takes THM as a yield on the chlorine used, which {reason} the THMFP law."
                self._notices.append(note("thm-as-yield", message, "thm_law=thmfp"))
                return [by_yield, usual]
        if thmfp is None:
            self._refuse()
        return self._with_potential_first(usual, by_yield, free)

    def _with_potential_first(
        self, used: Formation | None, by_yield: Formation | None, free: Formation | None = None
    ) -> list[Formation | None]:
        if used is None:
            return [None]
        warmth = self._warmth().mean()
        if "mu" in used.held and abs(warmth - 20) > 1:
            message = (
                f"THM was followed only near {warmth:.1f} °C, so its rate rests on the published factor of "
                f"{used.held['mu']} a degree."
            )
            self._notices.append(warning("one-temperature", message))
        if "thmfp_ug_l" in used.held and used.estimate.freedom > 2:
            free = free or self._by_potential(None)
            if free and used.estimate.is_beaten_by(free.estimate):
                message = (
                    f"A formation potential of {free.estimate.values['thmfp_ug_l']:.3g} µg/L fits clearly better than "
                    f"the {used.held['thmfp_ug_l']:.3g} used, so the rate and order of THM formation are biased "
                    "beyond their intervals. Consider fitting it."
                )
                self._notices.append(warning("thmfp-kept", message, "fit_thmfp=True"))
        return [used, by_yield]

    def _misfit(self, held: Values) -> Misfit:
        rows = self._series, self._hours
        return lambda values: formed(self._bottles, self._quantity, {**held, **values}, *rows) - self._observed

    def _warmth(self) -> Floats:
        return self._bottles.readings.temperature_c[self._series[self._hours > 0]]

    def _by_yield(self) -> Formation | None:
        used = self._bottles.held(self._decay.values, self._series, self._hours).used
        if len(used) < len(self._starts) + 2 or used.max() < 1e-3 or not self._observed[self._hours > 0].any():
            return None
        own = {YIELDS[self._quantity]: Range(self._observed.max() / used.max(), 0, 1e5)}
        return Formation("yield", estimate(self._misfit({}), self._starts | own, self._decay), {})

    def _by_potential(self, thmfp: float | None) -> Formation | None:
        """Without `thmfp`, it is fitted too."""
        top, ranges, held = float(self._observed.max()), dict(self._starts), {}
        if np.ptp(self._warmth()) >= LEAST_SPAN_C:
            ranges["mu"] = Range(1.07, 0.5, 2)
        else:
            held["mu"] = self._bottles.given.mu
        if thmfp is None:
            ranges["thmfp_ug_l"] = Range(1.2 * top, top / 2, min(20 * top, 1e6))
        else:
            held["thmfp_ug_l"] = thmfp
        rows = self._decay.values, self._series, self._hours
        exposure = _exposure(self._bottles, *rows, self._bottles.held(*rows).exposure)
        if len(exposure) < len(ranges) + 3 or not (top and exposure.any()):
            return None

        def from_order(m: float) -> Estimate:
            """k20 spans decades as m changes, so its logarithm is fitted, from where the curve is half way."""
            log_k20 = (1 - m) * np.log(thmfp or 1.2 * top) - np.log(np.median(exposure[exposure > 0]))
            own = {"k20": Range(log_k20, -40, 13), "m": Range(m, 0.1, 5)}
            return estimate(self._misfit(held), ranges | own, self._decay)

        return Formation("thmfp", min(map(from_order, (1.1, 2.0, 3.0)), key=lambda each: each.cost), held)

    def _thmfp_at_72_hours(self) -> float | None:
        """From the bottles nearest to 20 °C."""
        then = (np.abs(self._hours - _THMFP_HOUR) <= _THMFP_WITHIN_H) & (self._observed > 0)
        if not then.any():
            return None
        away = np.abs(self._bottles.readings.temperature_c[self._series[then]] - 20)
        return float(self._observed[then][away <= away.min() + 1].mean())

    def _refuse(self) -> NoReturn:
        message = (
            f"{self._bottles.readings.name} has no THM reading at 72 hours to take as the formation potential. "
            "Give the potential, have it fitted, or take THM as a yield."
        )
        raise InputError(message, "thmfp", "fit_thmfp=True", "thm_law=yield", code="no-thmfp")
