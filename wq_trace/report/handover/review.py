"""A review's report: the answer, the map, the sites and what to do, and then the evidence."""

import calendar
from collections.abc import Sequence
from datetime import date
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from wq_trace.display_units import amount
from wq_trace.report.handover.document import Block, Callout, Charts, Document, Items, Table, Text, Tone, cautions
from wq_trace.report.handover.site_map import Pin, site_maps
from wq_trace.report.handover.trend_chart import KEY, trend_chart
from wq_trace.report.handover.writing import write_document
from wq_trace.report.words import basis_in_words
from wq_trace.reviews.quantities import QUANTITIES
from wq_trace.reviews.reviewing import Review
from wq_trace.reviews.verdicts import limit_in_words, value_in_words
from wq_trace.wording import count_of

_TONES: dict[str, Tone] = {"exceeded": "alarm", "attention": "caution", "met": "good", "unchecked": "plain"}
_RESULTS = {"met": "Met", "exceeded": "Not met", "incomplete": "Incomplete"}
_COUNTED_AS = {"zero": "zero", "half": "half the detection limit", "limit": "the detection limit"}
_MEANINGS = {
    "chlorine_mg_l": "Chlorine protects the water on its way to the tap, and is used up as the water ages.",
    "thm_ug_l": "THM (trihalomethanes) forms when chlorine reacts with natural matter, and faster in warm water.",
    "haa5_ug_l": "HAA5 (five haloacetic acids) is another by-product of chlorine.",
    "lraa": "A site's annual average is the mean of its last four quarters.",
    "oel": "The operational evaluation level is an early warning: the last three quarters, the latest counted twice.",
    "incomplete": "Incomplete means that a result which is missing, or not exact, could still decide it.",
}
_MOST_CHARTS, _MOST_ROWS = 120, 40
_WARM_C = 3  # above the median of the rounds


def write_review_report(review: Review, folder: Path, files: Sequence[object] = ()) -> None:
    summary = review.summary
    numbers = {site["site"]: number for number, site in enumerate(summary["sites"], 1)}
    is_open = summary["status"] == "met" and any(each["result"] == "incomplete" for each in summary["compliance"])
    sections: dict[str, list[Block]] = {
        "The answer": [
            Callout(review.headline, "plain" if is_open else _TONES[summary["status"]]),
            Items(summary["points"]),
            *_rules(summary),
        ],
        "The map": _map(review, numbers),
        "The sites": _sites(review, numbers),
        "What to do": [Items(summary["actions"], numbered=True), *_route_pipes(review)],
        "Compliance in detail": _quarters(review) + _exceedances(review),
        "Each site through time": _trends(review, numbers),
        "What this rests on": _basis(review, files),
    }
    title = f"Drinking-water quality: {PureWindowsPath(summary['network']).stem}, {summary['latest']['label']}"
    filled = {name: blocks for name, blocks in sections.items() if blocks}
    write_document(Document(title, date.fromisoformat(summary["date"]), filled), folder)


def _rules(summary: dict[str, Any]) -> list[Block]:
    rows, verdicts = [], summary["compliance"]
    for each in verdicts:
        kind, limit = (each["rule"], each["quantity"]), each["limit"]
        bound = f"{'at least' if each['bound'] == 'min' else 'at most'} {limit_in_words(*kind, limit)}"
        value, result = value_in_words(*kind, each["value"], limit, each["at_least"]), _RESULTS[each["result"]]
        if each["result"] == "incomplete" and (sites := each["incomplete"]):
            result += f" at {count_of(len(sites), 'site')}"
        rows.append([each["title"], each["period"], bound, value, each["site"], result])
    marked = [row for row, each in enumerate(verdicts) if each["result"] == "exceeded"]
    headings = ["Rule", "Period", "Limit", "#Worst value", "Where", "Result"]
    named = {*summary["limits"], *(each[key] for each in verdicts for key in ("rule", "result"))}
    meanings = Text(" ".join(text for name, text in _MEANINGS.items() if name in named), quiet=True)
    return [Table(headings, rows, marked, f"Rules: {summary['rules']['title']}"), meanings] if rows else []


def _current(review: Review) -> pd.DataFrame:
    """Each site's latest result of each quantity, unless the site was given up over a year ago."""
    rows = review.rounds.drop_duplicates(["site", "quantity"], keep="last")
    days = pd.to_datetime(rows.start)
    rows = rows[~(days < days.groupby(rows.quantity).transform("max") - pd.Timedelta(days=370))]
    return rows.sort_values("quantity", key=lambda names: names.map(list(QUANTITIES).index), kind="stable")


def _map(review: Review, numbers: dict[str, int]) -> list[Block]:
    if review.result is None:
        return []
    summary = review.summary
    alarming = {each["site"] for each in summary["surprises"] if each["strong"]}
    alarming |= {site for each in summary["compliance"] for site in each["exceeded"]}
    places = _current(review).drop_duplicates("site")
    pins = [Pin(numbers[row.site], row.node, row.site in alarming) for row in places.itertuples()]
    links = [link for route in summary["shared_routes"] for link in route["links"]]
    caption = (
        "The colours are not measurements. They are what a computer model of the pipes gives for "
        f"{summary['latest']['label']}. Numbers are the sampling sites listed below"
        + "; red ones broke a limit or had a result far from what was expected" * bool(alarming)
        + "."
        + " Yellow marks the route that surprising sites share." * bool(links)
    )
    first, *rest = site_maps(review.result, ["chlorine", "thm"], pins, links)
    return [first, Text(caption, quiet=True), *rest]


def _sites(review: Review, numbers: dict[str, int]) -> list[Block]:
    latest, rounds = review.summary["latest"], _current(review)
    warmth = (
        ""
        if pd.isna(latest["temperature_c"])
        else f", with the water at {amount(latest['temperature_c'], '°C', '.1f')}"
    )
    blocks: list[Block] = [
        Text(
            f"The latest round is {latest['label']}{warmth}. Shaded rows are outside the expected range."
            + " Where a site has several samples in a round, the result is their mean." * bool((rounds.n > 1).any())
        )
    ]
    labels = {each["round"]: each["label"] for each in review.summary["rounds"]}
    trends = review.trends.set_index(["site", "quantity"]).to_dict("index")
    for quantity, own in rounds.groupby("quantity", sort=False):
        measure, own = QUANTITIES[quantity], own.sort_values("site", key=lambda sites: sites.map(numbers))
        is_one_round = own["round"].nunique() == 1
        rows = []
        for row in own.itertuples():
            trend = trends.get((row.site, quantity), {})
            usual, month = trend.get("usual_for_season"), trend.get("worst_month")
            rows.append(
                [
                    str(numbers[row.site]),
                    row.site + " (inlet)" * row.inlet + " (not on the map)" * (not row.node),
                    "" if is_one_round else row.start or row.round,
                    _observed(row),
                    "" if pd.isna(row.expected) else f"{measure.number(row.lower)} to {measure.number(row.upper)}",
                    "" if pd.isna(usual) else measure.number(usual),
                    {"level": "no clear change"}.get(trend.get("direction", ""), trend.get("direction", "")),
                    "" if pd.isna(month) else calendar.month_name[int(month)],
                ]
            )
        headings = [
            "#No.",
            "Site",
            "Round",
            "#Result",
            "#Expected",
            "#Usual for the season",
            "Year on year",
            "Worst month",
        ]
        kept = [column for column in range(len(headings)) if any(row[column] for row in rows)]
        marked = [position for position, surprising in enumerate(own.surprising) if surprising]
        caption = f"{measure.title} in {measure.unit}, " + (
            labels[own["round"].iloc[0]] if is_one_round else "each site's latest"
        )
        blocks.append(Table([headings[at] for at in kept], [[row[at] for at in kept] for row in rows], marked, caption))
    return blocks


def _observed(row: Any) -> str:
    if row.below_detection:
        return "not detected"
    if row.at_least and not row.observed:
        return "above range"
    return "over " * row.at_least + QUANTITIES[row.quantity].number(row.observed)


def _route_pipes(review: Review) -> list[Block]:
    links, nodes, rows = review.network.links, review.network.nodes.ids, []
    for name in dict.fromkeys(link for route in review.summary["shared_routes"] for link in route["links"][:8]):
        at = links.index[name]
        sizes = (
            [amount(links.length_m[at], "m", ",.0f"), amount(1000 * links.diameter_m[at], "mm", ".4g")]
            if links.length_m[at] > 0
            else ["", ""]
        )
        rows.append([name, nodes[links.start[at]], nodes[links.end[at]], *sizes])
    return (
        [Table(["Pipe", "From node", "To node", "#Length", "#Diameter"], rows, (), "Pipes to inspect")] if rows else []
    )


def _quarters(review: Review) -> list[Block]:
    blocks: list[Block] = []
    for each in review.summary["compliance"]:
        if each["rule"] in ("lraa", "oel"):
            kind, measure = (each["rule"], each["quantity"]), QUANTITIES[each["quantity"]]
            own = (
                review.compliance.set_index(["rule", "quantity", "period"]).sort_index().loc[[(*kind, each["period"])]]
            )
            own = own.sort_values("value", ascending=False)
            rows = [
                [
                    row.site,
                    value_in_words(*kind, row.value, row.limit, row.at_least),
                    _RESULTS[row.result],
                    "" if pd.isna(row.room) else "none" if row.room < 0 else measure.amount(row.room),
                ]
                for row in own.itertuples()
            ]
            marked = [position for position, result in enumerate(own.result) if result == "exceeded"]
            caption = f"{each['title']}, {each['period']}: limit {limit_in_words(*kind, each['limit'])}"
            blocks.append(Table(["Site", "#Value", "Result", "#Room next quarter"], rows, marked, caption))
    note = (
        "The room is the highest average that next quarter's samples can have without taking the site over the limit."
    )
    return [*blocks, Text(note, quiet=True)] if blocks else []


def _exceedances(review: Review) -> list[Block]:
    titles = {(each["rule"], each["quantity"]): each["title"] for each in review.summary["compliance"]}
    found, rows = review.compliance[review.compliance.result == "exceeded"], []
    for (rule, quantity, bound, site), own in found.groupby(["rule", "quantity", "bound", "site"], sort=False):
        row = own.sort_values("value", ascending=bound == "min").iloc[0]
        worst = value_in_words(rule, quantity, row.value, row.limit, bool(row.at_least))
        rows.append([titles[rule, quantity], site, f"{len(own):,}", own.period.min(), own.period.max(), worst])
    rows.sort(key=lambda row: pd.Period(row[4]).end_time if row[4] else pd.Timestamp.min, reverse=True)
    table = Table(
        ["Rule", "Site", "#Times", "First", "Last", "#Worst"], rows[:_MOST_ROWS], (), "When a rule was not met"
    )
    more = Text(f"These are the latest of {len(rows):,}. All are in compliance.csv.", quiet=True)
    return [table] * bool(rows) + [more] * (len(rows) > _MOST_ROWS)


def _trends(review: Review, numbers: dict[str, int]) -> list[Block]:
    rounds = pd.DataFrame([each for each in review.summary["rounds"] if each["start"]])
    if len(rounds) < 2:
        return []
    warmth = rounds.temperature_c.astype(float)
    rounds = rounds.assign(start=pd.to_datetime(rounds.start), warm=warmth > warmth.dropna().median() + _WARM_C)
    concern = {each["site"] for each in review.summary["surprises"]}
    concern |= set(review.compliance.site[review.compliance.result == "exceeded"])
    drawn = review.rounds.query("start != '' and not (at_least and observed == 0)")
    groups = list(drawn.groupby(["quantity", "site"], sort=False))
    groups = [group for group in groups if len(group[1]) > 1]
    chosen = sorted(groups, key=lambda group: group[0][1] not in concern)[:_MOST_CHARTS]
    panels = []
    for (quantity, site), rows in sorted(
        chosen, key=lambda each: (list(QUANTITIES).index(each[0][0]), numbers[each[0][1]])
    ):
        limits = [limit for limit in review.summary["limits"][quantity].values() if limit is not None]
        note = f"{QUANTITIES[quantity].title}, {QUANTITIES[quantity].unit}"
        panels.append((f"{numbers[site]}. {site}", note, trend_chart(rows, rounds, limits)))
    key = KEY + " Cream marks the warm season." * bool(rounds.warm.any())
    key += f" Of {len(groups):,} charts, {len(chosen)} are shown, those of most concern among them." * (
        len(groups) > len(chosen)
    )
    return [Text(key, quiet=True), Charts(panels)] if panels else []


def _basis(review: Review, files: Sequence[object]) -> list[Block]:
    summary = review.summary
    rules, rounds = summary["rules"], summary["rounds"]
    span = " to ".join(dict.fromkeys(day for day in (rounds[0]["start"], rounds[-1]["end"]) if day))
    lines = [
        f"Samples: {sum(each['n'] for each in rounds):,}. Sites: {len(summary['sites']):,}. Rounds: {len(rounds):,}."
        + f" Dates: {span}." * bool(span),
        "Compliance is worked out from the samples alone, leaving out the inlets, where water enters the network. "
        f"In an average, a result below detection counts as {_COUNTED_AS[rules['below_detection']]}. This is "
        "arithmetic, and does not state the law."
        + f" The limits come from: {' · '.join(rules['sources'])}."
        * bool(rules["sources"]),
        "What is expected at a site comes from the model, given that round's inlets and temperature, corrected by "
        "how far the model was out at that site in earlier rounds. Where the model has no value, the site's own past "
        "is used. The range should hold 19 results in 20."
        + " The model has seen the rounds that it was calibrated on, so only later ones test it fairly."
        * (summary["basis"] == "calibrated"),
        *(f"The model: {line}" for line in basis_in_words(summary)),
    ]
    return [Items(lines), *cautions(review.notices, [summary["network"], *files])]
