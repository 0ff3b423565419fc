"""The second-order law of chloramine against the ten-reaction scheme that it stands for, in a bottle over 14 days.

The scheme is Jafvert and Valentine's (1992), with the constants of the US EPA's chloramine application.
"""

import itertools

import numpy as np
from measuring import print_row
from scipy.integrate import solve_ivp

from wq_trace.kinetics.bottle import bottle
from wq_trace.kinetics.chloramine import chloramine_rate_l_mg_h

HOURS = np.linspace(0, 14 * 24, 57)
# What each reaction does to free chlorine, free ammonia, NH₂Cl, NHCl₂ and the intermediate I.
STOICHIOMETRY = np.array(
    [
        [-1, -1, 1, 0, 0],  # HOCl + NH₃ → NH₂Cl
        [1, 1, -1, 0, 0],  # and back
        [-1, 0, -1, 1, 0],  # HOCl + NH₂Cl → NHCl₂
        [1, 0, 1, -1, 0],  # and back
        [0, 1, -2, 1, 0],  # 2 NH₂Cl → NHCl₂ + NH₃
        [0, -1, 2, -1, 0],  # and back
        [0, 0, 0, -1, 1],  # NHCl₂ + OH⁻ → I
        [1, 0, 0, -1, -1],  # I + NHCl₂ → HOCl + N₂
        [0, 0, -1, 0, -1],  # I + NH₂Cl → N₂
        [0, 0, -1, -1, 0],  # NH₂Cl + NHCl₂ → N₂
    ]
)


def full_scheme(ph, celsius, alkalinity, ammonia, dose=3.0):
    """Total chlorine in mg/L at each of HOURS."""
    t, h = celsius + 273.15, 10.0**-ph
    fits = [(1.18e-4, 0.0786, 20.5), (1.03e-4, 0.0921, 27.6), (1.48e-4, 0.0939, 21.2), (1.19e-4, 0.0799, 23.6)]
    k_hocl, k_nh4, ka1, ka2, kw = (10 ** -(a * t * t - b * t + c) for a, b, c in [*fits, (1.5e-4, 0.123, 37.3)])
    fractions = np.array([h * h, h * ka1, ka1 * ka2])
    h2co3, hco3, _ = fractions * (alkalinity / 50_000 + h - kw / h) / (fractions @ [0, 1, 2])
    k5 = np.array([1.05e7 * h, 4.2e31 * hco3, 8.19e6 * h2co3]) @ np.exp(-np.array([2169, 22144, 4026]) / t)
    k1, k2, k3 = np.array([6.6e8, 1.38e8, 3.0e5]) * np.exp(-np.array([1510, 8800, 2010]) / t)
    constants = np.array([k1, k2, k3, 6.5e-7, k5, 6.0e4 * h, 1.1e2 * kw / h, 2.8e4, 8.3e3, 1.5e-2])

    def slopes(_, state):
        hocl, nh3, (mono, di, i) = state[0] * h / (h + k_hocl), state[1] * k_nh4 / (h + k_nh4), state[2:]
        meetings = [hocl * nh3, mono, hocl * mono, di, mono * mono, di * nh3, di, i * di, i * mono, mono * di]
        return (constants * meetings) @ STOICHIOMETRY

    start, seconds = [0, ammonia / 14_000, dose / 71_000, 0, 0], HOURS * 3600
    found = solve_ivp(slopes, (0, seconds[-1]), start, "LSODA", seconds, rtol=1e-7, atol=1e-16)
    return 71_000 * np.array([1, 0, 1, 2, 0]) @ found.y


def largest_gap(*water):
    ours = bottle(HOURS, 3.0, second_order_l_mg_h=chloramine_rate_l_mg_h(*water))[0]
    gaps = ours - full_scheme(*water)
    return float(gaps[np.abs(gaps).argmax()])


if __name__ == "__main__":
    print_row("Free ammonia, mg/L as N", "pH", "Least gap, mg/L", "Largest gap, mg/L")
    for ammonia, ph in itertools.product((0.05, 0.1, 0.2, 0.4), (7.0, 7.5, 8.0, 8.5, 9.0)):
        gaps = [largest_gap(ph, *rest, ammonia) for rest in itertools.product((10, 20, 25), (50, 100, 200))]
        print_row(ammonia, ph, min(gaps, key=abs), max(gaps, key=abs))
