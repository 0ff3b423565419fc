"""Monochloramine's own decay, which is close to second order (Valentine, Ozekin and Vikesland 1998).

The constants are those of the US EPA's chloramine application, in mol/L, seconds and kelvin.
"""

import math

THM_SHARE = 0.2  # of what free chlorine would form, as in the US EPA's treatment plant model
_CHLORINE_MG_MOL, _NITROGEN_MG_MOL, _CACO3_MG_EQUIVALENT = 71_000, 14_000, 50_000


def chloramine_rate_l_mg_h(
    ph: float, temperature_c: float, alkalinity_mg_l_caco3: float, free_ammonia_mg_l_n: float
) -> float:
    """k of dC/dt = -k·C², with C in mg/L as Cl₂."""
    kelvin, acid = temperature_c + 273.15, 10.0**-ph

    def constant(a: float, b: float, c: float) -> float:
        return float(10 ** -(a * kelvin**2 - b * kelvin + c))

    def rate(factor: float, activation_k: float) -> float:
        return factor * math.exp(-activation_k / kelvin)

    ammonia = free_ammonia_mg_l_n / _NITROGEN_MG_MOL / (1 + acid / constant(1.03e-4, 0.0921, 27.6))
    carbonate_alkalinity = alkalinity_mg_l_caco3 / _CACO3_MG_EQUIVALENT - constant(1.5e-4, 0.123, 37.3) / acid + acid
    bicarbonate = max(carbonate_alkalinity, 0.0) / (1 + 2 * constant(1.19e-4, 0.0799, 23.6) / acid)
    carbonic = bicarbonate * acid / constant(1.48e-4, 0.0939, 21.2)
    catalysed = rate(1.05e7, 2169) * acid + rate(4.2e31, 22144) * bicarbonate + rate(8.19e6, 4026) * carbonic
    hydrolysed = rate(3.0e5, 2010) * rate(1.38e8, 8800) / rate(6.6e8, 1510) / ammonia
    return (3 * catalysed + 2 * hydrolysed) * 3600 / _CHLORINE_MG_MOL
