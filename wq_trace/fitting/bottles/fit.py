"""From bottle readings to a study and its record: bulk decay first, then the by-products on that chlorine."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.fitting.bottles.decay import CHLORINE, LAWS, SECOND_ORDER, TWO_REACTANT, Bottles, Trial, compare_laws
from wq_trace.fitting.bottles.estimates import Estimate, Values
from wq_trace.fitting.bottles.products import NAMES, THM, Formation, Product, formed
from wq_trace.fitting.bottles.readings import Readings
from wq_trace.network.model import Floats, Ints
from wq_trace.notices import Notice, as_json, warning
from wq_trace.settings import Settings
from wq_trace.settings.names import in_words
from wq_trace.settings.schema import FittedRange
from wq_trace.simulation.laws import assumed_chloramine_water
from wq_trace.wording import count_of

FIT_FORMAT = 1
# name: its unit, and the widest interval that is still of use, as upper / lower
_PARAMETERS = {
    "bulk_per_day": ("1/day", 3.0),
    "second_order_l_mg_day": ("L/mg/day", 3.0),
    "fast_l_mg_h": ("L/mg/h", 10.0),
    "slow_l_mg_h": ("L/mg/h", 10.0),
    "fast_mg_l": ("mg/L", 3.0),
    "slow_mg_l": ("mg/L", 5.0),
    "theta": ("", 1.1),
    "k20": ("(µg/L)^(1-m) / (mg/L · h)", 10.0),
    "m": ("", 2.0),
    "mu": ("", 1.1),
    "thmfp_ug_l": ("µg/L", 1.5),
    "thm_yield_ug_mg": ("µg/mg", 2.0),
    "haa5_yield_ug_mg": ("µg/mg", 2.0),
}
_LOGARITHMS = ("k20", *LAWS[TWO_REACTANT][1])
_FEW_SPARE_READINGS = 5
Curve = Callable[[Ints, Floats], Floats]


@dataclass(frozen=True, eq=False)
class BottleFit:
    """`study` holds the fitted values, for `run(network, study=...)`. `fit` is the content of fit.json."""

    study: Settings = field(repr=False)
    fit: dict[str, Any]
    # bottle, hour, temperature_c, quantity, observed, predicted, residual
    residuals: pd.DataFrame = field(repr=False)
    # series, bottle, temperature_c, quantity, hour, predicted, first_order: the fitted lines, for drawing
    curves: pd.DataFrame = field(repr=False)


def fit_bottles(readings: Readings, given: Settings, model: str, thm_law: str, fit_thmfp: bool) -> BottleFit:
    """`given` supplies `thm_exposure`, and perhaps `thmfp_ug_l` and chloramine's water."""
    bottles, notices = Bottles(readings, given), list(readings.notices)
    assumed = {name: words for name, words in assumed_chloramine_water(given).items() if name != "temperature_c"}
    if assumed:
        text = f"Chloramine's decay depends on the water, and this fit assumes {', '.join(assumed.values())}."
        notices.append(warning("chloramine-assumed", f"{text} Give your own.", *assumed))
    chosen, trials = compare_laws(bottles, model, notices)
    decay, products = chosen.estimate, dict[str, list[Formation]]()
    for quantity in NAMES:
        if bottles.rows(quantity)[1].any():
            if fits := Product(bottles, quantity, decay, notices).fits(thm_law, fit_thmfp):
                products[quantity] = fits
        elif quantity == THM and (fit_thmfp or given.thmfp_ug_l is not None or thm_law != "auto"):
            notices.append(warning("thm-not-fitted", "There is no THM reading after hour 0, so THM was not fitted."))

    stages = {CHLORINE: decay} | {quantity: fits[0].estimate for quantity, fits in products.items()}
    used: dict[str, Any] = {}
    for quantity, stage in stages.items():
        notices += _doubts(stage, NAMES.get(quantity, "chlorine"))
        used |= _entries(stage)
    formations = [each for fits in products.values() for each in fits]
    held = {name: _held_entry(name, value) for each in formations for name, value in each.held.items()}
    used |= {name: held[name] for fits in products.values() for name in fits[0].held}
    rivals = {"bulk_per_day": _entries(trials[0].estimate)["bulk_per_day"]}
    rivals |= {name: entry for each in formations for name, entry in _entries(each.estimate).items()} | held
    unused = {name: entry for name, entry in rivals.items() if name not in used}

    laws: dict[str, Curve] = {CHLORINE: partial(_chlorine, bottles, decay.values)}
    for quantity, (own, *_) in products.items():
        laws[quantity] = partial(formed, bottles, quantity, decay.values | own.held | own.estimate.values)
    residuals, curves = _tables(bottles, laws, partial(_chlorine, bottles, trials[0].estimate.values))
    study = _study(bottles, chosen, {name: entry["value"] for name, entry in used.items()})
    fit = {
        "format": FIT_FORMAT,
        "model": "bottles",
        "law": chosen.law,
        "disinfectant": given.disinfectant,
        "parameters": used | unused,
        "fixed": list(held),
        "not_in_study": list(unused),
        "comparison": [_compared(trial, trial is chosen, given) for trial in trials],
        "thm_law": products[THM][0].law if THM in products else None,
        "thm_comparison": {each.law: each.estimate.rmse for each in products.get(THM, [])},
        "thm_exposure": given.thm_exposure,
        "fitted_range": study.model_dump(mode="json")["fitted_range"],
        "n": len(residuals),
        "quantities": {quantity: {"n": len(stage.residuals), "rmse": stage.rmse} for quantity, stage in stages.items()},
        "bottles": [
            {
                "bottle": name,
                "temperature_c": float(warmth),
                "dose_mg_l": None if np.isnan(dose) else float(dose),
                "first_chlorine_mg_l": decay.values.get(f"dose{series}"),
            }
            for series, (name, warmth, dose) in enumerate(
                zip(readings.names, readings.temperature_c, bottles.dose_mg_l, strict=True)
            )
        ],
        **as_json(notices),
        "evaluations": sum(stage.evaluations for stage in stages.values()),
    }
    return BottleFit(study, fit, residuals, curves)


def _chlorine(bottles: Bottles, values: Values, series: Ints, hours: Floats) -> Floats:
    return bottles.held(values, series, hours).chlorine


def _entries(stage: Estimate) -> dict[str, dict[str, Any]]:
    own = {name: unit for name, (unit, _) in _PARAMETERS.items() if name in stage.values}
    return {name: stage.entry(name, unit, name in _LOGARITHMS) for name, unit in own.items()}


def _held_entry(name: str, value: float) -> dict[str, Any]:
    return {"value": value, "stderr": None, "unit": _PARAMETERS[name][0], "lower": None, "upper": None}


def _compared(trial: Trial, is_chosen: bool, given: Settings) -> dict[str, Any]:
    return {
        "model": trial.law,
        "meaning": "chloramine" if given.is_chloramine else LAWS[trial.law][0],
        "parameters": len(_entries(trial.estimate)),
        "rmse": trial.estimate.rmse,
        "left_out_rmse": trial.left_out_rmse,
        "left_out": [
            {"dose_mg_l": dose, "n": len(misses), "rmse": float(np.sqrt(np.mean(misses**2)))}
            for dose, misses in trial.left_out.items()
        ],
        "chosen": is_chosen,
    }


def _study(bottles: Bottles, chosen: Trial, values: dict[str, Any]) -> Settings:
    readings = bottles.readings
    if chosen.law == SECOND_ORDER:
        values |= {"bulk_per_day": values.pop("second_order_l_mg_day"), "bulk_order": 2.0}
    warmth, doses = readings.temperature_c[bottles.followed], bottles.dose_mg_l[bottles.followed]
    fitted_range = {"dose_mg_l": (round(doses.min(), 3), round(doses.max(), 3))}
    if readings.has_temperature:
        fitted_range["temperature_c"] = round(warmth.min(), 2), round(warmth.max(), 2)
        if "theta" not in values:
            values["rates_at_c"] = round(float(warmth.mean()), 2)
    water = bottles.given.model_dump(exclude_unset=True, exclude={"thmfp_ug_l"})
    return Settings(**water, **values, fitted_range=FittedRange(**fitted_range))


def _doubts(stage: Estimate, what: str) -> list[Notice]:
    found, loose, entries = [], [], _entries(stage)
    if stage.freedom < _FEW_SPARE_READINGS:
        found.append(
            f"The {what} fit has only {count_of(len(stage.residuals), 'reading')} for {len(stage.values)} unknowns, "
            "so its errors are themselves uncertain. Measure at more times."
        )
    for name, entry in entries.items():
        if name == "slow_mg_l" and stage.at_bound(name) and entry["value"] > 1:
            found.append(
                "The slow reactant was hardly used up, so only its amount times its rate is known. Use them as a "
                "pair, or follow a high dose for longer."
            )
        elif stage.at_bound(name):
            found.append(
                f"{in_words(name, opening=True)} stopped at its bound of {entry['value']:.3g}, so the law does not "
                "suit the readings."
            )
        elif entry["stderr"] is None:
            found.append(
                f"The readings do not determine {in_words(name)}: other values fit equally well. Measure at more times."
            )
        elif entry["upper"] > _PARAMETERS[name][1] * entry["lower"]:
            loose.append(name)
    for name in loose:
        span = f"could be anywhere from {entries[name]['lower']:.3g} to {entries[name]['upper']:.3g}"
        partners = [other for other in entries if other != name and abs(stage.correlation(name, other)) > 0.95]
        reason = f", as the readings cannot separate it from {in_words(*partners)}" if partners else ""
        found.append(f"{in_words(name, opening=True)} {span}{reason}. Add earlier and later readings, or more bottles.")
    return [warning("loose-fit", message) for message in found]


def _tables(bottles: Bottles, laws: dict[str, Curve], first_order: Curve) -> tuple[pd.DataFrame, pd.DataFrame]:
    def predicted(quantity: str, series: Ints, hours: Floats) -> pd.DataFrame:
        columns = {"bottle": np.array(bottles.readings.names, dtype=object)[series], "hour": hours}
        columns |= {"temperature_c": bottles.readings.temperature_c[series]}
        return pd.DataFrame(columns).assign(quantity=quantity, predicted=laws[quantity](series, hours))

    residuals, curves = [], []
    for quantity in laws:
        series, hours, observed = bottles.rows(quantity)
        table = predicted(quantity, series, hours)
        table.insert(4, "observed", observed)
        residuals.append(table.assign(residual=observed - table.predicted))
        drawn = np.repeat(np.unique(series), 80)
        times = np.concatenate([hours[series == each].max() * np.linspace(0, 1, 80) ** 2 for each in np.unique(series)])
        rival = first_order(drawn, times) if quantity == CHLORINE else np.nan
        curves.append(predicted(quantity, drawn, times).assign(series=drawn, first_order=rival))
    return pd.concat(residuals, ignore_index=True), pd.concat(curves, ignore_index=True)
