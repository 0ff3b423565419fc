"""From a network, settings and samples to a review."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from wq_trace.network.model import Network
from wq_trace.notices import Notice, as_json, flagged, gravest_first, note, warning
from wq_trace.progress import report_progress
from wq_trace.reading.cells import loose_id
from wq_trace.reviews.compliance import compliance
from wq_trace.reviews.expectations import with_expectations
from wq_trace.reviews.modelling import Modelled, model_rounds
from wq_trace.reviews.quantities import all_results
from wq_trace.reviews.rounds import Rounds, into_rounds, site_means
from wq_trace.reviews.routes import shared_routes
from wq_trace.reviews.rules import Rules
from wq_trace.reviews.summary import summary_of
from wq_trace.reviews.trends import trends
from wq_trace.samples import Samples
from wq_trace.settings import Settings
from wq_trace.simulation.basis import basis_of, calibration_of
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.result import Result
from wq_trace.simulation.tracing import trace
from wq_trace.wording import count_of

REVIEW_FORMAT = 1
_ROUNDS_COLUMNS = [
    *("round", "start", "site", "node", "quantity", "n", "observed", "expected", "lower", "upper", "surprising"),
    *("strong", "modelled", "inlet", "below_detection", "at_least"),
]
_SWAY_THE_ANSWER = ("tables-waiting", "future-samples", "results-differ", "site-at-inlet")
_MOST_TRACED = 20  # surprising sites: each costs a backward sweep


@dataclass(frozen=True, eq=False)
class Review:
    """`summary` is the content of review.json, and the tables are those of the CSV files of the same names."""

    network: Network = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    rounds: pd.DataFrame = field(repr=False)
    compliance: pd.DataFrame = field(repr=False)
    trends: pd.DataFrame = field(repr=False)
    notices: tuple[Notice, ...]
    result: Result | None = field(repr=False)  # the model under the latest round's conditions

    @property
    def headline(self) -> str:
        return str(self.summary["headline"])

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(each.message for each in self.notices)


def review_network(
    network: Network, settings: Settings, read: Sequence[Samples], rules: Rules, split: str, inlets: Sequence[str]
) -> Review:
    tables = [all_results(each) for each in read]
    rounds = into_rounds(network, settings, tables, inlets, split)
    judged = compliance(rounds.samples[rounds.samples.source.isna()], rules)
    report_progress("Working out what to expect")
    model, record = model_rounds(network, rounds), calibration_of(settings)
    means = with_expectations(site_means(rounds, model.values), record.cv_rmse if record else None)[_ROUNDS_COLUMNS]
    limits = {quantity: rules.limits(quantity) for quantity in means.quantity.unique()}
    changes = trends(means, limits)
    routes = _routes(network, model, means[means["round"] == rounds.latest])
    notices = gravest_first(
        [
            *(each for table in read for each in table.notices),
            *_doubts(rounds, settings),
            *_site_doubts(rounds.samples, inlets),
            *rounds.notices,
            *model.notices,
        ]
    )
    summary = {
        "format": REVIEW_FORMAT,
        "network": network.name,
        **summary_of(rounds, rules, judged, means, changes, routes),
        "limits": limits,
        **basis_of(QualitySetup(network, model.settings)),
        "notes": [
            f"{table.file.iloc[0]}: {' '.join(each.notes)}"
            for each, table in zip(read, tables, strict=True)
            if len(table)
        ],
        **as_json(notices),
    }
    if any(each.code == "rows-unused" for each in notices):
        summary["points"].append("Some results could not be used, and count in no figure here. The cautions say which.")
    summary["points"] += [each.message for each in notices if each.code in _SWAY_THE_ANSWER]
    result = model.result and replace(model.result, limits=rules.for_a_map())
    return Review(network, summary, means, judged, changes, notices, result)


def _doubts(rounds: Rounds, given: Settings) -> list[Notice]:
    samples, found = rounds.samples, []
    if undated := int(samples.date.isna().sum()):
        message = (
            f"With no date, {count_of(undated, 'sample')} cannot count in a month, quarter or trend. Add the dates."
        )
        found.append(warning("undated-samples", message))
    if calibration_of(given) is not None and rounds.latest in given.campaigns:
        message = (
            "The calibration was fitted to the latest round too, so the model has seen these results and is less "
            "easily surprised by them."
        )
        found.append(note("round-was-fitted", message))
    ahead = [f"{row.site} on {row.date:%Y-%m-%d}" for row in samples[rounds.in_future].itertuples()]
    text = "The date lies in the future for {count}, which so pass for the latest: {names}. Check the dates."
    return found + flagged("future-samples", list(dict.fromkeys(ahead)), text, noun="sample")


def _site_doubts(samples: pd.DataFrame, inlets: Sequence[str]) -> list[Notice]:
    moved = samples.groupby("site").node.nunique().loc[lambda count: count > 1].index.tolist()
    text = "The tables put {count} at more than one node: {names}. Give each site one place."
    found = flagged("site-moved", moved, text, "sites", noun="site")
    named, renamed, beside = {loose_id(each.partition("=")[0]) for each in inlets}, [], []
    for _, own in samples[samples.node != ""].groupby("node"):
        sites = list(own.site.unique())
        if own.source.isna().all():
            renamed += sites * bool(sites[1:] and own.groupby("campaign").site.nunique().max() == 1)
        elif (own.source != own.node).all() and named & set(map(loose_id, sites)):
            beside += [site for site in sites if loose_id(site) not in named]
    text = (
        "Some sites share a node and were never sampled in the same round: {names}. Each has its own averages. If "
        "they are one tap, give it one name."
    )
    found += flagged("site-renamed", renamed, text, noun="site")
    text = "Compliance leaves out {count} at an inlet's node: {names}. Put a customer's tap at another node."
    return found + flagged("site-at-inlet", beside, text, "sites", noun="site")


def _routes(network: Network, model: Modelled, latest: pd.DataFrame) -> list[dict[str, Any]]:
    rows = latest[latest.modelled.notna() & ~latest.inlet].sort_values("strong", ascending=False, kind="stable")
    rows = rows.assign(place=rows.node.map(network.nodes.index), is_low=rows.observed < rows.expected)
    alike = [group for group in rows[rows.surprising].groupby(["quantity", "is_low"]) if len(group[1]) > 1]
    if not alike:
        return []
    graph, links, found = (
        trace(network, model.settings, rows.place.unique(), None, model.hydraulics).graph,
        network.links,
        [],
    )
    for (quantity, is_low), own in alike:
        ordinary = rows.place[(rows.quantity == quantity) & ~rows.surprising].tolist()
        for route in shared_routes(graph, own.head(_MOST_TRACED).set_index("site").place.to_dict(), ordinary):
            ends = [end for link in route.links for end in (links.start[link], links.end[link])]
            found.append(
                {
                    "round": own["round"].iloc[0],
                    "quantity": quantity,
                    "direction": "low" if is_low else "high",
                    "sites": route.sites,
                    "links": [links.ids[link] for link in route.links],
                    "nodes": [network.nodes.ids[node] for node in dict.fromkeys(ends)],
                    "share": float(route.share),
                }
            )
    return found
