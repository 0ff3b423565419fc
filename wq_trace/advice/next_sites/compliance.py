"""The sites that regulators ask for: highest THM, highest HAA5, lowest residual and average residence time."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np

from wq_trace.advice.next_sites.unknowns import zones
from wq_trace.answers.baseline import Baseline
from wq_trace.answers.effects import worst_values
from wq_trace.network.model import Floats


@dataclass(frozen=True, eq=False)
class Role:
    name: str
    score: Floats  # the higher, the better a node stands for it
    value: Floats
    words: str  # of the value


def roles_of(baseline: Baseline) -> list[Role]:
    result = baseline.result(baseline.settings)
    thm, haa5, chlorine, oldest = (worst_values(result, each) for each in ("thm", "haa5", "chlorine", "age"))
    age, taps = result.nodes.age_h.to_numpy(), baseline.served & result.nodes.age_h.notna().to_numpy()
    mean_h = float(np.average(age[taps], weights=baseline.demand_m3_s[taps])) if taps.any() else np.nan
    by_thm = Role("highest THM", thm, thm, "up to {:.3g} µg/L")
    by_haa5 = Role("highest HAA5", haa5, haa5, "up to {:.3g} µg/L")
    if not baseline.setup.has_thm:
        by_thm = Role(by_thm.name, oldest, oldest, "not modelled, so the oldest water, at {:.3g} h")
    if not baseline.setup.has_haa5:  # Bacteria break it down where the residual is gone.
        has_residual = chlorine >= (baseline.settings.thresholds().chlorine_min_mg_l or 0.2)
        score = np.where(has_residual, oldest, -oldest)
        by_haa5 = Role(by_haa5.name, score, oldest, "not modelled, so the oldest water with a residual, at {:.3g} h")
    return [
        by_thm,
        by_haa5,
        Role("lowest residual", -chlorine, chlorine, "down to {:.2f} mg/L"),
        Role("average residence time", -np.abs(age - mean_h), age, f"{{:.3g}} h, against a mean of {mean_h:.3g} h"),
    ]


def compliance_sites(baseline: Baseline, sites: np.ndarray, count: int) -> dict[int, list[tuple[str, str]]]:
    """Each site's roles and reasons. One site may be the first in several, and later ones are each in a new zone."""
    roles, zone = roles_of(baseline), zones(baseline.network)[0]
    chosen: dict[int, list[tuple[str, str]]] = {}
    for turn, role in enumerate(cycle(roles)):
        is_first = turn < len(roles)
        if len(chosen) == count and not is_first:
            break
        ranked = sites[np.argsort(-np.nan_to_num(role.score[sites], nan=-np.inf), kind="stable")]
        where = ""
        if not is_first:
            held = [node for node, own in chosen.items() if role.name in dict(own)]
            ranked = ranked[~np.isin(ranked, [*chosen])]
            elsewhere = ranked[~np.isin(zone[ranked], zone[held])]
            ranked, where = (elsewhere, " in another zone") if len(elsewhere) else (ranked, " of the rest")
        if (node := int(ranked[0])) in chosen or len(chosen) < count:
            reason = f"{role.name[0].upper()}{role.name[1:]}{where}: {role.words.format(role.value[node])}"
            chosen.setdefault(node, []).append((role.name, reason))
    return chosen
