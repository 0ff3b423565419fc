"""Fit the synthetic bottle tests in three ways, then carry the rates into the example district."""

from pathlib import Path

import wq_trace

DATA = Path(__file__).resolve().parents[1] / "data"
TRUE_VALUES = {"bulk_per_day": 0.78, "theta": 1.06, "k20": 0.00851, "m": 1.618, "mu": 1.078, "thmfp_ug_l": 64.0}
WAYS = {"the 72-hour reading": {}, "known": {"thmfp": 64}, "fitted": {"fit_thmfp": True}}

for way, options in WAYS.items():
    bottles = wq_trace.bottles(DATA / "bottles.csv", **options)
    print(f"Formation potential: {way}")
    for name, true in TRUE_VALUES.items():
        found = bottles.fit["parameters"][name]
        interval = "not fitted" if found["stderr"] is None else f"{found['lower']:.4g} to {found['upper']:.4g}"
        print(f"  {name}: {found['value']:.4g} ({interval}; true value {true})")
    print(*bottles.fit["warnings"], "", sep="\n")

# Bottles have no pipe wall, so this is the most chlorine that the district could keep.
for temperature in (10, 25):
    nodes = wq_trace.run(
        DATA / "district.inp", study=bottles.study, mode="steady", source_chlorine=0.6, temperature=temperature
    ).nodes
    print(
        f"{temperature} °C: chlorine from {nodes.chlorine_mg_l.min():.2f} mg/L, THM to {nodes.thm_ug_l.max():.1f} µg/L"
    )
