"""Equivalent length between two nodes, and its mean over all pairs: the distribution index."""

import math
from dataclasses import asdict
from itertools import compress

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.network.model import Floats, LinkKind, Network
from wq_trace.notices import Notice, flagged, warning
from wq_trace.studies.mains.equivalent_search import PairSample, Reference
from wq_trace.wording import count_of

_KIND = "equivalent_length"


def length_answer(
    network: Network, reference: Reference, from_node: str, to_node: str, length_m: float, shares: Floats
) -> Answer:
    ends = [network.nodes.index[name] for name in (from_node, to_node)]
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
        maps=[MapView("Share of the flow (%)", link_values=shares * 100, marked=ends, marked_as="The two ends")],
        network=network,
    )


def index_answer(network: Network, reference: Reference, seed: int, sample: PairSample) -> Answer:
    ids, pairs, lengths_m, total = network.nodes.ids, sample.pairs, sample.lengths_m, sample.total
    index_m, median_m, sampled = float(lengths_m.mean()), float(np.median(lengths_m)), len(pairs) < total
    error_m, notices = sample.standard_error_m, _simplifications(network)
    if apart := math.comb(len(ids), 2) - total:
        left_out = f"The index leaves out {count_of(apart, 'pair')} of nodes that no open pipes join."
        notices.append(warning("nodes-not-joined", left_out))
    if error_m > 0.1 * index_m:
        rough = "A few pairs dominate this sample, so the index and its error are rough. Ask for more pairs."
        notices.append(warning("too-few-draws", rough, "pairs"))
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
        notices,
        {"pairs": "Pairs of nodes, the worst joined first"},
        [Chart("Equivalent lengths", "Pairs with less, %", "Equivalent length, m", [spread], {"Index": index_m})],
        network=network,
    )


def _reference_in_words(network: Network, reference: Reference) -> str:
    form = {"H-W": "C = {:g}", "D-W": "a roughness of {:g} mm", "C-M": "n = {:g}"}[network.options.headloss]
    return f"The reference pipe has {form.format(reference.roughness)} and carries {reference.flow_l_s:.4g} L/s."


def _simplifications(network: Network) -> list[Notice]:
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
    notices = []
    for how, noun, which in treated:
        notices += flagged(
            "links-simplified", list(compress(links.ids, which)), f"{how}: {{count}}.", noun=noun, level="note"
        )
    return notices
