"""Time 1,000 leakage draws on one core and on two: python benchmarks/leakage.py [NUMBER_OF_PLANS]"""

import sys
from pathlib import Path
from time import perf_counter

from wq_trace.answers.executor import Workers
from wq_trace.commands.inputs import load_network
from wq_trace.settings import Settings
from wq_trace.studies.leakage.draws import Experiment, run_draw
from wq_trace.studies.leakage.plans import read_plans, under_plan

DATA = Path(__file__).parents[1] / "data"


def main() -> None:
    network = load_network(DATA / "two_zones.inp")
    plans = read_plans(DATA / "plans.toml", network)
    chosen = plans.plans[: int(sys.argv[1]) if sys.argv[1:] else None]
    experiment = Experiment([under_plan(network, plans, plan) for plan in chosen], Settings(), 7e-6, 0.5, 0)
    seconds, outcomes = [], []
    for count in (1, 2):
        started = perf_counter()
        outcomes.append(Workers(count).run(run_draw, experiment, range(1, 1001), "Drawing leaks"))
        seconds.append(perf_counter() - started)
        failed = sum(each.error is not None for each in outcomes[-1])
        print(
            f"{count} worker(s), 1,000 draws of {len(chosen)} plans: {seconds[-1]:.1f} s, {failed} failed", flush=True
        )
    print(f"Speed-up: {seconds[0] / seconds[1]:.2f}. Same answers: {outcomes[0] == outcomes[1]}.")


if __name__ == "__main__":
    main()
