"""By-products as yields on the chlorine used in the bulk."""

from concurrent.futures import Executor

import numpy as np

from wq_trace.errors import InputError
from wq_trace.fitting.earlier import is_given
from wq_trace.fitting.parameters import Model, Parameter
from wq_trace.fitting.solver import Problem, fit
from wq_trace.fitting.thm import half_width
from wq_trace.fitting.uncertainty import Spread, spread_of
from wq_trace.network.model import Floats
from wq_trace.notices import Notice, note, warning
from wq_trace.wording import suggestion

_UNUSUAL_UG_MG = 150.0  # Published yields are 20 to 45.
_CLEAR = 0.01
THM_LAWS = ("auto", "thmfp", "yield")


def check_thm_law(name: str, wants_potential: bool = False) -> None:
    if name not in THM_LAWS:
        message = f"The THM law is {name!r}, but it must be one of: {', '.join(THM_LAWS)}.{suggestion(name, THM_LAWS)}"
        raise InputError(message, "thm_law", code="bad-setting")
    if name == "yield" and wants_potential:
        message = "THM as a yield has no formation potential. Drop one of the two."
        raise InputError(message, "thm_law", "thmfp", code="rival-laws")


def fit_yield(
    problem: Problem, product: str, source_is_known: bool, pool: Executor
) -> tuple[Spread | None, list[Notice]]:
    """`product` is "thm" or "haa5". Chlorine is held as fitted."""
    name, label, observed = f"{product}_yield_ug_mg", product.upper(), problem.observed[problem.measured]
    code, stated = "thm-not-fitted" if product == "thm" else "haa5-not-fitted", getattr(problem.base, name)
    none, one = (problem.predict(problem.base.model_copy(update={name: each})) for each in (0.0, 1.0))
    used_mg_l, top = float((one - none)[problem.measured].max()), max(float(observed.max()), 1.0)
    if used_mg_l < 1e-4:
        message = (
            f"{label} forms from the chlorine used in the water, and the fitted model uses none there, so its samples "
            "were not used. Give the bulk rate from a bottle test, or fit a model that has one."
        )
        return None, [warning(code, message, "bulk_per_day", "model=bulk-wall")]
    start = top / used_mg_l / 2
    parameters = [
        Parameter(name, "µg/mg", f"{label} for each mg of chlorine used in the water", (start,), 0, 20 * start)
    ]
    if not source_is_known:
        at_source = f"source_{product}_ug_l", "µg/L", f"{label} in the source water", (0.8 * float(observed.min()),)
        parameters.append(Parameter(*at_source, 0, top, knee=top / 4))
    model = Model(product, f"{label} as a yield", tuple(parameters))
    if len(observed) <= len(parameters) - (stated is not None):
        return None, [
            warning(code, f"{label} was measured too few times to fit its yield, so those samples were not used.")
        ]

    is_from_bottles = problem.base.fitted_range is not None and is_given(problem.base, name)
    if is_from_bottles and not _is_contradicted(problem, none + stated * (one - none), one - none):
        message = (
            f"The yield of {label} stays at {stated:.3g} µg/mg, as the samples do not contradict the bottle tests."
        )
        return spread_of(fit(problem, model.without(name), pool=pool)), [note("yield-kept", message)]
    spread = spread_of(fit(problem, model, pool=pool)) if len(observed) > len(parameters) else None
    if spread is None or (stated is not None and half_width(spread, name) > 0.25 * stated):
        message = f"The samples cannot determine the yield of {label}, so it stays at {stated:.3g} µg/mg."
        return spread_of(fit(problem, model.without(name), pool=pool)), [note("yield-kept", message)]
    found = spread.fit.values[name]
    changed = f"The samples' {label} yield of {found:.3g} µg/mg replaces the {stated or 0:.3g} of the bottle tests."
    message = (
        f"A {label} yield of {found:.0f} µg/mg is far above those published. The model probably "
        "puts too much of the chlorine's loss at the wall. A bottle test gives the bulk rate."
    )
    said = [warning("yield-unusual", message, "bulk_per_day")] * (found > _UNUSUAL_UG_MG)
    return spread, said + [note("yield-changed", changed)] * is_from_bottles


def _is_contradicted(problem: Problem, predicted: Floats, used_mg_l: Floats) -> bool:
    """Whether the sites' errors grow with the chlorine used. An error common to all may be the inlet's own sample."""
    from scipy.stats import linregress  # slow to import

    rows = problem.measured
    site = np.unique(problem.site[rows], return_inverse=True)[1]
    used, errors = (
        np.bincount(site, each[rows]) / np.bincount(site) for each in (used_mg_l, problem.errors(predicted))
    )
    return bool(len(used) > 2 and np.ptp(used) > 1e-6 and linregress(used, errors).pvalue < _CLEAR)
