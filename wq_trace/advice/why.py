"""The answer to "why is it low here?": where a node's water lost its chlorine."""

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.baseline import Baseline
from wq_trace.errors import InputError
from wq_trace.network.model import NONE, Floats
from wq_trace.network.units import HOUR_S
from wq_trace.simulation.repeated import Sweeper
from wq_trace.simulation.tally import wet_vertices
from wq_trace.transport.graph import SOURCE, FlowGraph
from wq_trace.transport.ordering import ordered
from wq_trace.transport.responses import backward, linearised
from wq_trace.wording import some_of


def explain_losses(baseline: Baseline, node: int, at_hour: float | None, worst: bool) -> Answer:
    """Each edge's loss, times the share of the node's water that took it. The sum telescopes, so nothing is missing."""
    network, name = baseline.network, baseline.network.nodes.ids[node]
    if not baseline.wetted[node]:
        raise InputError(
            f"No water reaches {name}: it is stagnant, so its chlorine runs out. Flush it, or choose another node."
            if not baseline.cut_off[node]
            else f"{name} is cut off and never has water. Choose another node."
        )
    graph, _ = ordered(baseline.graph, baseline.graph.at[:, node], keep_time_order=True)
    values = Sweeper(graph, 1e-13).reacting(baseline.settings)
    chlorine, edges, vertices, children = values[:, 0], graph.edges, graph.vertices, graph.children()
    wanted, when = _moment(graph, node, chlorine, at_hour, worst)
    weight = linearised(graph, baseline.setup.chemistry(graph), values).weight
    passed = backward(graph, edges.share, wanted, 1e-13)

    def by_vessel(per_edge: Floats) -> Floats:
        inside = edges.vessel != NONE
        count = len(network.links) + len(network.tanks)
        return np.bincount(edges.vessel[inside], (passed[children] * per_edge)[inside], count).astype(np.float64)

    lost, hours = (
        by_vessel((edges.share - weight) * chlorine[edges.parent]),
        by_vessel(edges.share * edges.seconds) / HOUR_S,
    )
    added = passed * (chlorine - np.bincount(children, weight * chlorine[edges.parent], len(graph)))
    is_source, residual = vertices.role == SOURCE, float(wanted @ chlorine)
    source, boosts = float(added[is_source].sum()), float(added[~is_source].sum())
    boosts = boosts if abs(boosts) > 1e-9 else 0.0

    links, tanks = network.links, [tank.node for tank in network.tanks]
    table = pd.DataFrame(
        {
            "element": [*links.ids, *(network.nodes.ids[tank] for tank in tanks)],
            "kind": ["pipe"] * len(links) + ["tank"] * len(tanks),
            "loss_mg_l": lost,
            "loss_share": lost / (lost.sum() or np.nan),
            "time_h": hours,
            "diameter_mm": np.concatenate([1000 * links.diameter_m, np.full(len(tanks), np.nan)]),
            "length_m": np.concatenate([links.length_m, np.full(len(tanks), np.nan)]),
        }
    )[lost != 0].sort_values("loss_mg_l", ascending=False, ignore_index=True)
    added_words = f", and boosters added {boosts:.3f}" if boosts else ""
    points = [
        f"Its water left the sources with {source:.3f} mg/L{added_words}. It lost {lost.sum():.3f} in "
        f"{hours.sum():,.1f} h."
    ]
    if len(table):
        top = table.head(3)
        points.append(
            "Most was lost in "
            f"{some_of([f'{row.kind} {row.element} ({row.loss_share:.0%})' for row in top.itertuples()])}."
        )
    if (in_tanks := table.loss_share[table.kind == "tank"].sum()) > 0:
        points.append(f"Tanks account for {in_tanks:.0%} of the loss.")
    summary = {
        "node": name,
        "source_mg_l": source,
        "boosts_mg_l": boosts,
        "residual_mg_l": residual,
        "lost_mg_l": float(lost.sum()),
    }
    summary |= {
        "losses": table[["element", "kind", "loss_mg_l", "time_h"]].to_dict("records"),
        "mode": baseline.settings.mode,
    }
    at_nodes = np.full(len(network.nodes), np.nan)
    percent = 100 * lost / (lost.sum() or np.nan)
    at_nodes[tanks] = percent[len(links) :]
    in_pipes = np.where(hours[: len(links)] > 0, percent[: len(links)], np.nan)
    at_nodes[at_nodes == 0] = np.nan
    ranks = Line("Lost", list(range(len(table.head(50)) + 1)), [0, *(100 * table.loss_share.head(50).cumsum())])
    return Answer(
        "why",
        f"Where {name}'s chlorine went",
        f"{name} has {residual:.3f} mg/L{when}.",
        summary,
        {"losses": table},
        points,
        baseline.notices(),
        {"losses": "Pipes and tanks, by the chlorine lost in them"},
        [Chart("The loss, added up", "Pipes and tanks, the worst first", "% of the loss", [ranks])] * bool(len(table)),
        [
            MapView(
                "Part of the loss in each pipe and tank (%)",
                at_nodes,
                in_pipes,
                "harm",
                edges=(0.5, 2, 5, 20),
                marked=[node],
                marked_as="The node asked about",
            )
        ],
        network=network,
        settings=baseline.settings,
    )


def _moment(graph: FlowGraph, node: int, chlorine: Floats, at_hour: float | None, worst: bool) -> tuple[Floats, str]:
    wanted, at, end_s = np.zeros(len(graph)), graph.at[:, node], graph.clock.end_s
    if graph.flows.is_steady:
        wanted[at[0]] = 1.0
        return wanted, ""
    wet = wet_vertices(graph)[:, node] == at
    if at_hour is None and not worst:
        wanted[at[1:]] = (np.diff(end_s) * wet[1:]) / (np.diff(end_s) @ wet[1:])
        return wanted, " on average over the cycle" + ", while it has water" * (not wet.all())
    step = np.argmin(np.where(wet, chlorine[at], np.inf))
    if at_hour is not None:
        step = np.searchsorted(end_s, at_hour * HOUR_S % end_s[-1] - 1e-6)
        if not wet[step]:
            raise InputError(f"{graph.network.nodes.ids[node]} has no water at hour {at_hour:g}. Choose another hour.")
    wanted[at[step]] = 1.0
    return wanted, f" at hour {end_s[step] / HOUR_S:.4g} of the cycle" + ", its worst" * (at_hour is None)
