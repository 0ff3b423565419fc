"""Which law the samples favour. Errors are compared site by site, as one site's samples repeat its error."""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtri, stdtrit

from wq_trace.fitting.solver import Fit
from wq_trace.network.model import Flags, Floats

FEWEST_SITES = 3
_SITES_TO_SET_A_LAW = 5
_TIE, _TIE_MG_L = 1.01, 0.001  # A smaller gain is none, however sure.
# The one-sided confidence that it takes to change a law. Rounds need more, as they share their sites' errors.
_SURE_BY_SITE, _SURE_BY_ROUND = 0.95, 0.99


def preferred(fits: Sequence[Fit], incumbent: str | None = None) -> tuple[int, list[int]]:
    """The fit to take, of these in order of preference, and its rivals: those that it does not beat.

    The rounds are gone through in order, and a law that was taken stays until another clearly beats it. So a new round
    seldom changes the law, whether or not the `incumbent`, the law of an earlier calibration, is known.
    """
    if len(fits) == 1:
        return 0, []
    sound = [number for number, each in enumerate(fits) if not _has_run_away(each)] or [0]
    judges = {number: _Judge(fits[number]) for number in sound}
    taken = next((number for number in sound if fits[number].model.name == incumbent), None)
    histories = _histories(fits[0])
    for rows in histories if taken is None else histories[-1:]:
        losses = {number: judge.losses(rows) for number, judge in judges.items()}
        best = _simplest_of_best(losses, fits[0].model.keeps_rates)
        if taken is None or _clearly_beats(losses[best], losses[taken]):
            taken = best
    assert taken is not None
    return taken, [number for number in sound if number != taken and not _beats(losses[taken], losses[number])]


def unbeaten(others: Sequence[Fit], by: Fit) -> list[Fit]:
    rows = by.objective.rows
    return [each for each in others if not _beats(_Judge(by).losses(rows), _Judge(each).losses(rows))]


def _has_run_away(found: Fit) -> bool:
    """Such a law fits the samples by a rate that is absurd in other pipes.

    Its exponent is at a bound, or decay is faster in wide pipes, which have less wall for their water.
    """
    at_bound = any(each.low < 0 and each.at_bound(found.values[each.name]) for each in found.model.parameters)
    return at_bound or found.values.get("kd", 0) > 0


def _histories(found: Fit) -> list[Flags]:
    """The samples that there were after each round, once they came from enough sites."""
    problem, rows = found.objective.problem, found.objective.rows
    enough = min(_SITES_TO_SET_A_LAW, len(np.unique(problem.site[rows])))
    dates = np.broadcast_to(problem.date, rows.shape)
    histories = (rows & (dates <= last) for last in np.unique(dates[rows]))
    return [each for each in histories if len(np.unique(problem.site[each])) >= enough]


class _Judge:
    """What a fit would have predicted from fewer samples. That is one Gauss-Newton step away, so it needs no sweep."""

    def __init__(self, found: Fit) -> None:
        objective, parameters = found.objective, found.model.parameters
        free = np.array([not each.at_bound(found.values[each.name]) for each in parameters], dtype=bool)
        self._low, self._high = (
            (np.array([each.inner(getattr(each, end)) for each in parameters]) - found.inner)[free]
            for end in ("low", "high")
        )
        self._fit, self._residuals = found, objective.residuals(found.inner)
        self._jacobian = objective.jacobian(found.inner)[:, free]
        self._sensitivity = objective.sensitivity(found.inner)[:, free]

    def losses(self, rows: Flags) -> Floats:
        """[site, round]: the parts of these samples' mean square error, each site predicted from the others.

        With too few sites to leave one out, there is one part, and size is penalised instead.
        """
        problem = self._fit.objective.problem
        sites, site = np.unique(problem.site[rows], return_inverse=True)
        rounds, round_ = np.unique(np.broadcast_to(problem.round, rows.shape)[rows], return_inverse=True)
        enough, predicted = len(sites) >= FEWEST_SITES, self._fit.predicted.copy()
        if enough and len(self._low):
            moved = (self._sensitivity[rows] * self._shifts(rows, site)[site]).sum(axis=1)
            predicted[rows] = np.maximum(predicted[rows] + moved, 0)
        errors = np.abs(problem.errors(predicted))[rows]
        if problem.robust:
            errors = np.minimum(errors, np.sqrt(errors * 3 * np.median(errors)))
        losses = np.zeros((len(sites), len(rounds)))
        np.add.at(losses, (site, round_), problem.weight[rows] * errors**2 / problem.weight[rows].sum())
        return losses if enough else losses.sum(keepdims=True) * np.exp(2 * len(self._fit.values) / len(sites))

    def _shifts(self, rows: Flags, site: np.ndarray) -> Floats:
        """[site, parameter]: the step to the best fit to these samples, less those of that site."""
        among = rows[self._fit.objective.rows]
        kept = np.append(among, np.ones(len(self._residuals) - len(among), dtype=bool))  # The priors come last.
        jacobian, residuals = self._jacobian[kept], self._residuals[kept]
        information = jacobian.T @ jacobian + np.diag(np.mean(residuals**2) / (self._high - self._low) ** 2)
        own, own_residuals = jacobian[: len(site)], residuals[: len(site)]
        rest = np.tile(information, (site.max() + 1, 1, 1))
        slope = np.tile(jacobian.T @ residuals, (site.max() + 1, 1))
        for each in range(len(rest)):
            rest[each] -= own[site == each].T @ own[site == each]
        np.subtract.at(slope, site, own * own_residuals[:, None])
        steps = -(np.linalg.pinv(rest, hermitian=True) @ slope[..., None])[..., 0]
        return np.asarray(np.clip(steps, self._low, self._high))


def _simplest_of_best(losses: dict[int, Floats], first_is_given: bool) -> int:
    """The first that the best does not beat. If there are rates as given, any other must first beat them."""
    better = list(losses)
    if first_is_given:
        # A gain of half its standard error is about the usual 95% test of one parameter. Few sites need more.
        margin = float(np.clip(5 / len(losses[0]), 0.5, 1))
        better = [number for number in losses if _beats(losses[number], losses[0], margin)] or [0]
    best = min(better, key=lambda number: losses[number].sum())
    return next(number for number in better if not _beats(losses[best], losses[number]))


def _beats(one: Floats, other: Floats, standard_errors: float = 1.0) -> bool:
    """Whether the gain of `one` over `other`, row by row, clears its own uncertainty."""
    gain, rmse = (other - one).sum(axis=1), np.sqrt(one.sum())
    doubt = gain.std(ddof=1) * np.sqrt(len(gain)) if len(gain) > 1 else 0.0
    # A gain at one site alone is one standard error however large, so the ratio of the errors is tested too.
    is_sure = gain.sum() > standard_errors * doubt or other.sum() > fdtri(len(gain), len(gain), 0.99) * one.sum()
    return bool(is_sure and np.sqrt(other.sum()) > max(_TIE * rmse, rmse + _TIE_MG_L))


def _clearly_beats(one: Floats, other: Floats) -> bool:
    """Surely over the sites, or probably over the sites and surely round after round."""
    by_site, by_round = stdtrit(np.maximum(np.array(one.shape) - 1, 1), [_SURE_BY_SITE, _SURE_BY_ROUND])
    if _beats(one, other, by_site):
        return True
    return one.shape[1] > 1 and _beats(one, other) and _beats(one.T, other.T, by_round)
