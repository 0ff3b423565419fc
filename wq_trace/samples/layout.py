"""Decide which columns of a block hold results, of what and where, and which other columns go with each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wq_trace.reading.cells import fold, shown, text_of
from wq_trace.reading.dates import parse_stamp
from wq_trace.reading.grid import combinations
from wq_trace.reading.headers import EXACT, label_of
from wq_trace.reading.numbers import parse_number
from wq_trace.samples import vocabulary as words
from wq_trace.samples.account import Account, Choices
from wq_trace.samples.columns import is_chloride
from wq_trace.samples.fields import Field
from wq_trace.samples.headings import OTHER, Heading, Knows, heading_of, heading_with_site, role_of
from wq_trace.samples.marks import CONTROL, mark_of
from wq_trace.samples.options import QUANTITIES, SUMS, WHEN, SampleOptions
from wq_trace.samples.titles import Facts
from wq_trace.samples.units import NAMES
from wq_trace.samples.values import is_missing, parse_result
from wq_trace.wording import some_of

_NO_RESULT = "not chlorine, a by-product or temperature"
_PERHAPS_NOT_WATER = "perhaps not the temperature of the water"
_PARTNERS = ("site", *WHEN, "campaign", "parameter")


@dataclass(eq=False)
class Layout:
    fields: list[Field]
    facts: Facts
    options: SampleOptions
    knows: Knows
    account: Account
    values: list[Field] = field(default_factory=list)  # the columns of results
    numeric: list[Field] = field(default_factory=list)  # those, and the columns of other quantities
    implied: str = ""  # the quantity that a column of limits names

    def having(self, *roles: str) -> list[Field]:
        return [each for each in self.fields if each.role in roles]

    def arrange(self) -> None:
        self._choose_site()
        for role in (*WHEN, "campaign"):
            self._choose_one(role)
        self.numeric = self.having("value", *QUANTITIES)
        for each in self.numeric:
            each.heading = self._heading(each)
        for each in self.numeric:
            if not each.is_given and (reason := self._why_no_result(each)):
                each.drop(reason)
        self._drop_summaries()
        if self.having("parameter") and not self.having("value", *QUANTITIES):
            self._find_results()
        rivals: dict[object, list[Field]] = {}
        for each in self.having("value", *QUANTITIES):
            partners = tuple(self.partners(each).values())
            rivals.setdefault(
                (each.heading.site, each.heading.quantity, tuple(each.when.items()), partners), []
            ).append(each)
        for group in rivals.values():
            self._choose_among(group)
        self.values = self.having("value", *QUANTITIES)
        self._ask_about_neighbours()
        for each in self.values:
            each.role = each.heading.quantity or "value"
            said = [each.heading.kind, each.heading.site and f"at {each.heading.site}"]
            each.reason = " ".join(filter(None, said))

    def partners(self, value: Field) -> dict[str, Field]:
        """Its site and time. Where tables stand side by side these repeat, and the nearest serves."""
        found: dict[str, list[Field]] = {}
        for each in self._labels:
            found.setdefault(each.role, []).append(each)
        return {
            role: own[0] if len(own) == 1 else _nearest(own, value, own[0].at < self.numeric[0].at)
            for role, own in found.items()
        }

    @cached_property
    def _labels(self) -> list[Field]:
        return self.having(*_PARTNERS)

    def _drop_summaries(self) -> None:
        """A running mean beside the results, or a column that is the least, greatest or mean of the sites' columns."""
        values = self.having("value", *QUANTITIES)
        for each in (each for each in values if not each.is_given):
            own = each.heading
            if own.is_statistic and any(
                (other.heading.quantity, other.heading.site) == (own.quantity, own.site)
                and not other.heading.is_statistic
                for other in values
            ):
                each.drop("a summary of other results")
            elif own.site and not self.knows(own.site):
                sites = [other for other in values[:100] if other.heading.site and self.knows(other.heading.site)]
                if len(sites) > 1 and _summarises(each, sites):
                    each.drop("a summary of other results")

    def _find_results(self) -> None:
        """No header says "result". A code keeps to its parameter or its site, and is a whole number."""
        unnamed = [each for each in self.numeric if each.reason == _NO_RESULT]
        measured = [
            each for each in unnamed if each.cells.share(lambda cell: re.fullmatch(r"\d*[.,]\d+", text_of(cell)))
        ]
        parameters = self.having("parameter")[0].cells
        varying = [each for each in measured if len(combinations(parameters, each.cells)[1]) > len(parameters.values)]
        best = next((each for each in varying if all(_agree(other, each) for other in measured)), None)
        if best is not None:
            best.role = "value"
            text = f"no header names the results, so they were taken from {best.shown}."
            self.account.warn("quantity-assumed", text, f"roles={best.key}=unused")
        elif unnamed:
            self._ask_which("value", measured + [each for each in unnamed if each not in measured])

    def _ask_about_neighbours(self) -> None:
        """Columns whose headers say little, but whose cells suggest that they matter."""
        for each in self.having("time"):
            bare = re.sub(r"\(.*\)|\b(?:[A-Z]{1,2}[SD]T|[AP]M|24 ?h\w*)\b", "", each.own)
            if not each.is_given and words.WHEN["time"].mentioned(bare) and role_of(bare)[1] < EXACT:
                choices = {"it is": f"roles={each.key}=time", "it is not": f"roles={each.key}=unused"}
                self.account.ask("which-column", each.spot, f"is {each.shown} the time of sampling?", choices)
        read = {each.heading.quantity for each in self.values}
        for each in self.numeric if "" not in read else ():
            is_only = each.heading.quantity in {"chlorine", *SUMS} - read and not each.is_given
            if is_only and each.heading.aside and len(set(each.cells.some)) > 1:
                text = f"does {each.shown} hold measured results? Its header suggests not, but its numbers vary."
                self.account.ask("which-column", each.spot, text, role_choices(each.key, each.heading.quantity))
        unknown = [each for each in self.numeric if each.reason == _NO_RESULT and not each.heading.quantity]
        if self.values and not any(each.heading.quantity == "temperature" for each in self.values):
            for each in [each for each in self.numeric if each.reason == _PERHAPS_NOT_WATER][:1]:
                text = f"{each.shown} was not read, as it may not be the temperature of the water."
                self.account.warn("rows-unused", text, f"roles={each.key}=temperature")
            for each in unknown:
                if not each.is_given and re.search(r"[°º] ?[CF]\b|℃", each.name):
                    text = f"is {each.shown} the temperature of the water?"
                    self.account.ask("which-column", each.spot, text, role_choices(each.key, "temperature"))
        for value in (
            each for each in self.values[:20] if not each.is_given and each.heading.quantity != "temperature"
        ):
            for other in unknown[:20] if self.having("site") else ():
                is_revised = other.at == value.at + 1 and words.REVISED.match(other.own) == EXACT
                if is_revised and not other.is_given and not _agree(other, value):
                    role = value.heading.quantity or "value"
                    self._ask_which(
                        role, [value, other], {"both": (f"roles={value.key}={role}", f"roles={other.key}={role}")}
                    )
                elif _may_replace(other, value):
                    self._ask_which(value.heading.quantity or "value", [value, other])

    def _choose_site(self) -> None:
        """Tables often have a code, a name and a node. The one that the network knows best serves."""

        def known(each: Field) -> float:
            # A row number called "ID" matches numbered nodes by chance.
            is_named = role_of(each.own) == ("site", EXACT)
            return each.cells.share(lambda cell: self.knows(text_of(cell))) if is_named or not each.is_numeric else 0

        found = self.having("site") + [
            each for each in self.having("sample_id") if not each.is_given and known(each) > 0.5
        ]
        if not found and not (self.facts.site or self.options.site):
            across = any(
                heading_with_site(each.name, self.knows).site and not each.when for each in self.having("value")
            )
            named = any(role_of(each.name)[1] == EXACT for each in self.having("value"))
            weak = [
                each
                for each in self.having("sample_id")
                if words.MAYBE_SITE.match(each.own) == EXACT and not each.is_given
            ]
            found = weak if named or not across else []
        if not found:
            return
        best = max(
            found,
            key=lambda each: (
                each.is_given,
                known(each),
                bool(each.cells.some),
                role_of(each.own)[1],
                words.NODE.match(each.own),
            ),
        )
        rivals = [
            each
            for each in found
            if each.own != best.own and known(each) == known(best) > 0.5 and not _agree(each, best)
        ]
        if (
            rivals
            and not best.is_given
            and not words.NODE.match(best.own) > max(words.NODE.match(each.own) for each in rivals)
        ):
            self._ask_which("site", [best, *rivals])
        for each in found:
            if each is best or (
                each.own == best.own and each.is_given == best.is_given and self._are_apart(each, best)
            ):
                each.role = "site"
            elif each.role == "site":
                each.role, each.reason = "sample_id", f"{best.shown} gives the site"

    def _choose_one(self, role: str) -> None:
        found = self.having(role)
        best = [each for each in found if each.is_given] or found
        if len({each.own for each in best}) == 1 and all(map(self._are_apart, best, best[1:])):
            kept = best
        else:
            fullest = [each for each in best if role == "date" and all(_is_day_of(other, each) for other in best)]
            kept = (fullest or best)[:1]
            if role != "campaign" and not fullest and not all(_agree(each, best[0]) for each in best[1:]):
                self._ask_which(role, best)
        for each in found:
            if each not in kept:
                each.drop(f"{kept[0].shown} gives the {role}")

    def _are_apart(self, one: Field, other: Field) -> bool:
        left, right = sorted((one.at, other.at))
        return any(
            left < each.at < right and (each.role in ("value", *QUANTITIES) or each.reason == "empty")
            for each in self.fields
        )

    def _heading(self, each: Field) -> Heading:
        """What its levels say together. A lower level outranks those above it."""
        has_site = bool(self.having("site"))
        said = [heading_of(text) if has_site else heading_with_site(text, self.knows) for text in each.levels]
        sites = [own.site for own in said if own.site]
        site = next(filter(self.knows, sites), sites[-1] if sites else "")
        if site and not self.knows(site) and (self.facts.site or self.options.site):
            site, said = "", [heading_of(text) for text in each.levels]
        merged = {
            name: next((value for own in reversed(said) if (value := getattr(own, name))), default)
            for name, default in Heading._field_defaults.items()
        }
        heading = Heading(**merged)._replace(site=site, unit=each.unit or merged["unit"])
        if not heading.quantity and each.unit in ("C", "F") and role_of(f"{each.own} °C")[0] == "temperature":
            heading = heading._replace(quantity="temperature", site=site if self.knows(site) else "")
        if heading.quantity in QUANTITIES and len(said) > 1:
            # "Combined" under "Chlorine" is judged as "Chlorine Combined".
            whole = heading_of(
                " ".join(
                    text
                    for text, own in zip(each.levels, said, strict=True)
                    if not own.site or own.quantity or not site
                )
            )
            if whole.quantity in (heading.quantity, OTHER) and not said[-1].quantity:
                heading = heading._replace(
                    aside=whole.aside, doubt=whole.doubt if not any(own.site and own.quantity for own in said) else ""
                )
            elif said[-1].quantity:
                heading = heading._replace(
                    aside=said[-1].aside or "not a measurement" * words.MODELLED.mentioned(each.name)
                )
        if not heading.quantity and heading.kind and not self.having("parameter"):
            before = [other.heading.quantity for other in self.numeric if other.at < each.at]
            is_paired = has_site and not each.when and before[-1:] == ["chlorine"] and before.count("chlorine") == 1
            has_free = any(words.FREE.mentioned(other.own) for other in self.numeric)
            is_sum = words.SUMMARY.match(each.own) > words.TOTAL.match(each.own)  # "Grand total"
            rest = " ".join(words.MEASURES["chlorine"].rest(each.own)) if has_site else ""  # "Free CO2"
            if heading.kind == "free" or ((is_paired or has_free) and not is_sum and not rest):
                heading = heading._replace(quantity="chlorine", doubt=rest)
            elif not self.facts.quantity or len(self.numeric) > 1:
                heading = heading._replace(is_statistic=True)
        if each.is_given:
            is_value = each.role == "value" or bool(self.having("parameter")) and each.role != "temperature"
            site = site or (
                ""
                if has_site
                or not is_value
                or each.when
                or role_of(each.own)[0] == "value"
                or self.facts.site
                or self.options.site
                else each.own
            )
            if site and not self.knows(site) and not is_value and len(self.numeric) == 1:
                site = ""
            return Heading("" if is_value else each.role, heading.kind, heading.unit, site)
        return heading

    def _why_no_result(self, each: Field) -> str:
        heading, others = each.heading, [other for other in self.numeric if other is not each]
        said = [text for text in each.levels if not self.knows(text) and len(each.levels) > 1] + [
            text for _, _, text in each.marks
        ]
        controls = [text for text in said if mark_of(text, "", "status") == CONTROL]
        if controls and not any(self.options.meaning_for(label, controls[0]) for _, label, _ in each.marks):
            return f"a control sample ({shown(controls[0])})"
        if heading.aside:
            if heading.quantity in ("chlorine", *SUMS):
                self.implied = heading.quantity
            return heading.aside
        if heading.quantity == "chlorine" and is_chloride(each.name, (other.name for other in others), each.cells.some):
            return "chloride, not chlorine"
        if heading.quantity == "temperature" and set(heading.doubt.split()) - {"avg", "average", "mean"}:
            return _PERHAPS_NOT_WATER
        if heading.quantity:
            return ""
        if heading.is_statistic:
            return "a summary of other results"
        is_result = words.VALUE.match(each.own) == EXACT or bool(heading.kind) or label_of(each.own).words == ()
        if not (is_result or each.when or heading.site):
            numbers = [parse_number(other.own) for other in self.numeric]
            if parse_number(each.own) in range(1, 32) and self.facts.month and sum(n is not None for n in numbers) > 2:
                each.when["day"] = each.own
                return ""
            return "" if words.VALUE.match(each.own) and len(self.numeric) == 1 else _NO_RESULT
        if not each.name and len(self.numeric) > 1:
            return "it has no header"
        named = [
            other
            for other in others
            if other.heading.quantity not in ("", OTHER, "temperature") and not other.heading.aside
        ]
        if not is_result and not self.having("parameter") and each.levels:
            is_beside = any((other.heading.site, other.when) == (heading.site, each.when) for other in named)
            if is_beside or (named and not self.knows(heading.site) and not self.facts.quantity):
                return _NO_RESULT
        if (
            heading.site
            and not self.knows(heading.site)
            and not self.having("site")
            and any(
                words.VALUE.match(other.own) == EXACT or role_of(other.name) in (("chlorine", EXACT), ("thm", EXACT))
                for other in others
                if not other.heading.site
            )
        ):
            return _NO_RESULT
        if (
            is_result
            and not each.when
            and not self.having("parameter")
            and any(other.heading.site == heading.site for other in named)
        ):
            self.account.ask(
                "which-column", each.spot, f"what does {each.shown} measure?", role_choices(each.key, "chlorine", "thm")
            )
            return "what it measures is not known"
        return ""

    def _choose_among(self, group: list[Field]) -> None:
        """Columns that claim the same quantity at the same place and time."""
        quantity = group[0].heading.quantity or "value"
        given = [each for each in group if each.is_given]
        plain = [each for each in group if not each.heading.is_statistic]
        kept = given or plain or group
        for each in group:
            if each not in kept:
                each.drop(f"{kept[0].shown} gives the {quantity}")
        if given:
            return
        totals = [each for each in kept if each.heading.kind == "total" and quantity not in SUMS]
        for rivals in filter(None, (totals, [each for each in kept if each not in totals])):
            best = max(rivals, key=lambda each: each.cells.share(lambda cell: parse_number(cell) is None))
            if all(_agree(each, best) for each in rivals):
                for each in rivals:
                    if each is not best:
                        each.drop(f"the same as {best.shown}")
                if (best.heading.doubt or best.heading.is_statistic) and quantity != "temperature":
                    text = f"does {best.shown} hold measured results?"
                    instead = {
                        f"{each.shown} does instead": f"roles={each.key}={quantity}"
                        for each in self.numeric[:20]
                        if quantity == "chlorine"
                        and each.heading.quantity == OTHER
                        and words.CHLORINE_NAMED.mentioned(each.name)
                    }
                    self.account.ask("which-column", best.spot, text, role_choices(best.key, quantity) | instead)
            else:
                self._ask_which(
                    quantity, rivals, {"all of them": tuple(f"roles={each.key}={quantity}" for each in rivals)}
                )

    def _ask_which(self, role: str, rivals: Sequence[Field], more: Choices | None = None) -> None:
        choices = {each.shown: f"roles={each.key}={role}" for each in rivals[:20]}
        text = f"more than one column could be the {role}: {some_of([each.shown for each in rivals])}."
        self.account.ask("which-column", rivals[0].spot, text, {**choices, **(more or {})})


def role_choices(key: str, *roles: str) -> dict[str, str]:
    return {f"it is {NAMES.get(role, role)}": f"roles={key}={role}" for role in roles} | {
        "do not read it": f"roles={key}=unused"
    }


def _may_replace(other: Field, value: Field) -> bool:
    """It moves while the results stand still, as readings beside a limit do, or it repeats them with their signs."""
    rows = np.flatnonzero(other.cells.filled & value.cells.filled)[:300].tolist()
    pairs = [(parse_number(other.cells.at(row)), parse_number(value.cells.at(row))) for row in rows]
    both = [(own, result) for own, result in pairs if own is not None and result is not None]
    if any(own is None and result is not None for own, result in pairs) and both and all(a == b for a, b in both):
        return True
    is_alike = all(result / 10 < own < result * 10 and own % 1 for own, result in both)
    return len(both) > 2 and len(value.cells.values) == 1 and len({own for own, _ in both}) > 2 and is_alike


def _summarises(column: Field, others: list[Field]) -> bool:
    rows = np.flatnonzero(column.cells.filled)[:100].tolist()
    numbers = np.array([[parse_number(each.cells.at(row)) for each in (column, *others)] for row in rows], float)
    numbers = numbers[~np.isnan(numbers[:, 0]) & ~np.isnan(numbers[:, 1:]).all(axis=1)]
    return len(numbers) > 1 and any(
        np.allclose(summary(numbers[:, 1:], axis=1), numbers[:, 0], atol=0.0051, rtol=0)
        for summary in (np.nanmin, np.nanmax, np.nanmean, np.nansum)
    )


def _nearest(fields: list[Field], value: Field, leading: bool) -> Field:
    before, after = [each for each in fields if each.at < value.at], [each for each in fields if each.at > value.at]
    return before[-1] if before and (leading or not after) else after[0]


def _is_day_of(one: Field, best: Field) -> bool:
    """Whether each date is that of `best`, without its time of day."""
    rows = [] if one is best else combinations(one.cells, best.cells)[1]
    stamps = ((parse_stamp(one.cells.at(row)), parse_stamp(best.cells.at(row))) for row in rows)
    return all(own and other and own.days == other.days and not own.clock_h for own, other in stamps)


def _agree(one: Field, best: Field) -> bool:
    """Whether `one` says nothing that `best` does not, as a number beside the same result written out."""
    if one is best:
        return True
    for row in np.array(combinations(one.cells, best.cells)[1]):
        own, other = one.cells.at(row), best.cells.at(row)
        number = parse_number(other, ",") if "," in text_of(other) else parse_number(other)
        is_spelt_out = best.is_numeric and not is_missing(other) and number is None
        if is_spelt_out and (written := parse_result(other)) and written.relation == "<":
            plain = [n for cell in best.cells.some if (n := parse_number(cell)) is not None]
            most = written.number if written.number > 0 else min(plain, default=np.inf)
            is_spelt_out = (parse_number(own) or 0) <= most
        if not (
            own == ""
            or fold(text_of(own)) == fold(text_of(other))
            or is_spelt_out
            or (number is not None and number == parse_number(own))
        ):
            return False
    return True
