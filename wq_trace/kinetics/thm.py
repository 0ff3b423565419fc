"""THM formation, dTHM/dt = K·Cl·(THMFP - THM)^m (Zhu et al., equation 18). THM is in µg/L, chlorine in mg/L."""

import math

from wq_trace.compiling import inlined, kernel


def thm_rate_per_hour(temperature_c: float, k20: float, mu: float) -> float:
    """K = K20·µ^(T - 20) (equation 19)."""
    return float(k20 * mu ** (temperature_c - 20))


@inlined
def thm_after(thm: float, thmfp: float, rate_exposure: float, m: float) -> float:
    """THM after a chlorine exposure X, given `rate_exposure` = K·X (equation 31)."""
    gap = thmfp - thm
    if gap <= 0 or rate_exposure <= 0:
        return thm
    power = m - 1
    pull = rate_exposure * gap**power
    if pull * (1 + abs(power)) < 0.01:  # The binomial series, good to 1e-10, saves the second power.
        inner = 1 - pull * (1 + 3 * power) / 4 * (1 - pull * (1 + 4 * power) / 5)
        return thm + gap * pull * (1 - pull * m / 2 * (1 - pull * (1 + 2 * power) / 3 * inner))
    if abs(power) < 1e-9:
        return thmfp - gap * math.exp(-pull)
    return thmfp - gap * max(0.0, 1 + power * pull) ** (-1 / power)


@kernel
def thm_in_stirred_tank(thm: float, thmfp: float, rate_exposure: float, m: float) -> float:
    """The steady outflow of a mixed tank: THM - K·X·(THMFP - THM)^m = THM_in."""
    low, high = thm, max(thm, thmfp)
    for _ in range(60):
        middle = (low + high) / 2
        if middle - rate_exposure * max(0.0, thmfp - middle) ** m > thm:
            high = middle
        else:
            low = middle
    return low
