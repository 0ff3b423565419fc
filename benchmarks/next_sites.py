"""How a fit to eight advised sites of Oberlin predicts the other 21, against fits to random eights.

Usage: python benchmarks/next_sites.py DATA_FOLDER

DATA_FOLDER holds Oberlin's network.inp and site_means.csv. The choice sees the sites' ids and no measured value.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import wq_trace
from wq_trace.commands.inputs import load_network

DRAWS = 100


def main(folder: Path) -> None:
    network = load_network(folder / "network.inp", None)
    means = pd.read_csv(folder / "site_means.csv", dtype={"node": str}, encoding="utf-8")

    def unseen_rmse(sites: list[str], model: str) -> float:
        seen = means.node.isin(sites)
        fit = wq_trace.calibrate(network, means[seen], model=model, mode="steady", folds=0)
        predicted = fit.nodes.set_index("node").chlorine_mg_l[means.node[~seen]].to_numpy()
        return float(np.sqrt(np.mean((predicted - means.chlorine_mg_l[~seen].to_numpy()) ** 2)))

    advised = wq_trace.next_sites(network, reachable=means.node.tolist(), mode="steady").tables["field_sheet"].node
    print(f"Advised, of {len(means)}: {', '.join(advised)}")
    random = np.random.default_rng(0)
    draws = [random.choice(means.node.tolist(), 8, replace=False).tolist() for _ in range(DRAWS)]
    print(
        "| Model | Advised | Random, median | Random, 10% to 90% | Random eights that do worse |\n" + "|---" * 5 + "|"
    )
    for model in ("diameter", "wall"):
        own, others = unseen_rmse(advised.tolist(), model), np.array([unseen_rmse(each, model) for each in draws])
        low, median, high = np.percentile(others, [10, 50, 90])
        worse = f"{(others > own).sum()} of {DRAWS}"
        print(f"| `{model}` | {own:.3f} | {median:.3f} | {low:.3f} to {high:.3f} | {worse} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
