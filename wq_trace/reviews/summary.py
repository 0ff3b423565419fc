"""A review's findings as plain data and plain sentences: the answer, then what to do."""

import calendar
from datetime import date
from typing import Any

import pandas as pd

from wq_trace.reviews.quantities import CHLORINE, QUANTITIES, listed
from wq_trace.reviews.rounds import Rounds
from wq_trace.reviews.rules import Rules
from wq_trace.reviews.verdicts import short_of_room, unsampled, verdict
from wq_trace.wording import count_of

Found = dict[str, Any]
_MOST_SAID = 5


def summary_of(
    rounds: Rounds, rules: Rules, judged: pd.DataFrame, means: pd.DataFrame, trends: pd.DataFrame, routes: list[Found]
) -> Found:
    verdicts = [found for rule in rules.rules if (found := verdict(rule, judged, rounds, means))]
    latest, every = means[means["round"] == rounds.latest], _rounds(rounds, means)
    surprises, tight = _surprises(latest), short_of_room(judged, means)
    routes = [route | {"text": _route_text(route)} for route in routes]
    changes = [row | {"text": _trend_text(row)} for row in trends.to_dict("records")]
    exceeded = [each for each in verdicts if each["result"] == "exceeded"]
    at_risk = [each for each in verdicts if each["at_risk"] or (each["over_range"] and each["result"] != "exceeded")]
    lately = [each["lately"] for each in verdicts if each["lately"]]
    needs_attention = at_risk or lately or tight or any(each["strong"] for each in surprises)
    points = [
        *(each["text"] for each in exceeded + at_risk),
        *lately,
        *(each["text"] for each in surprises[:_MOST_SAID]),
        *(each["text"] for each in routes),
        *_by_chance(surprises, latest),
        *_peaks(means, rules),
        *[each["text"] for each in changes if each["direction"] == _harmful(each["quantity"])][:_MOST_SAID],
        *_unchecked(rules, verdicts, rounds),
    ]
    others = ["Check that the earlier breach was put right, and reported if it had to be."] * bool(lately)
    others += [*tight[:_MOST_SAID], *_retests(means), *unsampled(judged, rounds)]
    return {
        "date": date.today().isoformat(),
        "status": "exceeded" if exceeded else "attention" if needs_attention else "met" if verdicts else "unchecked",
        "headline": f"{every[-1]['label']}: {_standing(verdicts)} {_surprise_count(surprises, latest)}",
        "points": points,
        "actions": _actions(exceeded, at_risk, surprises, routes, others),
        "rules": {
            "title": rules.title,
            "below_detection": rules.below_detection,
            "sources": list(dict.fromkeys(rule.source for rule in rules.rules if rule.source)),
        },
        "rounds": every,
        "latest": every[-1],
        "compliance": verdicts,
        "surprises": surprises,
        "shared_routes": routes,
        "sites": _sites(means),
        "trends": changes,
    }


def _harmful(quantity: str) -> str:
    return "falling" if quantity == CHLORINE else "rising"


def _standing(verdicts: list[Found]) -> str:
    if not verdicts:
        return "the rules set no limit on what was measured at the taps."
    exceeded, unsure = (sum(each["result"] == result for each in verdicts) for result in ("exceeded", "incomplete"))
    if exceeded:
        names = dict.fromkeys(QUANTITIES[each["quantity"]].name for each in verdicts if each["result"] == "exceeded")
        rules = f"{exceeded} of {len(verdicts)} rules" if verdicts[1:] else "the one rule that applies"
        return f"{rules} {'is' if exceeded == 1 else 'are'} not met, for {listed(list(names))}."
    lately = " A limit was broken in other recent results." * any(each["lately"] for each in verdicts)
    if unsure:
        return f"no limit is exceeded, but {count_of(unsure, 'rule')} cannot be judged in full yet.{lately}"
    return f"every rule that applies is met.{lately}"


def _surprise_count(surprises: list[Found], latest: pd.DataFrame) -> str:
    if latest.expected.isna().all():
        return "There is nothing yet to compare the results with."
    if strong := list(dict.fromkeys(each["site"] for each in surprises if each["strong"])):
        return f"Results at {listed(strong, 3)} are far from what was expected."
    if surprises:
        return f"{count_of(len(surprises), 'result')} fell a little outside the expected range."
    return "No result is surprising."


def _rounds(rounds: Rounds, means: pd.DataFrame) -> list[Found]:
    days = {name: rounds.table[name].dt.strftime("%Y-%m-%d").fillna("") for name in ("start", "end")}
    table = rounds.table.assign(**days, surprises=means.groupby("round").surprising.sum())
    return list(table.reset_index(names="round").to_dict("records"))


def _sites(means: pd.DataFrame) -> list[Found]:
    keys = ["start", "observed", "expected", "lower", "upper", "modelled", "surprising", "strong"]
    keys += ["below_detection", "at_least"]
    return [
        {
            "site": site,
            "node": own.node.iloc[-1],
            "inlet": bool(own.inlet.iloc[-1]),
            "latest": own.drop_duplicates("quantity", keep="last").set_index("quantity")[keys].to_dict("index"),
        }
        for site, own in means.groupby("site", sort=False)
    ]


def _surprises(latest: pd.DataFrame) -> list[Found]:
    rows = latest[latest.surprising]
    rows = rows.assign(size=(rows.observed - rows.expected).abs() / (rows.upper - rows.lower))
    keys, found = ["round", "start", "site", "node", "quantity", "observed", "expected", "lower", "upper", "strong"], []
    for row in rows.sort_values(["strong", "size"], ascending=False).to_dict("records"):
        measure, is_low = QUANTITIES[row["quantity"]], row["observed"] < row["expected"]
        observed = "over " * row["at_least"] + measure.amount(row["observed"])
        text = (
            f"{measure.title} at {row['site']} was {'far ' * row['strong']}{'lower' if is_low else 'higher'} than "
            f"expected: {'below detection' if row['below_detection'] else observed}, against "
            f"{measure.number(row['lower'])} to {measure.number(row['upper'])}."
        )
        found.append({key: row[key] for key in keys} | {"direction": "low" if is_low else "high", "text": text})
    return found


def _by_chance(surprises: list[Found], latest: pd.DataFrame) -> list[str]:
    lines = [f"In all, {len(surprises):,} results were outside the expected range."] * (len(surprises) > _MOST_SAID)
    judged = count_of(int(latest.expected.count()), "result")
    chance = f"About one result in twenty falls a little outside its range by chance. This round had {judged}."
    return lines + [chance] * any(not each["strong"] for each in surprises)


def _links(route: Found) -> str:
    return f"pipe{'s' * (len(route['links']) > 1)} {listed(route['links'])}"


def _route_text(route: Found) -> str:
    share = "all" if route["share"] > 0.995 else f"at least {int(100 * route['share'])}%"
    return (
        f"{listed(route['sites'], 8)}, with {route['direction']} {QUANTITIES[route['quantity']].name}, get {share} "
        f"of their water by one route that feeds few other sites: {_links(route)}."
    )


def _trend_text(row: Found) -> str:
    measure = QUANTITIES[row["quantity"]]
    if not row["direction"]:
        return f"{measure.title} at {row['site']} has too few results a year apart to show a trend."
    if row["direction"] == "level":
        return f"{measure.title} at {row['site']} shows no clear change from year to year."
    pace = measure.amount(abs(row["change_per_year"]))
    return f"{measure.title} at {row['site']} is {row['direction']} by about {pace} a year, season for season."


def _peaks(means: pd.DataFrame, rules: Rules) -> list[str]:
    """An average hides the months in which a by-product is above the limit's level."""
    lines, dated = [], means[(means.start != "") & ~means.inlet]
    days = pd.to_datetime(dated.start)
    for (quantity, site), own in dated[days > days.max() - pd.Timedelta(days=350)].groupby(["quantity", "site"]):
        limit, measure = rules.limits(quantity)["max"], QUANTITIES[quantity]
        if quantity != CHLORINE and limit is not None:
            high = own[(own.observed > limit) | (own.at_least & (own.observed == limit))]
            if high.empty:
                continue
            months = dict.fromkeys(calendar.month_name[month] for month in days[high.index].dt.month)
            when = "every month sampled" if len(high) == len(own) and len(months) > 3 else listed(list(months), 12)
            peak = "over " * bool(high.at_least.any()) + measure.amount(own.observed.max())
            text = f"In the last year, {measure.name} at {site} was above {limit:g} {measure.unit} in {when}"
            lines.append((own.observed.max() / limit, f"{text}, and its mean in one round reached {peak}."))
    return [text for _, text in sorted(lines, reverse=True)[:_MOST_SAID]]


def _retests(means: pd.DataFrame) -> list[str]:
    latest = means.drop_duplicates(["site", "quantity"], keep="last")
    return [
        f"Have the {QUANTITIES[quantity].name} at {listed(list(own.site))} measured again, diluted: it was above the "
        "range of the method."
        for quantity, own in latest[latest.at_least].groupby("quantity", sort=False)
    ]


def _unchecked(rules: Rules, verdicts: list[Found], rounds: Rounds) -> list[str]:
    judged = {each["quantity"] for each in verdicts}
    names = dict.fromkeys(QUANTITIES[rule.quantity].name for rule in rules.rules if rule.quantity not in judged)
    lines = [f"Not checked, for want of dated results from the taps: {', '.join(names)}."] * bool(names)
    last = rounds.table.end.max()
    if pd.notna(last) and last.month % 3 and any(each["period"] == f"{last.year}-Q{last.quarter}" for each in verdicts):
        lines.append(f"The results end in {last:%B}, so further samples would change the figures for this quarter.")
    return lines


def _actions(
    exceeded: list[Found], at_risk: list[Found], surprises: list[Found], routes: list[Found], others: list[str]
) -> list[str]:
    places: dict[tuple[str, str], list[str]] = {}  # One remedy serves every rule that calls for it.
    for each in exceeded:
        name = QUANTITIES[each["quantity"]].name
        if each["bound"] == "min" or each["rule"] == "undetected":
            remedy = f"Restore the {name}", ": sample again, flush, and check the dose."
        elif each["quantity"] == CHLORINE:
            remedy = "Lower the chlorine", ": check the dosing equipment."
        else:
            remedy = (
                f"Bring {name} down",
                ": turn over old water and tanks, or remove more organic matter at the works.",
            )
        for step in [(f"{each['action']} This concerns {name}", ".")] * bool(each["action"]) + [remedy]:
            places.setdefault(step, []).extend(each["exceeded"])
    actions = [
        what + f" at {listed(list(dict.fromkeys(sites)))}" * bool(sites) + how for (what, how), sites in places.items()
    ]
    actions += [
        f"Find where {QUANTITIES[each['quantity']].name} runs out before next month's samples."
        for each in at_risk
        if each["rule"] == "undetected"
    ]
    actions += [
        f"Inspect {_links(route)}, and ask what work or valve changes were made near there." for route in routes
    ]
    asked: set[str] = set()
    for strong, when in (
        (True, "now, to rule out a sampling error"),
        (False, "at the next round, and act if it recurs"),
    ):
        if sites := list(
            dict.fromkeys(each["site"] for each in surprises if each["strong"] == strong and each["site"] not in asked)
        ):
            asked.update(sites)
            actions.append(f"Sample {listed(sites)} again {when}.")
    if exceeded:
        actions.append("Check with your regulator what must be reported, and by when.")
    return list(dict.fromkeys(actions + others)) or ["Nothing calls for action. Carry on sampling."]
