"""Write bottles.csv: synthetic bottle tests, from the rate equations integrated numerically."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

TRUE_VALUES = {"bulk_per_day": 0.78, "theta": 1.06, "k20": 0.00851, "m": 1.618, "mu": 1.078, "thmfp_ug_l": 64.0}
BOTTLES = {"A": (5, 2.0), "B": (10, 2.0), "C": (20, 2.0), "D": (20, 1.0), "E": (30, 2.0)}  # °C, mg/L of chlorine
HOURS = (0, 1, 2, 4, 8, 12, 24, 48, 72)


def readings(true=TRUE_VALUES, bottles=BOTTLES, hours=HOURS, first_thm=0.0, exposure="integrated"):
    """Without noise."""

    def change(_, state, temperature, dose):
        chlorine, thm = state
        decay = true["bulk_per_day"] / 24 * true["theta"] ** (temperature - 20)
        rate = true["k20"] * true["mu"] ** (temperature - 20) * (dose if exposure == "inlet" else chlorine)
        return -decay * chlorine, rate * max(true["thmfp_ug_l"] - thm, 0) ** true["m"]

    tables = []
    for name, (temperature, dose) in bottles.items():
        span, start = (0, hours[-1]), (dose, first_thm)
        chlorine, thm = solve_ivp(change, span, start, t_eval=hours, args=(temperature, dose), rtol=1e-10, atol=1e-12).y
        columns = {"hour": hours, "temperature_c": temperature, "chlorine_mg_l": chlorine, "thm_ug_l": thm}
        tables.append(pd.DataFrame({"bottle": name, **columns}))
    return pd.concat(tables, ignore_index=True)


def with_noise(table, seed, chlorine_mg_l=0.02, thm_ug_l=0.7):
    noise = np.random.default_rng(seed).normal(size=(2, len(table)))
    return table.assign(
        chlorine_mg_l=(table.chlorine_mg_l + chlorine_mg_l * noise[0]).clip(lower=0).round(2),
        thm_ug_l=(table.thm_ug_l + thm_ug_l * noise[1] * (table.thm_ug_l > 0)).clip(lower=0).round(1),
    )


if __name__ == "__main__":
    with_noise(readings(), seed=1).to_csv(Path(__file__).with_name("bottles.csv"), index=False, lineterminator="\n")
