"""Equivalent length between two nodes, and its mean over all pairs: the distribution index."""

import math
from dataclasses import asdict

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.errors import InputError
from wq_trace.network.model import Ints, LinkKind, Network
from wq_trace.progress import report_progress
from wq_trace.studies.mains.equivalent_search import BarePipes, Reference
from wq_trace.wording import count_of, suggestion

_KIND = "equivalent_length"


def length_between(network: Network, reference: Reference, from_node: str, to_node: str) -> Answer:
    for name in (from_node, to_node):
        if name not in network.nodes.index:
            raise InputError(f"{network.name} has no node {name!r}.{suggestion(name, network.nodes.ids)}")
    if from_node == to_node:
        raise InputError(f"--from and --to are both {from_node!r}. Give two different nodes.")
    start, end = network.nodes.index[from_node], network.nodes.index[to_node]
    pipes = BarePipes(network, reference)
    if pipes.zone[start] != pipes.zone[end]:
        raise InputError(
            f"{network.name}: no open pipes join {from_node} to {to_node}. "
            "Choose two nodes with no pump or closed link between them."
        )
    length_m, shares = pipes.between(start, end)
    shares = shares.round(4)
    table = pd.DataFrame({"link": network.links.ids, "flow_share": shares})
    return Answer(
        _KIND,
        "Equivalent length",
        f"From {from_node} to {to_node}, the network loses as much head as {length_m:,.1f} m of "
        f"{reference.diameter_mm:g} mm pipe.",
        {
            "network": network.name,
            "reference": asdict(reference),
            "from_node": from_node,
            "to_node": to_node,
            "equivalent_length_m": length_m,
        },
        {"flow_shares": table[shares > 0].sort_values("flow_share", ascending=False, kind="stable", ignore_index=True)},
        [_reference_in_words(network, reference)],
        _simplifications(network),
        {"flow_shares": "The links that carry the flow"},
        maps=[
            MapView("Share of the flow (%)", link_values=shares * 100, marked=[start, end], marked_as="The two ends")
        ],
        network=network,
    )


def distribution_index(network: Network, reference: Reference, most_pairs: int, seed: int) -> Answer:
    pipes, ids = BarePipes(network, reference), network.nodes.ids
    pairs, total = _joined_pairs(pipes.zone, most_pairs, seed)
    if not pairs:
        raise InputError(f"{network.name}: no open pipe joins any two nodes. Open some pipes.")
    lengths_m = np.empty(len(pairs))
    for done, pair in enumerate(pairs):
        report_progress("Solving pairs of nodes", done / len(pairs))
        lengths_m[done] = pipes.between(*pair)[0]
    index_m, median_m, sampled = float(lengths_m.mean()), float(np.median(lengths_m)), len(pairs) < total
    error_m = float(lengths_m.std(ddof=1)) * math.sqrt(1 / len(pairs) - 1 / total) if sampled else 0.0
    warnings = _simplifications(network)
    if apart := math.comb(len(ids), 2) - total:
        warnings.append(f"The index leaves out {count_of(apart, 'pair')} of nodes that no open pipes join.")
    if error_m > 0.1 * index_m:
        warnings.append("A few pairs dominate this sample, so the index and its error are rough. Raise --pairs.")
    basis = (
        f"It is the mean of {len(pairs):,} pairs of nodes drawn from {total:,}, with a standard error of "
        f"{error_m:,.0f} m."
        if sampled
        else f"It is the mean over all {count_of(total, 'pair')} of nodes."
    )
    table = pd.DataFrame([(ids[start], ids[end]) for start, end in pairs], columns=["from_node", "to_node"])
    table["equivalent_length_m"] = lengths_m
    spread = Line("Pairs", np.linspace(0, 100, 101).tolist(), np.percentile(lengths_m, range(101)).tolist())
    return Answer(
        _KIND,
        "Distribution index",
        f"The distribution index is {index_m:,.0f} m of {reference.diameter_mm:g} mm pipe. "
        "The lower it is, the more easily water moves between any two nodes.",
        {
            "network": network.name,
            "reference": asdict(reference),
            "distribution_index_m": index_m,
            "standard_error_m": error_m,
            "median_m": median_m,
            "pairs": total,
            "pairs_solved": len(pairs),
            "seed": seed,
        },
        {"pairs": table.sort_values("equivalent_length_m", ascending=False, kind="stable", ignore_index=True)},
        [f"{basis} The median is {median_m:,.0f} m.", _reference_in_words(network, reference)],
        warnings,
        {"pairs": "Pairs of nodes, the worst joined first"},
        [Chart("Equivalent lengths", "Pairs with less, %", "Equivalent length, m", [spread], {"Index": index_m})],
        network=network,
    )


def _joined_pairs(zone: Ints, most: int, seed: int) -> tuple[list[tuple[int, int]], int]:
    """An even draw without repeats from the pairs that share a zone, and how many such pairs there are."""
    order = np.argsort(zone, kind="stable")
    partners = np.searchsorted(zone[order], zone[order], side="right") - np.arange(len(zone)) - 1  # later in its zone
    ends = np.cumsum(partners)
    total = int(ends[-1])
    picks = np.arange(total) if total <= most else np.random.default_rng(seed).choice(total, most, replace=False)
    first = np.searchsorted(ends, picks, side="right")
    return list(zip(order[first].tolist(), order[first + ends[first] - picks].tolist(), strict=True)), total


def _reference_in_words(network: Network, reference: Reference) -> str:
    form = {"H-W": "C = {:g}", "D-W": "a roughness of {:g} mm", "C-M": "n = {:g}"}[network.options.headloss]
    return f"The reference pipe has {form.format(reference.roughness)} and carries {reference.flow_l_s:.4g} L/s."


def _simplifications(network: Network) -> list[str]:
    links = network.links
    treated = (
        ("Left out", "pump", links.kind == LinkKind.PUMP),
        ("Left out", "closed link", links.closed & (links.kind != LinkKind.PUMP)),
        (
            "Taken as fully open both ways",
            "valve",
            ~links.closed & ((links.kind == LinkKind.VALVE) | links.check_valve),
        ),
    )
    return [f"{how}: {count_of(int(which.sum()), noun)}." for how, noun, which in treated if which.any()]
