"""Write the synthetic district and its sampling campaign: python data/make_district.py [FOLDER]

The samples come from EPANET's flows and the closed forms below, not from wq-trace's transport engine.
"""

import sys
import tempfile
from dataclasses import replace
from graphlib import TopologicalSorter
from pathlib import Path

import epanet
import networkx as nx
import numpy as np
from numpy.typing import NDArray

from wq_trace.network import Network, NetworkBuilder
from wq_trace.network.inp.writing import inp_text, solver_input

Floats = NDArray[np.float64]

SEED = 7
NODES, PIPES, LENGTH_M, DEMAND_M3_DAY = 83, 114, 48_000, 16_500
SOURCE_CHLORINE_MG_L, SOURCE_THM_UG_L, THMFP_UG_L, TEMPERATURE_C = 0.6, 42.0, 64.0, 23.4
KD, K0 = -2.744, -1.075
THM_K20, THM_PER_DEGREE, THM_ORDER = 0.00851, 1.078, 1.618
CHLORINE_NOISE_MG_L, THM_NOISE_UG_L = 0.005, 0.2
DIAMETERS_MM = (100, 150, 200, 250, 300, 350, 400, 450, 500, 600, 700, 800)
DAY = (45, 36, 32, 32, 40, 72, 130, 162, 150, 126, 112, 106, 106, 100, 94, 96, 108, 128, 148, 154, 142, 120, 94, 67)
# Streets across the valley at each step along it: the town, a neck, a suburb and a hamlet.
STREETS = (2, 4, 6, 7, 7, 7, 7, 6, 5, 3, 2, 3, 5, 5, 5, 4, 2, 1, 1)
_EN_FLOW = 8


def lay_out(random: np.random.Generator) -> tuple[Floats, nx.Graph]:
    """A bent and jittered street grid, thinned to the right number of pipes. Node 0 is the reservoir."""
    cells = [(-4.5, 0)] + [(step, row - count // 2) for step, count in enumerate(STREETS) for row in range(count)]
    along, across = (np.array(cells) + random.normal(0, 0.11, (NODES, 2))).T
    across = 0.85 * across + 1.3 * np.sin(along / 3.6)
    points = np.column_stack([along * 0.96 - across * 0.28, along * 0.28 + across * 0.96])
    graph = nx.Graph([(0, cells.index((0, 0)))])
    for a, (step, row) in enumerate(cells):
        graph.add_edges_from((a, cells.index(cell)) for cell in ((step + 1, row), (step, row + 1)) if cell in cells)
    side_streets = sorted((a, b) for a, b in graph.edges if cells[a][1] or cells[b][1])
    for a, b in random.permutation(side_streets).tolist():
        graph.remove_edge(a, b)
        if len(graph.edges) < PIPES or not nx.is_connected(graph):
            graph.add_edge(a, b)
    for a, b, pipe in graph.edges(data=True):
        a, b = sorted((a, b))
        span = points[b] - points[a]
        sway = random.normal(0, 0.07) * np.array([-span[1], span[0]])
        bends = [points[a] + span * part + sway for part in (0.35, 0.7)] if a == 0 or random.random() < 0.35 else []
        pipe.update(line=np.array([points[a], *bends, points[b]]), trunk=not (cells[a][1] or cells[b][1]))
    scale = LENGTH_M / sum(length(line) for *_, line in graph.edges(data="line"))
    corner = points.min(axis=0) - 1
    for *_, pipe in graph.edges(data=True):
        pipe["line"] = np.round((pipe["line"] - corner) * scale)
    return np.round((points - corner) * scale), graph


def length(line: Floats) -> float:
    return float(np.hypot(*np.diff(line, axis=0).T).sum())


def build(points: Floats, graph: nx.Graph, demands_l_s: Floats, diameters_mm: list[int]) -> Network:
    builder = NetworkBuilder("Synthetic district", duration_h=24)
    builder.add_pattern("day", [percent / 100 for percent in DAY])
    names = ["Works", *(f"J{node}" for node in range(1, NODES))]
    builder.add_reservoir("Works", head_m=88, chlorine_mg_l=SOURCE_CHLORINE_MG_L, x=points[0, 0], y=points[0, 1])
    for node, (x, y) in enumerate(points[1:], 1):
        elevation = round(44 - x / 380 + 4 * np.sin(y / 520) + 2 * np.cos(x / 700), 1)
        builder.add_junction(names[node], elevation_m=elevation, demand_l_s=demands_l_s[node], pattern="day", x=x, y=y)
    for number, ((a, b), diameter) in enumerate(zip(pipes(graph), diameters_mm, strict=True), 1):
        line = graph.edges[a, b]["line"]
        is_old_town = line[0, 0] < 0.5 * points[:, 0].max()
        tag, roughness = ("DI", 120) if diameter >= 250 else ("CI", 100) if is_old_town else ("PVC", 140)
        size = {"length_m": round(length(line)), "diameter_mm": diameter, "roughness": roughness}
        builder.add_pipe(f"P{number}", names[a], names[b], **size, tag=tag, bends=line[1:-1])
    return builder.build()


def pipes(graph: nx.Graph) -> list[tuple[int, int]]:
    return sorted((min(ends), max(ends)) for ends in graph.edges)


def mean_flows_m3_s(network: Network) -> Floats:
    """EPANET's flows at the base demands, which are the daily means."""
    constant = replace(network, demands=replace(network.demands, pattern=np.full(NODES - 1, -1)))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mean.inp"
        path.write_text(solver_input(constant), encoding="ascii")
        project = epanet.EN_createproject()[1]
        codes = [epanet.EN_open(project, str(path), str(path.with_suffix(".rpt")), "")[0]]
        codes += [epanet.EN_openH(project)[0], epanet.EN_initH(project, 0)[0], epanet.EN_runH(project)[0]]
        flows = np.array(epanet.EN_getlinkvalues(project, _EN_FLOW)[1]) / 1000
        epanet.EN_closeH(project)
        epanet.EN_deleteproject(project)
    if any(codes):
        raise RuntimeError(f"EPANET returned {codes}")
    return flows


def design(random: np.random.Generator) -> Network:
    """Size the pipes for a design velocity, a few times over as the flows settle."""
    points, graph = lay_out(random)
    weights = random.lognormal(0, 0.6, NODES) * np.interp(
        points[:, 0] / points[:, 0].max(), [0.45, 0.85, 1], [1, 0.2, 0.06]
    )
    weights[0] = 0
    demands_l_s = np.round(weights / weights.sum() * DEMAND_M3_DAY / 86.4, 2)
    demands_l_s[1] = round(demands_l_s[1] + DEMAND_M3_DAY / 86.4 - demands_l_s.sum(), 4)
    is_trunk = np.array([graph.edges[ends]["trunk"] for ends in pipes(graph)])
    diameters = np.where(is_trunk, 400, 150).tolist()
    for _ in range(4):
        flows = np.abs(mean_flows_m3_s(build(points, graph, demands_l_s, diameters)))
        needed_mm = 1000 * np.sqrt(4 * flows / np.pi / np.where(is_trunk, 0.45, 0.3))
        diameters = [DIAMETERS_MM[size] for size in np.searchsorted(DIAMETERS_MM, needed_mm)]
    return build(points, graph, demands_l_s, diameters)


def water_quality(network: Network) -> Floats:
    """Age (h), chlorine (mg/L) and THM (µg/L) at each node, from upstream to downstream."""
    links, flows = network.links, mean_flows_m3_s(network)
    upstream, downstream = np.where(flows > 0, [links.start, links.end], [links.end, links.start])
    hours = links.volume_m3 / np.abs(flows) / 3600
    rate_per_h = np.exp(KD * links.diameter_m + K0)
    formation = THM_K20 * THM_PER_DEGREE ** (TEMPERATURE_C - 20) * (THM_ORDER - 1)
    state = np.tile([0.0, SOURCE_CHLORINE_MG_L, SOURCE_THM_UG_L], (NODES, 1))
    for node in TopologicalSorter({node: upstream[downstream == node] for node in range(NODES)}).static_order():
        if (feeds := downstream == node).any():
            age, chlorine, thm = state[upstream[feeds]].T
            left = chlorine * np.exp(-rate_per_h[feeds] * hours[feeds])
            exposure = (chlorine - left) / rate_per_h[feeds]
            room = ((THMFP_UG_L - thm) ** (1 - THM_ORDER) + formation * exposure) ** (1 / (1 - THM_ORDER))
            state[node] = np.average([age + hours[feeds], left, THMFP_UG_L - room], 1, np.abs(flows[feeds]))
    return state


def campaign(network: Network, random: np.random.Generator) -> str:
    state = water_quality(network)
    sites: list[int] = []
    for age_h in (3, 3.7, 4.4, 5.2, 6, 7, 8, 9.5, 12):
        sites.append(next(node for node in np.argsort(np.abs(state[:, 0] - age_h)) if node not in sites))
    lines = ["node,chlorine_mg_l,thm_ug_l"]
    for node in sorted(sites):
        chlorine, thm = state[node, 1:] + random.normal(0, [CHLORINE_NOISE_MG_L, THM_NOISE_UG_L])
        lines.append(f"{network.nodes.ids[node]},{chlorine:.3f},{thm:.1f}")
    return "\n".join(lines) + "\n"


def main(folder: Path) -> None:
    random = np.random.default_rng(SEED)
    network = design(random)
    (folder / "district.inp").write_text(inp_text(network), encoding="utf-8", newline="\n")
    (folder / "district_samples.csv").write_text(campaign(network, random), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
