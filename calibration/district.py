"""Fit the diameter law to the synthetic district's campaign, then trace the water to its nine sites."""

from pathlib import Path

import wq_trace

DATA = Path(__file__).resolve().parents[1] / "data"
TRUE_VALUES = {"kd": -2.744, "k0": -1.075}

network = wq_trace.read_network(DATA / "district.inp")
calibration = wq_trace.calibrate(network, DATA / "district_samples.csv", study=DATA / "district.toml", model="diameter")
for name, truth in TRUE_VALUES.items():
    found = calibration.fit["parameters"][name]
    print(f"{name}: {found['value']:.3f} ± {found['stderr']:.3f} (true value {truth})")
print(f"RMSE {calibration.fit['rmse']:.4f} mg/L\n")

sites = wq_trace.sites(network, calibration.residuals.node.unique(), study=calibration.study)
modelled = wq_trace.run(network, study=calibration.study).nodes[["node", "chlorine_mg_l", "thm_ug_l"]]
print(sites.merge(modelled, on="node").round(2).to_string(index=False))
