"""The shortlist's best flush on the district, against that of all its junctions. Usage: python benchmarks/flush.py"""

from itertools import product

import wq_trace
from wq_trace.examples import example_folder

RATES = ({"bulk": 0.5, "wall": 0.1}, {"bulk": 0.5, "wall": 0.3}, {"bulk": 1.5, "wall": 0.05})

if __name__ == "__main__":
    network = wq_trace.read_network(example_folder() / "district.inp")
    junctions = [name for name in network.nodes.ids if name != "Works"]
    for rates, flow in product(RATES, (1.0, None)):
        for label, candidates in (("shortlist", None), ("exhaustive", junctions)):
            found = wq_trace.flush(network, flow_l_s=flow, candidates=candidates, workers=1, **rates).summary
            print(f"{label}, {len(found['points'])} points: {found['headline']}", flush=True)
