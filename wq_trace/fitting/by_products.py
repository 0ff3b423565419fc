"""Fit THM and HAA5 to field samples, each by its law, once chlorine is fitted."""

from collections.abc import Callable
from concurrent.futures import Executor

import pandas as pd

from wq_trace.fitting.candidates import temperature_range_c
from wq_trace.fitting.earlier import is_given
from wq_trace.fitting.solver import Problem
from wq_trace.fitting.thm import fit_thm
from wq_trace.fitting.uncertainty import Spread
from wq_trace.fitting.yields import fit_yield
from wq_trace.notices import Notice, note
from wq_trace.progress import report_progress
from wq_trace.settings import Settings

_WORTH_MORE_PARAMETERS = 0.9  # The THMFP law has one to three more than a yield.


def needs_bulk_decay(samples: pd.DataFrame, settings: Settings, thm_law: str) -> bool:
    """Whether a yield will be fitted, which no model of the wall alone can carry."""
    return bool(samples.haa5_ug_l.notna().any() or (samples.thm_ug_l.notna().any() and _is_yield(settings, thm_law)))


def fit_by_products(
    problem_of: Callable[[Settings, str], Problem],
    samples: pd.DataFrame,
    settings: Settings,
    thm_law: str,
    pool: Executor,
) -> tuple[dict[str, Spread], list[Notice]]:
    """By column of the samples. Each fit's settings hold those of the fits before it."""
    spreads, notices = {}, []
    for product in ("thm", "haa5"):
        column = f"{product}_ug_l"
        if not (campaigns := samples.dropna(subset=column).campaign.unique().tolist()):
            continue
        report_progress(f"Fitting {product.upper()}")
        is_known = all(_is_given(settings.during(name), f"source_{column}", column) for name in campaigns)
        if product == "haa5" or _is_yield(settings, thm_law):
            spread, said = fit_yield(problem_of(settings, column), product, is_known, pool)
        else:
            problem = problem_of(settings.model_copy(update={"thm_yield_ug_mg": None}), column)
            spread, said = fit_thm(problem, is_known, temperature_range_c(settings, campaigns), pool)
            has_potential = any(_is_given(settings.during(name), "thmfp_ug_l", "thmfp_ug_l") for name in campaigns)
            if thm_law == "auto" and settings.has_reactants and not has_potential:
                rival, doubts = fit_yield(problem, product, is_known, pool)
                errors = [problem.rmse(each.fit.predicted) for each in (spread, rival) if each]
                if rival and (spread is None or errors[0] > _WORTH_MORE_PARAMETERS * errors[1]):
                    message = "THM is taken as a yield on the chlorine used, as the THMFP law fits it no better."
                    spread, said = rival, [*doubts, note("thm-as-yield", message, "thm_law=thmfp")]
        notices += said
        if spread is not None:
            spreads[column], settings = spread, spread.fit.settings
    return spreads, notices


def _is_yield(settings: Settings, thm_law: str) -> bool:
    return thm_law == "yield" or (thm_law == "auto" and settings.thm_yield_ug_mg is not None)


def _is_given(settings: Settings, for_all: str, for_one: str) -> bool:
    return is_given(settings, for_all) or any(getattr(own, for_one) is not None for own in settings.sources.values())
