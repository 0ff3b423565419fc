"""Make two synthetic campaigns of dated grab samples in the district, and fit them together."""

from pathlib import Path

import numpy as np
import pandas as pd

import wq_trace

TRUE_VALUES = {"wall_m_per_day": 0.6, "theta": 1.06}
DETECTION_LIMIT = 0.05

network = wq_trace.read_network(Path(__file__).resolve().parents[1] / "data" / "district.inp")
rng = np.random.default_rng(1)


def campaign(name, day, temperature_c, source_mg_l):
    series = wq_trace.run(network, temperature=temperature_c, source_chlorine=source_mg_l, **TRUE_VALUES).series
    sites = ["Works", *(f"J{number}" for number in range(10, 83, 6))]
    taken = series[series.node.isin(sites) & series.hour.isin([8, 11, 15])]
    values = taken.chlorine_mg_l + rng.normal(0, 0.015, len(taken))
    return pd.DataFrame(
        {
            "campaign": name,
            "node": taken.node,
            "date": pd.Timestamp(day) + pd.to_timedelta(taken.hour, unit="h"),
            "temperature_c": temperature_c,
            "chlorine_mg_l": [
                f"{value:.2f}" if value >= DETECTION_LIMIT else f"<{DETECTION_LIMIT}" for value in values
            ],
        }
    )


fit = wq_trace.calibrate(
    network, campaign("winter", "2026-01-12", 7, 0.5), campaign("summer", "2026-08-03", 25, 0.8)
).fit
print(pd.DataFrame(fit["comparison"]).round(4).to_string(index=False), "\n")
print(fit["verdict"]["headline"])
for name, found in fit["parameters"].items():
    print(f"{name}: {found['lower']:.3f} to {found['upper']:.3f} (true value {TRUE_VALUES.get(name)})")
