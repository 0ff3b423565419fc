"""The flush that is advised for the district, against trying every junction. Usage: python benchmarks/flush.py"""

import wq_trace
from wq_trace.examples import example_folder

RATES = ({"bulk": 0.5, "wall": 0.1}, {"bulk": 0.5, "wall": 0.3})

if __name__ == "__main__":
    network = wq_trace.read_network(example_folder() / "district.inp")
    junctions = [name for name in network.nodes.ids if name != "Works"]
    for rates in RATES:

        def best(flow, candidates=None, rates=rates):
            summary = wq_trace.flush(network, flow_l_s=flow, candidates=candidates, workers=1, **rates).summary
            found, worse = summary["advised"], [each["node"] for each in summary["confirmation"]["worsened"]]
            return found["node"], found["flow_l_s"], f"{found['low_chlorine_share']:.2%} low", f"worse: {worse}"

        print(f"{rates}\n  At 1 L/s: {best(1)}; of all junctions: {best(1, junctions)}", flush=True)
        least = best(None)
        print(f"  Least water: {least}; of all junctions with 5% less: {best(0.95 * least[1], junctions)}", flush=True)
