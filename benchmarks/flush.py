"""The flush that is advised for the district, against trying every junction. Usage: python benchmarks/flush.py"""

import wq_trace
from wq_trace.examples import example_folder

RATES = ({"bulk": 0.5, "wall": 0.1}, {"bulk": 0.5, "wall": 0.3})

if __name__ == "__main__":
    network = wq_trace.read_network(example_folder() / "district.inp")
    junctions = [name for name in network.nodes.ids if name != "Works"]
    for rates in RATES:

        def best(flow, candidates=None, rates=rates):
            found = wq_trace.flush(network, flow_l_s=flow, candidates=candidates, workers=1, **rates).summary["advised"]
            return found["node"], found["flow_l_s"], f"{found['low_chlorine_share']:.2%} low"

        print(f"{rates}\n  At 1 L/s: {best(1)}; of all junctions: {best(1, junctions)}", flush=True)
        least = best(None)
        print(f"  Least water: {least}; of all junctions with 5% less: {best(0.95 * least[1], junctions)}", flush=True)
