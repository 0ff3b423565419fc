"""The answer to "can I trust the model?", in plain words."""

from typing import Any

import pandas as pd

from wq_trace.wording import count_of

_GOOD_MG_L, _POOR_MG_L, _FEW_SITES = 0.1, 0.3, 5
_FIELD_KIT_MG_L = 0.02  # A closer fit than a field kit can read is luck.
_HEADLINES = {
    "good": "The model can be trusted to about {error:.2g} mg/L.",
    "fair": "The model shows the broad picture, but expect errors of about {error:.2g} mg/L.",
    "poor": "Do not rely on this model yet: it misses the samples by about {error:.2g} mg/L.",
}


def verdict(
    fit: dict[str, Any], sites: pd.DataFrame, nodes: pd.DataFrame, observed_spread: float, includes_start: bool
) -> dict[str, Any]:
    """Good needs a small error at unseen sites, most of the variation explained, and no site unexplained."""
    tested = fit["cv_rmse"] is not None
    error = fit["cv_rmse"] if tested else fit["rmse"]
    explained = 1 - (error / max(observed_spread, 1e-9)) ** 2
    grade = "fair"
    if error > _POOR_MG_L or (explained < 0.25 and error > _GOOD_MG_L / 2):
        grade = "poor"
    elif (
        tested and error <= _GOOD_MG_L and explained >= 0.5 and len(sites) >= _FEW_SITES and not sites.unexplained.any()
    ):
        grade = "good"
    worst = sites.iloc[0]
    points = [
        f"It uses {fit['model_meaning']}, fitted to {count_of(fit['n'], 'sample')} at {count_of(len(sites), 'site')}.",
        f"Calibration took the typical error (RMSE) from {fit['rmse_before']:.3f} to {fit['rmse']:.3f} mg/L.",
        f"At sites left out of the fit it is {error:.3f} mg/L."
        if tested
        else "It was not tested at sites left out of the fit, where errors are larger.",
        f"Site {worst.node} fits worst: RMSE {worst.rmse:.3f} mg/L, with the model {abs(worst.bias):.3f} mg/L too "
        f"{'high' if worst.bias > 0 else 'low'} on average.",
    ]
    if len(sites) < _FEW_SITES:
        points.append("So few sites say little about the rest of the network.")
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
    return {"grade": grade, "headline": _HEADLINES[grade].format(error=max(error, _FIELD_KIT_MG_L)), "points": points}
