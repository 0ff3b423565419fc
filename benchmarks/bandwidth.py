"""How far the sweeps are from the speed of memory: bytes a second on one core, beside plain reading and copying.

A sweep's bytes are those of the arrays that it must read or write, each counted once.

Usage: python benchmarks/bandwidth.py DATA_FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from measuring import best_time, print_row

from wq_trace.network import read_network
from wq_trace.settings import resolve_settings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.tracing import trace
from wq_trace.transport.kernels import FIRST_SHARE
from wq_trace.transport.sweep import sweep

SETTINGS = {"mode": "dynamic", "hours": 72, "source_chlorine": 1, "bulk": 0.5, "wall": 0.1}


def sweeps(network):
    """Each sweep's name, the arrays that it goes through, and its arguments."""
    setup = QualitySetup(network, resolve_settings(None, SETTINGS))
    graph = trace(network, setup.settings).graph
    vertices, edges = graph.vertices, graph.edges
    moved = vertices.first_edge, vertices.role, edges.parent, edges.share, edges.seconds
    labels = np.unique(setup.share_labels[graph.source_nodes()])
    carried = np.zeros((len(graph), FIRST_SHARE + len(labels)))
    yield "Age and sources", (*moved, carried), graph, setup.tracers(labels), carried
    with_thm = QualitySetup(network, resolve_settings(None, SETTINGS | {"thmfp": 60}))
    for name, each in (("Chlorine", setup), ("Chlorine and THM", with_thm)):
        chemistry, values = each.chemistry(graph), np.ones((len(graph), each.reacting_columns))
        reacted = vertices.step, vertices.volume_m3, vertices.leaving_m3, edges.vessel, chemistry.rates.linear
        yield name, (*moved, *reacted, values), graph, chemistry, values


if __name__ == "__main__":
    source, target = np.ones((2, 50_000_000))
    read_gb_s = source.nbytes / best_time(source.max) / 1e9
    copy_gb_s = 2 * source.nbytes / best_time(lambda: np.copyto(target, source)) / 1e9
    print(f"Memory: {read_gb_s:.3g} GB/s reading, {copy_gb_s:.3g} GB/s copying.")
    print_row("Sweep", "MB", "ns a vertex", "GB/s", "Of the speed of reading")
    for name, arrays, graph, *lane in sweeps(read_network(Path(sys.argv[1]) / "networks" / "Net6.inp")):
        size, seconds = sum(array.nbytes for array in arrays), best_time(lambda: sweep(graph, *lane))  # noqa: B023
        gb_s = size / seconds / 1e9
        print_row(name, round(size / 1e6), seconds / len(graph) * 1e9, gb_s, f"{gb_s / read_gb_s:.0%}")
