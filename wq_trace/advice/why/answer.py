"""The answer to "why is it low here?": where a node's water lost its chlorine."""

import numpy as np
import pandas as pd

from wq_trace.advice.why.search import Losses, find_losses
from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.baseline import Baseline
from wq_trace.simulation.tally import wet_vertices
from wq_trace.site_names import called
from wq_trace.wording import some_of


def explain_losses(baseline: Baseline, node: int, at_hour: float | None, worst: bool) -> Answer:
    network, name, found = (
        baseline.network,
        baseline.network.nodes.ids[node],
        find_losses(baseline, node, at_hour, worst),
    )
    links, tanks, lost = network.links, [tank.node for tank in network.tanks], found.lost_mg_l
    share = lost / (lost.sum() or np.nan)
    table = pd.DataFrame(
        {
            "element": [*links.ids, *(network.nodes.ids[tank] for tank in tanks)],
            "kind": ["pipe"] * len(links) + ["tank"] * len(tanks),
            "loss_mg_l": lost,
            "loss_share": share,
            "time_h": found.time_h,
            "diameter_mm": np.concatenate([1000 * links.diameter_m, np.full(len(tanks), np.nan)]),
            "length_m": np.concatenate([links.length_m, np.full(len(tanks), np.nan)]),
        }
    )[lost != 0].sort_values("loss_mg_l", ascending=False, ignore_index=True)
    summary = {
        "node": name,
        "source_mg_l": found.source_mg_l,
        "boosts_mg_l": found.boosts_mg_l,
        "residual_mg_l": found.residual_mg_l,
        "lost_mg_l": float(lost.sum()),
        "losses": table[["element", "kind", "loss_mg_l", "time_h"]].to_dict("records"),
        "mode": baseline.settings.mode,
    }
    if found.demand_mg_l:
        summary["reactants_mg_l"] = dict(zip(("source", "left"), found.demand_mg_l, strict=True))
    residual = f"{found.residual_mg_l:.3f} mg/L" + " of total chlorine" * baseline.settings.is_chloramine
    at_nodes = np.full(len(network.nodes), np.nan)
    at_nodes[tanks] = np.where(share != 0, 100 * share, np.nan)[len(links) :]
    in_pipes = np.where(found.time_h > 0, 100 * share, np.nan)[: len(links)]
    title, edges = "Part of the loss in each pipe and tank (%)", (0.5, 2, 5, 20)
    ranks = Line("Lost", list(range(len(table.head(50)) + 1)), [0, *(100 * table.loss_share.head(50).cumsum())])
    return Answer(
        "why",
        f"Chlorine lost on the way to {called(name)}",
        f"{called(name)} has {residual}{_when(baseline, node, found.hour, is_worst=at_hour is None)}.",
        summary,
        {"losses": table},
        _points(found, table),
        baseline.notices(),
        {"losses": "Pipes and tanks, by the chlorine lost in them"},
        [Chart("The loss, added up", "Pipes and tanks, the worst first", "% of the loss", [ranks])] * bool(len(table)),
        [MapView(title, at_nodes, in_pipes, "harm", edges=edges, marked=[node], marked_as="The node asked about")],
        network=network,
        settings=baseline.settings,
    )


def _when(baseline: Baseline, node: int, hour: float | None, is_worst: bool) -> str:
    if baseline.graph.flows.is_steady:
        return ""
    if hour is not None:
        return f" at hour {hour:.4g} of the cycle" + ", its worst" * is_worst
    is_ever_dry = bool((wet_vertices(baseline.graph)[:, node] != baseline.graph.at[:, node]).any())
    return " on average over the cycle" + ", while it has water" * is_ever_dry


def _points(found: Losses, table: pd.DataFrame) -> list[str]:
    added = f", and boosters added {found.boosts_mg_l:.3f}" if found.boosts_mg_l else ""
    points = [
        f"Its water left the sources with {found.source_mg_l:.3f} mg/L{added}. It lost {found.lost_mg_l.sum():.3f} in "
        f"{found.time_h.sum():,.1f} h."
    ]
    if top := [f"{row.kind} {row.element} ({row.loss_share:.0%})" for row in table.head(3).itertuples()]:
        points.append(f"Most was lost in {some_of(top)}.")
    if (in_tanks := table.loss_share[table.kind == "tank"].sum()) > 0:
        points.append(f"Tanks account for {in_tanks:.0%} of the loss.")
    if found.demand_mg_l:
        at_source, left = found.demand_mg_l
        at_walls = max(found.lost_mg_l.sum() - (at_source - left), 0)
        points.append(
            f"The water's own demand took {at_source - left:.3f} mg/L and pipe walls {at_walls:.3f}. "
            f"It can still use {left:.3f} mg/L more."
        )
    return points
