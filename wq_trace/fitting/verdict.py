"""The answer to "can I trust the model?", in plain words."""

import math
from collections.abc import Collection
from typing import Any

import pandas as pd

from wq_trace.fitting.parameters import AS_GIVEN
from wq_trace.notices import Notice, warning
from wq_trace.settings.names import in_words
from wq_trace.site_names import called
from wq_trace.wording import count_of

_GOOD_MG_L, _POOR_MG_L, _FEW_SITES = 0.1, 0.3, 5
_MANY_SITES, _MOST_OF_THE_PIPES = 20, 0.75
_FIELD_KIT_MG_L = 0.02  # A closer fit than a field kit can read is luck.
_HEADLINES = {
    "good": "The model can be trusted to about {error:.2g} mg/L.",
    "fair": "The model shows the broad picture, but expect errors of about {error:.2g} mg/L.",
    "local": "The model is within about {error:.2g} mg/L at the sampled sites, but the rest of the map is less sure.",
    "poor": "Do not rely on this model yet: it may be out by about {error:.2g} mg/L.",
}


def verdict(
    fit: dict[str, Any],
    of_decay: Collection[str],
    sites: pd.DataFrame,
    nodes: pd.DataFrame,
    observed_spread: float,
    includes_start: bool,
) -> dict[str, Any]:
    """Good needs a small error at unseen sites, in later rounds and over the map, and nothing left in doubt.

    It is on chlorine, so only the parameters `of_decay` count.
    """
    tested, later = fit["cv_rmse"] is not None, fit["later"]
    # Rates that were not fitted have seen no site, so they cannot do better at an unseen one.
    at_sites = max(fit["cv_rmse"] or 0.0, fit["rmse"], later["rmse"] if later else 0.0)
    error = math.hypot(at_sites, fit["map_stderr"])
    explained = 1 - (at_sites / max(observed_spread, 1e-9)) ** 2
    doubts = _doubts(fit, of_decay, len(sites))
    grade = kind = "fair"
    if error > _POOR_MG_L or (explained < 0.25 and at_sites > _GOOD_MG_L / 2):
        grade = kind = "poor"
    elif tested and error <= _GOOD_MG_L and explained >= 0.5 and not sites.unexplained.any():
        grade, kind = ("fair", "local") if doubts else ("good", "good")
    worst = sites.iloc[0]
    points = [
        f"It uses {fit['model_meaning']}, {'fitted to' if of_decay else 'checked against'} "
        f"{count_of(fit['n'], 'sample')} at {count_of(len(sites), 'site')}.",
        f"Calibration took the typical error (RMSE) from {fit['rmse_before']:.3f} to {fit['rmse']:.3f} mg/L."
        if fit["model"] != AS_GIVEN
        else f"Calibrating did not help, so the rates are kept. The typical error (RMSE) is {fit['rmse']:.3f} mg/L.",
        f"At sites left out of the fit it is {fit['cv_rmse']:.3f} mg/L."
        if tested
        else "It was not tested at sites left out of the fit, where errors are larger.",
        f"Site {called(worst.node)} fits worst: RMSE {worst.rmse:.3f} mg/L, with the model "
        f"{abs(worst.bias):.3f} mg/L too "
        f"{'high' if worst.bias > 0 else 'low'} on average.",
    ]
    if later:
        points.insert(
            3,
            f"In the last {count_of(len(later['rounds']), 'round')}, predicted from the earlier ones, it is "
            f"{later['rmse']:.3f} mg/L, against {later['rmse_before']:.3f} with the rates as they stood.",
        )
    if error > 1.1 * at_sites and fit["map_stderr"] > _FIELD_KIT_MG_L:
        points.append(
            f"Away from the sites, rates and laws that fit the samples as well differ by {fit['map_stderr']:.2g} mg/L "
            "or more for a tenth of the demand. The headline includes that."
        )
    points = doubts + points if kind == "local" else points + doubts
    served = nodes[nodes.demand_l_s > 0].dropna(subset="chance_below_limit")
    if len(served) and not includes_start:  # At the start, the worst value is only the file's initial quality.
        likely, possibly = (
            served.demand_l_s[served.chance_below_limit > odds].sum() / served.demand_l_s.sum() for odds in (0.5, 0.05)
        )
        points.append(
            f"{'In all' if fit['mode'] == 'steady' else 'At its worst time'}, {likely:.1%} of demand is probably "
            f"under {fit['limit_mg_l']:g} mg/L, and "
            f"{possibly:.1%} has more than a 1 in 20 chance of it."
        )
    return {"grade": grade, "headline": _HEADLINES[kind].format(error=max(error, _FIELD_KIT_MG_L)), "points": points}


def _doubts(fit: dict[str, Any], of_decay: Collection[str], sites: int) -> list[str]:
    """Why a small error at the sites may not hold over the map."""
    doubts = ["So few sites say little about the rest of the network."] * (sites < _FEW_SITES)
    if fit["informed_share"] < _MOST_OF_THE_PIPES and sites < _MANY_SITES:
        doubts.append(
            f"No sampled water passed through {1 - fit['informed_share']:.0%} of the pipes' length, so the map is "
            "untested there."
        )
    for name in of_decay:  # A rate of zero is a finding, and one group's or tank's value is not the law.
        own = fit["parameters"][name]
        if own["at_bound"] and abs(own["value"]) > 0.5 and "[" not in name:
            doubts.append(f"The law is in doubt: {in_words(name)} stopped at its bound.")
    return doubts


def no_gain_warnings(fit: dict[str, Any], was_calibrated: bool) -> list[Notice]:
    """Rates that were calibrated before have seen the sites, so they are no measure for unseen ones."""
    if fit["model"] == AS_GIVEN:
        message = (
            "Calibrating did not help: no fitted law clearly predicts unseen sites better than the rates as they "
            "stand, so those are kept. If the error is too large, sample at more sites, or check the model's flows."
        )
    elif not was_calibrated and fit["cv_rmse"] is not None and fit["cv_rmse"] >= fit["rmse_before"]:
        message = (
            f"Calibrating did not help at unseen sites: the error there is {fit['cv_rmse']:.3f} mg/L, against "
            f"{fit['rmse_before']:.3f} with the rates as they stood. Sample at more sites before relying on the fit."
        )
    else:
        return []
    return [warning("no-gain", message)]
