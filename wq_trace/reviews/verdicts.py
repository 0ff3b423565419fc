"""Where each rule stands in its latest period, in words."""

from typing import Any

import pandas as pd

from wq_trace.reviews.quantities import QUANTITIES, listed, results_of
from wq_trace.reviews.rounds import Rounds
from wq_trace.reviews.rules import Rule
from wq_trace.wording import count_of

_TITLES = {
    "sample": "{title} in each sample",
    "lraa": "{title} annual average at each site",
    "oel": "{title} operational evaluation level",
    "undetected": "Samples with no {name} detected",
    "raa": "{title} annual average of all sites",
}
_LATELY = pd.Timedelta(days=28)


def value_in_words(rule: str, quantity: str, value: float, limit: float, at_least: bool = False) -> str:
    """With enough digits to tell the value from the limit."""
    if pd.isna(value):
        return ""
    if value == 0 and (at_least or rule == "sample"):
        return "above range" if at_least else "not detected"
    decimals, unit = (
        (1, "%") if rule == "undetected" else (QUANTITIES[quantity].decimals, f" {QUANTITIES[quantity].unit}")
    )
    while decimals < 5 and round(value, decimals) == limit != round(value, 9):
        decimals += 1
    return "over " * at_least + f"{value:,.{decimals}f}{unit}"


def limit_in_words(rule: str, quantity: str, limit: float) -> str:
    return f"{limit:g}%" if rule == "undetected" else f"{limit:g} {QUANTITIES[quantity].unit}"


def verdict(rule: Rule, judged: pd.DataFrame, rounds: Rounds, means: pd.DataFrame) -> dict[str, Any] | None:
    """None if nothing that the rule speaks of was measured."""
    rows = judged[(judged.rule == rule.rule) & (judged.quantity == rule.quantity) & (judged.bound == rule.bound)]
    if rows.empty:
        return None
    period = since = rows.period.max()
    if rule.rule == "sample":  # Every day of the last round that measured it, and of that round's month.
        last = means[(means.quantity == rule.quantity) & ~means.inlet].iloc[-1]
        period, since = rounds.table.label[last["round"]], last.start
        if since and rows.period.between(since[:7], since, "left").any():
            months = (pd.Timestamp(since), rounds.table.end[last["round"]])
            period, since = " to ".join(dict.fromkeys(f"{day:%B %Y}" for day in months)), since[:7]
    now, measure = rows[rows.period >= since], QUANTITIES[rule.quantity]
    result = next(each for each in ("exceeded", "incomplete", "met") if (now.result == each).any())
    now = now.sort_values("value", ascending=rule.bound == "min")
    exceeded = now[now.result == "exceeded"]
    worst, unsure = (exceeded if len(exceeded) else now).iloc[0], now[now.result == "incomplete"]
    found = {
        "rule": rule.rule,
        "quantity": rule.quantity,
        "title": _TITLES[rule.rule].format(title=measure.title, name=measure.name),
        "period": period,
        "limit": rule.limit,
        "bound": rule.bound,
        "result": result,
        "value": worst.value,
        "at_least": bool(worst.at_least),
        "site": worst.site if pd.notna(worst.value) else "",
        "exceeded": [site for site in exceeded.site.unique() if site],
        "incomplete": [site for site in unsure.site.unique() if site],
        "over_range": bool(unsure.at_least.any()),
        "at_risk": rule.bound == "max" and result != "exceeded" and bool(round(worst.value, 9) > rule.limit),
        "earlier_exceeded": int((rows.result[rows.period < since] == "exceeded").sum()),
        "action": rule.action,
    }
    before = rows[(rows.result == "exceeded") & (rows.period < since) & ~rows.site.isin(exceeded.site)]
    return found | {"text": _text(found, unsure), "lately": _lately(found["title"], before, rounds.last_day)}


def _lately(title: str, breaches: pd.DataFrame, last_day: pd.Timestamp) -> str:
    """A table that runs a day into the next month or quarter must not hide the breach that it brings."""
    periods = [each for each in breaches.period.unique() if not each or last_day - pd.Period(each).end_time < _LATELY]
    if not periods:
        return ""
    sites = [site for site in breaches.site[breaches.period.isin(periods)].unique() if site]
    when = listed([each or "undated samples" for each in sorted(periods)])
    return f"{title}, {when}: not met" + f" at {listed(sites)}" * bool(sites) + "."


def _text(found: dict[str, Any], unsure: pd.DataFrame) -> str:
    rule, quantity, result, is_min = found["rule"], found["quantity"], found["result"], found["bound"] == "min"
    limit = f"the {'minimum' if is_min else 'limit'} of {limit_in_words(rule, quantity, found['limit'])}"
    value = value_in_words(rule, quantity, found["value"], found["limit"], found["at_least"])
    if value == "not detected":
        value = "below detection"
    if result == "exceeded":
        where = f" at {listed(found['exceeded'])}" if found["exceeded"] else ""
        state = f"{'below' if is_min else 'over'} {limit}{where}" + ", for the second month running" * (
            rule == "undetected"
        )
    elif rule == "undetected" and found["at_risk"]:
        state = f"over {limit}. Two such months running break the rule"
    elif result == "met":
        state = f"{'at or above' if is_min else 'within'} {limit}"
    else:
        state = _why_open(rule, limit, unsure)
    if found["site"] and found["exceeded"] != [found["site"]]:
        figure = f" The {'lowest' if is_min else 'highest'} is {value}, at {found['site']}."
    else:
        figure = f" It is {value}." if value else ""
    if result == "exceeded" and found["over_range"]:
        figure += f" It is {_why_open(rule, limit, unsure[unsure.at_least])}."
    return f"{found['title']}, {found['period']}: {state}.{figure}"


def _why_open(rule: str, limit: str, unsure: pd.DataFrame) -> str:
    missing = {
        "sample": f"as the detection limit is above {limit}",
        "raa": f"as there are not twelve months of results to hold against {limit}",
    }.get(rule, "for want of a quarter's results")
    parts = []
    for at_least, own in unsure.groupby("at_least"):
        sites = [site for site in own.site.unique() if site]
        where = f" at {listed(sites) if len(sites) <= 3 else count_of(len(sites), 'site')}" if sites else ""
        why = "as a result is above the range of its method" if at_least else missing
        parts.append(f"not {'known' if at_least or rule == 'sample' else 'final'}{where}, {why}")
    return ", and ".join(parts)


def unsampled(judged: pd.DataFrame, rounds: Rounds) -> list[str]:
    """Sites of an annual average that have no result in its latest quarter. A missed sample can itself break a rule."""
    lines = []
    for quantity, rows in judged[judged.rule == "lraa"].groupby("quantity", sort=False):
        results, period = results_of(rounds.samples, quantity), rows.period.max()
        taken = set(results.site[results.date.dt.to_period("Q") == pd.Period(period, "Q")])
        if sites := [site for site in rows.site[rows.period == period] if site not in taken]:
            lines.append(
                f"There is no {QUANTITIES[quantity].name} result for {period} at {listed(sites)}. "
                "Take the sample or add its result, unless the site was given up."
            )
        if pd.notna(rounds.last_day) and pd.Period(period) + 1 < rounds.last_day.to_period("Q"):
            lines.append(
                f"There is no {QUANTITIES[quantity].name} result after {period}, so its averages are out of date. "
                "Take the samples or add their results, unless they are due less often than each quarter."
            )
    return lines


def short_of_room(judged: pd.DataFrame, means: pd.DataFrame) -> list[str]:
    """Sites that would go over next quarter if it were like that quarter last year, or else like this one."""
    rows, lines = judged[judged.room.notna()], []
    rows = rows[rows.period == rows.groupby("quantity").period.transform("max")]
    for row in rows.sort_values("room").drop_duplicates(["site", "quantity"]).itertuples():
        own = means[(means.site == row.site) & (means.quantity == row.quantity) & (means.start != "")]
        quarters = own.observed.groupby(pd.PeriodIndex(own.start, freq="Q")).mean()
        measure, now = QUANTITIES[row.quantity], pd.Period(row.period, "Q")
        like, when = (now - 3, "in that quarter last year") if now - 3 in quarters.index else (now, "this quarter")
        kind = "annual average" if row.rule == "lraa" else "operational evaluation level"
        if row.room < 0:
            lines.append(
                f"The {measure.name} {kind} at {row.site} will be over the limit next quarter whatever is found."
            )
        elif quarters.get(like, 0) > row.room:
            lines.append(
                f"Keep {measure.name} at {row.site} under {measure.amount(row.room)} next quarter, or its {kind} "
                f"will be over the limit. It was {measure.amount(quarters[like])} {when}."
            )
    return lines
