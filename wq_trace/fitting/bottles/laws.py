"""Fit bulk decay, and then THM formation, to water held in bottles (Zhu et al., equations 18, 19 and 31)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.errors import FitError, InputError
from wq_trace.fitting.bottles.estimates import Estimate, Range, Values, estimate
from wq_trace.fitting.bottles.readings import Readings
from wq_trace.kinetics.thm import thm_after
from wq_trace.network.model import Floats, Ints
from wq_trace.notices import Notice, as_json, warning
from wq_trace.settings import Settings
from wq_trace.wording import count_of

FIT_FORMAT = 1
_CHLORINE, _THM = "chlorine_mg_l", "thm_ug_l"
_UNITS = {
    "bulk_per_day": "1/day",
    "theta": "",
    "k20": "(µg/L)^(1-m) / (mg/L · h)",
    "m": "",
    "mu": "",
    "thmfp_ug_l": "µg/L",
}
_LEAST_SPAN_C = 3.0  # temperatures closer than this say nothing about their effect
_THMFP_HOUR, _THMFP_WITHIN_H = 72.0, 4.0
_FEW_SPARE_READINGS = 5
_WIDEST = {"bulk_per_day": 3.0, "theta": 1.1, "k20": 10.0, "m": 2.0, "mu": 1.1, "thmfp_ug_l": 1.5}  # upper / lower


@dataclass(frozen=True, eq=False)
class BottleFit:
    """`study` holds the fitted values, for `run(network, study=...)`. `fit` is the content of fit.json."""

    study: Settings = field(repr=False)
    fit: dict[str, Any]
    # bottle, hour, temperature_c, quantity, observed, predicted, residual
    residuals: pd.DataFrame = field(repr=False)
    # series, bottle, temperature_c, quantity, hour, predicted: the fitted lines, for drawing
    curves: pd.DataFrame = field(repr=False)


@dataclass(frozen=True, eq=False)
class _Laws:
    """Both laws for the bottles of one table. A parameter that `values` lacks keeps the value in `given`."""

    readings: Readings
    given: Settings

    def rows(self, quantity: str) -> tuple[Ints, Floats, Floats]:
        rows = self.readings.table.dropna(subset=quantity)
        return rows.series.to_numpy(), rows.hour.to_numpy(), rows[quantity].to_numpy()

    def chlorine(self, values: Values, series: Ints, hours: Floats) -> Floats:
        decayed = self._rate_per_hour(values)[series] * hours
        if "shape" in values:  # only to test whether first order is enough
            decayed = np.abs(decayed) ** values["shape"]
        return self._per_series(values, "dose")[series] * np.exp(-decayed)

    def exposure(self, values: Values, series: Ints, hours: Floats) -> Floats:
        from scipy.special import exprel

        at_first_level = self._per_series(values, "dose")[series] * hours
        if self.given.thm_exposure == "inlet":
            return at_first_level
        return at_first_level * exprel(-self._rate_per_hour(values)[series] * hours)

    def thm(self, values: Values, series: Ints, hours: Floats) -> Floats:
        rate = np.exp(values["k20"]) * values.get("mu", self.given.mu) ** (self.readings.temperature_c - 20)
        pulls = rate[series] * self.exposure(values, series, hours)
        thmfp, starts = values.get("thmfp_ug_l", self.given.thmfp_ug_l), self._per_series(values, "first_thm")[series]
        return np.array(
            [thm_after(start, thmfp or 0.0, pull, values["m"]) for start, pull in zip(starts, pulls, strict=True)]
        )

    def _rate_per_hour(self, values: Values) -> Floats:
        return values["bulk_per_day"] / 24 * values.get("theta", 1.0) ** (self.readings.temperature_c - 20)

    def _per_series(self, values: Values, name: str) -> Floats:
        return np.array([values.get(f"{name}{series}", 0.0) for series in range(len(self.readings.names))])


def fit_bottles(readings: Readings, given: Settings, fit_thmfp: bool) -> BottleFit:
    """`given` supplies `thm_exposure` and perhaps `thmfp_ug_l`."""
    laws, notices = _Laws(readings, given), list(readings.notices)
    decay = _fit_chlorine(laws, notices)
    stages, held = {_CHLORINE: decay}, {}
    if laws.rows(_THM)[1].any():
        if given.thmfp_ug_l is None and not fit_thmfp:
            laws = _Laws(readings, given.model_copy(update={"thmfp_ug_l": _thmfp_at_72_hours(laws)}))
        if formation := _fit_thm(laws, decay, fit_thmfp, notices):
            stages[_THM] = formation
            held = {name: getattr(laws.given, name) for name in ("mu", "thmfp_ug_l") if name not in formation.values}
    elif fit_thmfp or given.thmfp_ug_l is not None:
        notices.append(warning("thm-not-fitted", "There is no THM reading after hour 0, so only chlorine was fitted."))

    parameters: dict[str, Any] = {}
    for quantity, stage in stages.items():
        own = {name: stage.entry(name, unit, name == "k20") for name, unit in _UNITS.items() if name in stage.values}
        notices += _doubts(stage, own, "THM" if quantity == _THM else "chlorine")
        parameters |= own
    study = {name: entry["value"] for name, entry in parameters.items()} | held
    if "theta" not in parameters:
        study["temperature_c"] = round(float(readings.temperature_c.mean()), 2)
    for name, value in held.items():
        parameters[name] = {"value": value, "stderr": None, "unit": _UNITS[name], "lower": None, "upper": None}
    values = {name: value for stage in stages.values() for name, value in stage.values.items()}
    residuals, curves = _tables(laws, values, list(stages))
    fit = {
        "format": FIT_FORMAT,
        "model": "bottles",
        "parameters": parameters,
        "fixed": list(held),
        "thm_exposure": given.thm_exposure,
        "n": len(residuals),
        "quantities": {
            quantity: {"n": len(stage.residuals), "rmse": float(np.sqrt(np.mean(stage.residuals**2)))}
            for quantity, stage in stages.items()
        },
        "bottles": [
            {"bottle": name, "temperature_c": float(warmth), "first_chlorine_mg_l": values.get(f"dose{series}")}
            for series, (name, warmth) in enumerate(zip(readings.names, readings.temperature_c, strict=True))
        ],
        **as_json(notices),
        "evaluations": sum(stage.evaluations for stage in stages.values()),
    }
    return BottleFit(Settings(thm_exposure=given.thm_exposure, **study), fit, residuals, curves)


def _fit_chlorine(laws: _Laws, notices: list[Notice]) -> Estimate:
    series, hours, observed = laws.rows(_CHLORINE)
    followed = [each for each in np.unique(series) if np.ptp(hours[series == each]) > 0]
    ranges = {f"dose{each}": Range(observed[series == each].max(), 0, np.inf) for each in np.unique(series)}
    warmth = laws.readings.temperature_c[followed]
    if followed and np.ptp(warmth) >= _LEAST_SPAN_C:
        ranges["theta"] = Range(1.05, 0.8, 1.5)
    if not followed or len(observed) < len(ranges) + 2 or not observed.any():
        raise FitError(
            f"{laws.readings.name} has too few chlorine readings to fit. Measure each bottle at three or more times.",
            code="too-few-samples",
        )
    ranges["bulk_per_day"] = Range(24 / hours.max(), 0, 1e4)
    if "theta" not in ranges and abs(warmth.mean() - 20) > 1:
        message = (
            f"Chlorine was followed only near {warmth.mean():.1f} °C, so bulk_per_day is the rate at that "
            "temperature, not at 20 °C. Test at a second temperature to fit theta."
        )
        notices.append(warning("one-temperature", message))

    def misfit(values: Values) -> Floats:
        return laws.chlorine(values, series, hours) - observed

    found = estimate(misfit, ranges)
    if found.freedom > 2 and found.is_beaten_by(estimate(misfit, _from(found) | {"shape": Range(1, 0.1, 5)})):
        message = (
            "Chlorine does not follow first-order decay: the readings bend away from the curve. If it falls fast "
            "at first, leave out the hours that pass before the water enters the network."
        )
        notices.append(warning("not-first-order", message))
    return found


def _thmfp_at_72_hours(laws: _Laws) -> float:
    """From the bottles nearest to 20 °C."""
    series, hours, observed = laws.rows(_THM)
    then = np.abs(hours - _THMFP_HOUR) <= _THMFP_WITHIN_H
    if not then.any():
        message = (
            f"{laws.readings.name} has no THM reading at 72 hours to take as the formation potential. "
            "Give the potential, or have it fitted."
        )
        raise InputError(message, "thmfp", "fit_thmfp=True", code="no-thmfp")
    away = np.abs(laws.readings.temperature_c[series[then]] - 20)
    return float(observed[then][away <= away.min() + 1].mean())


def _fit_thm(laws: _Laws, decay: Estimate, fit_thmfp: bool, notices: list[Notice]) -> Estimate | None:
    series, hours, observed = laws.rows(_THM)
    for each in np.unique(series):
        if f"dose{each}" not in decay.values:
            raise InputError(
                f"{laws.readings.name}: bottle {laws.readings.names[each]!r} has THM but no chlorine reading. "
                "Add its chlorine at hour 0.",
                code="bottle-table",
            )
    if len(set(series) - set(series[hours == 0])):
        message = "Bottles with no THM reading at hour 0 were taken to start with none."
        notices.append(warning("bottle-reading", message))
    # A zero at hour 0 is a statement, not a measurement.
    measured = (hours > 0) | (observed > 0)
    series, hours, observed = series[measured], hours[measured], observed[measured]
    at_start = zip(series[hours == 0], observed[hours == 0], strict=True)
    ranges = {f"first_thm{each}": Range(value, 0, np.inf) for each, value in at_start}
    top, warmth = float(observed.max()), laws.readings.temperature_c[series[hours > 0]]
    free_thmfp = {"thmfp_ug_l": Range(1.2 * top, top / 2, min(20 * top, 1e6))}
    ranges |= (free_thmfp if fit_thmfp else {}) | (
        {"mu": Range(1.07, 0.5, 2)} if np.ptp(warmth) >= _LEAST_SPAN_C else {}
    )
    thmfp, exposure = 1.2 * top if fit_thmfp else laws.given.thmfp_ug_l, laws.exposure(decay.values, series, hours)
    if len(observed) < len(ranges) + 3 or not (top and thmfp and exposure.any()):
        message = "There are too few THM readings above zero, so only chlorine was fitted. Measure at more times."
        notices.append(warning("thm-not-fitted", message))
        return None
    if "mu" not in ranges and abs(warmth.mean() - 20) > 1:
        message = (
            f"THM was followed only near {warmth.mean():.1f} °C, so k20 rests on the published mu of {laws.given.mu}."
        )
        notices.append(warning("one-temperature", message))

    def misfit(values: Values) -> Floats:
        return laws.thm(values, series, hours) - observed

    def from_order(m: float) -> Estimate:
        """k20 spans decades as m changes, so its logarithm is fitted, from where the curve is half way."""
        log_k20 = (1 - m) * np.log(thmfp) - np.log(np.median(exposure[exposure > 0]))
        return estimate(misfit, ranges | {"k20": Range(log_k20, -40, 13), "m": Range(m, 0.1, 5)}, decay)

    found = min(map(from_order, (1.1, 2.0, 3.0)), key=lambda each: each.residuals @ each.residuals)
    if not fit_thmfp and found.freedom > 2:
        wider = estimate(misfit, _from(found) | free_thmfp, decay)
        if found.is_beaten_by(wider):
            message = (
                f"A formation potential of {wider.values['thmfp_ug_l']:.3g} µg/L fits clearly better than the "
                f"{thmfp:.3g} used, so k20 and m are biased beyond their intervals. Consider fitting it."
            )
            notices.append(warning("thmfp-kept", message, "fit_thmfp=True"))
    return found


def _from(found: Estimate) -> dict[str, Range]:
    return {name: found.ranges[name]._replace(start=value) for name, value in found.values.items()}


def _doubts(stage: Estimate, entries: dict[str, dict[str, Any]], what: str) -> list[Notice]:
    found, loose = [], []
    if stage.freedom < _FEW_SPARE_READINGS:
        found.append(
            f"The {what} fit has only {count_of(len(stage.residuals), 'reading')} for {len(stage.values)} unknowns, "
            "so its errors are themselves uncertain. Measure at more times."
        )
    for name, entry in entries.items():
        if stage.at_bound(name):
            found.append(f"{name} stopped at its bound of {entry['value']:.3g}, so the law does not suit the readings.")
        elif entry["stderr"] is None:
            found.append(f"The readings do not determine {name}: other values fit equally well. Measure at more times.")
        elif entry["upper"] > _WIDEST[name] * entry["lower"]:
            loose.append(name)
    for name in loose:
        span = f"{name} could be anywhere from {entries[name]['lower']:.3g} to {entries[name]['upper']:.3g}"
        partners = [other for other in entries if other != name and abs(stage.correlation(name, other)) > 0.95]
        reason = f", as the readings cannot separate it from {' and '.join(partners)}" if partners else ""
        found.append(f"{span}{reason}. Add earlier and later readings, or more bottles.")
    return [warning("loose-fit", message) for message in found]


def _tables(laws: _Laws, values: Values, quantities: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    def predicted(quantity: str, series: Ints, hours: Floats) -> pd.DataFrame:
        law = laws.chlorine if quantity == _CHLORINE else laws.thm
        columns = {"bottle": np.array(laws.readings.names, dtype=object)[series], "hour": hours}
        columns |= {"temperature_c": laws.readings.temperature_c[series]}
        return pd.DataFrame(columns).assign(quantity=quantity, predicted=law(values, series, hours))

    residuals, curves = [], []
    for quantity in quantities:
        series, hours, observed = laws.rows(quantity)
        table = predicted(quantity, series, hours)
        table.insert(4, "observed", observed)
        residuals.append(table.assign(residual=observed - table.predicted))
        for each in np.unique(series):
            times = hours[series == each].max() * np.linspace(0, 1, 80) ** 2
            curves.append(predicted(quantity, np.full(len(times), each), times).assign(series=each))
    return pd.concat(residuals, ignore_index=True), pd.concat(curves, ignore_index=True)
