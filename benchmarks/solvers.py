"""Each solver against EPANET: python benchmarks/solvers.py FOLDER_OF_NETWORKS"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from measuring import best_time, print_row

from wq_trace.commands.inputs import load_network
from wq_trace.errors import HydraulicsError
from wq_trace.hydraulics.steady import classic_flows, steady_flows
from wq_trace.settings import Settings

NETWORKS = ("Hanoi", "Modena_nul_padded", "KL", "Jilin_quality")
SOLVERS = {
    "hardy-cross": Settings(solver="hardy-cross"),
    "linear-fem": Settings(solver="linear-fem"),
    "linear-fem, y = 1": Settings(solver="linear-fem", fem_y=1),
    "nodal": Settings(solver="nodal"),
}


def main(folder):
    print_row("Network", "Solver", "Iterations", "Seconds", "Times EPANET's", "Difference, % of largest flow")
    print_row(*["---"] * 6)
    worst = 0.0
    for name in NETWORKS:
        network = load_network(folder / f"{name}.inp")
        expected = steady_flows(network, Settings())[0].flow_m3_s
        epanet_s = best_time(partial(steady_flows, network, Settings()))
        for label, settings in SOLVERS.items():
            try:
                solved = classic_flows(network, settings)
            except HydraulicsError:
                print_row(name, label, "does not converge", "", "", "")
                worst = worst if settings.fem_y == 1 else np.inf
                continue
            seconds = best_time(partial(classic_flows, network, settings), 2)
            percent = 100 * float(np.abs(solved.flows.flow_m3_s - expected).max() / np.abs(expected).max())
            print_row(name, label, len(solved.changes_m3_s), seconds, seconds / epanet_s, percent)
            worst = max(worst, percent)
    return int(worst > 0.2)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
