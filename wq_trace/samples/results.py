"""Take the results out of one block, whatever its layout, a column at a time."""

import math
import re
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from wq_trace.reading.cells import Cell, Row, fold, shown, text_of
from wq_trace.reading.grid import Array, Column, combinations
from wq_trace.reading.headers import Headed, label_of, unit_of
from wq_trace.reading.numbers import parse_number
from wq_trace.samples.account import Account, BlockAccount, Spot
from wq_trace.samples.blocks import Block, is_caption, qualifying_role
from wq_trace.samples.columns import UNIT_OF_LIMIT, assign_roles
from wq_trace.samples.dilution import dilution_of, set_dilutions_aside, warn_of_dilution_row
from wq_trace.samples.fields import Field, fields_of, take_corner
from wq_trace.samples.headings import OTHER, Heading, Knows
from wq_trace.samples.layout import Layout, role_choices
from wq_trace.samples.marks import title_mark
from wq_trace.samples.options import QUANTITIES, WHEN, SampleOptions
from wq_trace.samples.parameters import read_parameters
from wq_trace.samples.qualifiers import apply_marks, judged, owners, problem_of
from wq_trace.samples.rows import label_rows
from wq_trace.samples.times import Source, TimeReader, Times, whole_dates
from wq_trace.samples.titles import UNCLEAR, Facts, facts_in, key_of
from wq_trace.samples.units import NAMES
from wq_trace.samples.values import ABOVE_FLAG, Written, is_missing, parse_result

_NAMES_DETECTION = re.compile(r"(?<![a-z])(?:ld|lod|m?dl|nwg)\b")  # and not the higher limit of quantification
_MERGED = "is merged with the cell above, and counts only there"
KINDS = ("", "free", "total")
NO_RESULTS, NOT_A_NUMBER = "no column of chlorine or THM was recognised", " is not a number"


class Names(dict[str, int]):
    """Numbers each text, so that millions of results can share a few. "" is 0."""

    def __init__(self) -> None:
        super().__init__({"": 0})

    def __missing__(self, text: str) -> int:
        return self.setdefault(text, len(self))

    def of(self, texts: Array) -> Array:
        numbers, filled = np.zeros(len(texts), np.int32), np.flatnonzero(texts != "")
        numbers[filled] = [self[text] for text in texts[filled].tolist()]
        return numbers

    @property
    def texts(self) -> Array:
        return np.array(list(self), object)


@dataclass(eq=False)
class Panel:
    """Columns of results that share their columns of site and time."""

    partners: dict[str, Field]
    values: list[Field]
    cells: dict[str, Column] = field(default_factory=dict)
    is_sample: Array = field(default_factory=lambda: np.zeros(0, bool))
    parameters: dict[Cell, Heading] = field(default_factory=dict)
    when: dict[object, dict[str, Source]] = field(default_factory=dict)  # by what a column's own header adds


class BlockReader:
    def __init__(self, block: Block, facts: Facts, options: SampleOptions, knows: Knows, account: Account) -> None:
        self.block, self.options, self.account, self.number = block, options, account, len(account.blocks)
        rows = sorted(row.line for row in (*block.title[:1], *block.head, *block.body[-1:], *block.repeats[-1:]))
        title = "; ".join(text_of(cell) for row in block.title for cell in row.cells if cell != "")[:200]
        self.entry = BlockAccount(block.table, (rows[0], rows[-1]), title, facts.key, [row.line for row in block.head])
        account.blocks.append(self.entry)
        self.body, captions = self._sort_rows()
        self.lines = np.array([row.line for row in self.body], np.int32)
        fields = fields_of(block, self.body, knows)
        if corner := take_corner(fields, knows):
            facts = facts.followed_by(facts_in([Row(block.header.line, (corner,))], options, knows))
            self.entry.key = facts.key
        self.layout = Layout(fields, facts, options, knows, account)
        self.sections, self.panels = [facts], list[Panel]()
        self.is_alone = False  # the only block of its file that holds results
        if not self.body or (omitted := self._is_omitted(facts)):
            self.entry.reason = omitted if self.body else "no samples are below this header"
            return
        assign_roles(self.layout.fields, options, knows, account, bool(facts.date or captions))
        set_dilutions_aside([each for each in fields if not each.is_given])
        site_columns = [each.at for each in self.layout.having("site", "parameter")]
        for row in captions:
            own = facts_in([row], options, knows)
            is_plain = row.filled == 1 and any(row.at(at) != "" for at in site_columns) and not own.unit
            self.sections.append(self.sections[-1].followed_by(own._replace(doubt="") if is_plain else own))
        self.section_of = np.searchsorted([row.line for row in captions], self.lines).astype(np.int32)
        self.layout.facts = facts._replace(site=next((each.site for each in self.sections if each.site), ""))
        self.layout.arrange()
        if (
            all(each.heading.quantity == "" for each in self.layout.values)
            and not self.layout.having("parameter")
            and all(each.quantity == OTHER for each in self.sections)
        ):
            self.entry.reason = f"its title names another quantity ({shown(facts.key)})"
        elif not self.layout.values:
            self.entry.reason = NO_RESULTS
        else:
            self._find_panels()

    def _sort_rows(self) -> tuple[list[Row], list[Row]]:
        """The rows that may hold results, and the captions among them."""
        block = self.block
        widest = max(block.head, key=lambda row: len(row.cells))
        headed = Headed(block.table, (), widest, tuple(block.body[:20]))
        body, captions = [], []
        misfits: dict[str, list[int]] = {}
        for row in block.body:
            if (row.filled == 1 or ":" in str(row.cells[0])[-1:] or "：" in str(row.cells[0])) and is_caption(row):
                captions.append(row)
            elif len(row.cells) != len(widest.cells) and (misfit := headed.misfit(row)):
                misfits.setdefault(misfit, []).append(row.line)
                continue
            if row.filled == 1 or not captions or captions[-1] is not row:
                body.append(row)
        for reason, lines in misfits.items():
            self.account.leave(self.number, lines, reason)
        self.account.leave(self.number, [row.line for row in block.repeats], "the header again", lost=False)
        self.account.leave(self.number, [row.line for row in captions], "a caption or a note", lost=False)
        self._captions = np.array([row.line for row in captions], int)
        return body, captions

    def _is_omitted(self, facts: Facts) -> str:
        """Why a title rules out the results under it, if it does."""
        spot = Spot(self.block.table, facts.line)
        for label, text in facts.marks:
            if label:
                mark = judged(text, label, label, "status", spot, self.options, self.account)
            elif given := self.options.meaning_for("title", key_of(text)):
                mark = title_mark("")._replace(meaning=given, why="left out as asked")
            else:
                mark = title_mark(text)
            if mark.meaning == "omit":
                return f"{shown(text)}: {mark.why}"
        return ""

    def footnotes(self) -> list[tuple[int, str]]:
        """The line and text of each note under the last result."""
        rows = takewhile(lambda row: row.line in self._captions, reversed(self.block.body[-30:]))
        return [(row.line, " ".join(text_of(cell) for cell in row.cells if cell != "")) for row in rows][::-1]

    def ask_about_titles(self) -> None:
        for number, facts in enumerate(self.sections):
            has_results = (
                any(each.cells.filled[self.section_of == number].any() for each in self.layout.values)
                if facts.marks
                else False
            )
            named = {each.heading.quantity for each in self.layout.values}
            is_changed = facts.quantity not in ("", UNCLEAR, self.sections[0].quantity, *named) and "" not in named
            for label, text in facts.marks if has_results and (number or not self.is_alone) else ():
                if (
                    not label
                    and (is_changed or not title_mark(text).meaning)
                    and not self.options.meaning_for("title", key_of(text))
                ):
                    ask_whether_samples(
                        self.account, Spot(self.block.table, facts.line), text, "may not be ordinary samples."
                    )

    def _find_panels(self) -> None:
        layout = self.layout
        panels: dict[object, Panel] = {}
        for each in layout.values:
            partners = layout.partners(each)
            panels.setdefault(tuple(partners.values()), Panel(partners, [])).values.append(each)
        omitted = np.array([self._is_omitted(facts) for facts in self.sections], object)[self.section_of]
        is_text = np.isin(self.lines, self._captions)
        is_labelled = np.zeros(len(self.lines), bool)
        for panel in panels.values():
            panel.cells, reasons = label_rows(layout, panel.partners, panel.values, self.lines, is_text)
            reasons = np.where(omitted != "", omitted, reasons)
            left = (reasons != "") & ~is_text
            self.account.leave(self.number, self.lines[left], reasons[left])
            panel.is_sample = (reasons == "") & ~is_text
            is_labelled |= panel.is_sample
            if len(panels) > 1:
                panel.is_sample &= np.any([each.cells.filled for each in panel.values], axis=0)
            if column := panel.partners.get("parameter"):
                self._sort_parameters(panel, column)
            for each in panel.values:
                if (key := tuple(each.when.items())) not in panel.when:
                    panel.when[key] = self._time_sources(panel, each)
        self.panels = list(panels.values())
        self.beside = owners(layout, is_labelled)

    def _sort_parameters(self, panel: Panel, column: Field) -> None:
        names = panel.cells["parameter"]
        panel.parameters = read_parameters(self.layout, column, names, self.lines)
        for code, (name, first) in enumerate(zip(names.values, names.first_rows, strict=True)):
            own = panel.parameters.get(name, Heading(aside="no parameter"))
            role, why = ("unused", own.aside) if own.aside else (own.quantity, own.kind)
            if own.aside == "another quantity" and not own.quantity and (qualifying := qualifying_role(name)):
                role, why = qualifying, "of each column"
                for each in panel.values:
                    each.marks.append((qualifying, text_of(name), text_of(each.cells.at(first))))
            if own.aside:
                cells = [each.cells.at(first) for each in panel.values]
                warn_of_dilution_row(name, cells, int(self.lines[first]), self.layout)
            if name != "":
                self.entry.parameters[text_of(name)] = (role, why)
            if own.aside and not any(each.heading.quantity for each in panel.values):
                rows = (names.codes == code) & panel.is_sample
                self.account.leave(
                    self.number, self.lines[rows], own.aside if name == "" else f"{shown(name)}: {why}", lost=name == ""
                )
                panel.is_sample &= ~rows

    def _time_sources(self, panel: Panel, value: Field) -> dict[str, Source]:
        """A column outranks the header of the results, which outranks the title."""
        count, sources = len(self.lines), {}
        for role in WHEN:
            label = text_of(value.when.get(f"label of {role}", value.when.get("label of datetime", "")))
            if each := panel.partners.get(role):
                header = f"{' '.join(each.levels)} ({each.unit})" if each.unit else " ".join(each.levels)
                wanted = np.where(panel.is_sample, np.arange(count), panel.is_sample.argmax())
                sources[role] = Source(panel.cells[role].take(wanted), header, each.spot, each.key, each.is_given)
            elif role in value.when:
                sources[role] = Source(
                    Column.constant(value.when[role], count), label, value.spot, label, role == "time"
                )
        for role in ("date", "time", "month", "year", "zone"):
            rivals = {"date": {"datetime", "day", "month"}, "time": {"datetime", "hour"}, "month": {"date", "datetime"}}
            said = [getattr(facts, role) for facts in self.sections]
            if any(said) and not sources.keys() & {role, *rivals.get(role, ())}:
                sources[role] = Source(
                    Column.of(said).take(self.section_of), self.entry.title, value.spot, is_given=True
                )
        if (label := self.sections[0].other_date) and not sources.keys() & {"date", "datetime", "day", "hour"}:
            choices = {"it is": f"roles={label}=date", "it is not": f"roles={label}=unused"}
            self.account.ask(
                "which-column", Spot(self.block.table), f"is {shown(label)} the date of sampling?", choices
            )
        return whole_dates(sources, self.sections[0].from_april)

    def read(self, clock: TimeReader, marks: dict[Field, str], names: Names) -> list[dict[str, Array]]:
        """For each column of results, arrays with an entry for each result."""
        parts = []
        for panel in self.panels:
            hours = panel.partners.get("hour") or panel.partners.get("time")
            decimal = marks.get(hours, ".") if hours else "."
            times = {key: clock.read(dict(sources), self.lines, decimal) for key, sources in panel.when.items()}
            labels: dict[str, Array] = {
                role: panel.cells[role].map(lambda cell: names[text_of(cell)], np.int32)
                for role in ("site", "campaign")
                if role in panel.cells
            }
            labels["context"], firsts = combinations(
                Column(self.section_of, []), panel.cells.get("parameter", Column(self.section_of, []))
            )
            wanted = np.bincount(labels["context"], panel.is_sample, len(firsts)) > 0
            for each in panel.values:
                headings = [
                    self._heading(panel, each, row) if used else Heading()
                    for row, used in zip(firsts, wanted, strict=True)
                ]
                parts.append(
                    self._results(panel, each, headings, labels, times[tuple(each.when.items())], marks[each], names)
                )
        return parts

    def _heading(self, panel: Panel, value: Field, row: int) -> Heading:
        """What the cells of a column are, in rows like this one."""
        own, facts = value.heading, self.sections[self.section_of[row]]
        named = Heading()
        if "parameter" in panel.cells and not own.quantity:
            named = panel.parameters.get(panel.cells["parameter"].at(row), Heading(aside="no parameter"))
            if named.aside:
                return Heading()
        quantity = own.quantity or named.quantity or self._from_title(facts, value, row)
        is_titled = facts.quantity in (quantity, "")
        unit = facts.unit if is_titled and ("/" in facts.unit) != (quantity == "temperature") else ""
        is_changed = unit and facts.unit != self.sections[0].unit
        site = (
            own.site
            or named.site
            or facts.site
            or self.options.site
            or ("" if self.is_alone else facts.sample or facts.doubt)
        )
        if (
            quantity == "temperature"
            and not (own.site or named.site)
            and any(each.heading.site for each in panel.values)
        ):
            site = ""  # one temperature for all the sites
        kind = named.kind or own.kind or (facts.kind if is_titled else "")
        return Heading(quantity, kind, unit if is_changed else named.unit or own.unit or unit, site)

    def _from_title(self, facts: Facts, value: Field, row: int) -> str:
        if quantity := self.layout.implied if facts.quantity in ("", UNCLEAR) else facts.quantity:
            if quantity in QUANTITIES:
                self.account.note(
                    f"The values are {NAMES.get(quantity, quantity)}, as the title or a limit beside them says."
                )
                return quantity
            self.account.leave(
                self.number,
                self.lines[self.section_of == self.section_of[row]],
                f"under {shown(facts.key)}",
                lost=False,
            )
            return ""
        key = facts.key or "values"
        if given := self.options.role_for(key):
            return given if given in QUANTITIES else ""
        numbers = [number for cell in value.cells.some if (number := parse_number(cell)) is not None]
        is_like_chlorine = (
            not numbers
            or 0.1 <= np.median(numbers) * (0.001 if value.heading.unit == "ug/l" else 1) <= 4
            or len(self.layout.values) > 1
            and np.median(numbers) <= 4
        )
        if self.is_alone and not facts.quantity and not facts.unit and is_like_chlorine:
            self.account.warn(
                "quantity-assumed", "nothing says what was measured, so it was read as chlorine.", f"roles={key}=thm"
            )
            return "chlorine"
        text = f"what do the numbers under {shown(facts.key or value.name)} measure?"
        self.account.ask(
            "which-quantity",
            Spot(self.block.table, facts.line) if facts.line else value.spot,
            text,
            role_choices(key, *NAMES),
        )
        return ""

    def _results(
        self,
        panel: Panel,
        value: Field,
        headings: list[Heading],
        labels: dict[str, Array],
        times: Times,
        decimal: str,
        names: Names,
    ) -> dict[str, Array]:
        context, beside = labels["context"], self.beside[value]
        quantity = np.array([QUANTITIES.index(own.quantity) if own.quantity else -1 for own in headings], np.int8)[
            context
        ]
        is_whole_row = "site" in labels and "parameter" not in panel.cells and not value.when
        present = ~value.cells.map(is_missing)
        may_be_flagged = np.any(
            [each.cells.filled for each in beside if each.role in ("flag", "remark")] or [present], axis=0
        )
        rows = np.flatnonzero(
            panel.is_sample & (quantity >= 0) & (present | may_be_flagged | ("site" in labels and not value.when))
        )
        marked = apply_marks(value, beside, rows, self.lines, present[rows], self.options, self.account)
        cells, context = value.cells.take(rows), context[rows]
        written, problems = self._parse(value, cells, rows, decimal)
        number = np.array([own.number for own in written], float)[cells.codes]
        is_amount = quantity[rows] != QUANTITIES.index("temperature")
        is_dissolved = present[rows] & ((marked.problem == "") | marked.above) & is_amount
        is_bound = np.array([own.relation == ">" for own in written], bool)[cells.codes]
        is_sound = is_bound | np.array([not text for text in problems], bool)[cells.codes]
        above = is_amount & np.where(marked.above, is_sound, is_bound & (marked.problem == ""))
        number *= dilution_of(value, self.layout, rows, self.lines, is_dissolved)
        if merged := self.block.table.merged.get(value.at):
            is_merged = is_dissolved & np.isin(self.lines[rows], merged)
            marked.problem[is_merged], above[is_merged] = _MERGED, False
        below = np.array([own.relation == "<" for own in written], bool)[cells.codes] | marked.below
        unit = np.array([names[own.unit] for own in headings], np.int32)[context]
        for each in beside:
            if each.role == "unit":
                stated = each.cells.map(
                    lambda cell: 0 if is_missing(cell) else names[unit_of(cell) or text_of(cell)], np.int32
                )[rows]
                unit = np.where(stated > 0, stated, unit)
        if below.any() and (columns := [each for each in beside if each.role == "limit"]):
            stated_in = [each for each in self.layout.fields if each.reason == UNIT_OF_LIMIT]
            limits, units = np.stack([_limits(each, stated_in, decimal, names)[:, rows] for each in columns], axis=1)
            is_least = cells.map(lambda cell: _NAMES_DETECTION.search(fold(text_of(cell))) is not None)
            order = np.nan_to_num(np.where(is_least, -limits, limits), nan=-np.inf)
            chosen = order.argmax(axis=0), np.arange(len(rows))
            is_unstated = below & ~(number > 0)
            number = np.where(is_unstated, limits[chosen], number)
            unit = np.where(is_unstated & (units[chosen] > 0), units[chosen], unit).astype(np.int32)
        inline = np.array([names[own.unit] for own in written], np.int32)[cells.codes]
        kind = np.array([KINDS.index(own.kind) for own in headings], np.int8)[context]
        for code in (1, 2):
            kind[(kind == 0) & (marked.kind == KINDS[code])] = code
        problem = names.of(marked.problem)
        problem = np.where(problem > 0, problem, np.array([names[text] for text in problems], np.int32)[cells.codes])
        zeros = np.zeros(len(rows), np.int32)
        return {
            **{"block": zeros + self.number, "section": self.section_of[rows], "line": self.lines[rows]},
            **{"column": (zeros + value.at).astype(np.int16), "whole_row": np.full(len(rows), is_whole_row)},
            "site": labels["site"][rows]
            if "site" in labels
            else np.array([names[own.site] for own in headings], np.int32)[context],
            "campaign": labels["campaign"][rows]
            if "campaign" in labels
            else zeros + names[text_of(value.when.get("campaign", ""))],
            **{"quantity": quantity[rows], "kind": kind, "number": number, "below": below, "above": above},
            **{
                "unit": np.where(inline > 0, inline, unit),
                "problem": problem,
                "untimely": names.of(times.problem[rows]),
            },
            **{"hour": times.hour[rows], "day": times.day[rows].astype(np.float32), "clock_h": times.clock_h[rows]},
        }

    def _parse(self, value: Field, cells: Column, rows: Array, decimal: str) -> tuple[list[Written], list[str]]:
        written, problems = [], []
        for at, cell in enumerate(cells.values):
            own, problem = parse_result(cell, decimal), ""
            if own is None:
                given = self.options.meaning_for(value.key, text_of(cell)) if cell != "" else ""
                is_above = given == "above" or (not given and ABOVE_FLAG.fullmatch(fold(text_of(cell))))
                own = Written(math.nan, "<" if given == "below" else ">" if is_above else "=")
                if given != "below" and not is_missing(cell):
                    problem = f"{shown(cell)} is left out as asked" if given else shown(cell) + NOT_A_NUMBER
            elif own.flag:
                spot = value.spot._replace(line=int(self.lines[rows[cells.first_rows[at]]]))
                mark = judged(own.flag, "", value.key, "flag", spot, self.options, self.account)
                relation = {"below": "<", "above": ">", "omit": "="}.get(mark.meaning, own.relation)
                own, problem = own._replace(relation=relation), problem_of(mark, cell)
            written.append(own)
            problems.append(f"{shown(cell)} is above the range of the method" if own.relation == ">" else problem)
        return written, problems


def _limits(column: Field, unit_columns: list[Field], decimal: str, names: Names) -> Array:
    """Each row's limit, and its unit where the cell, the next column or the header states one."""
    written = [parse_result(cell, decimal) or Written(math.nan) for cell in column.cells.values]
    usual = column.unit or label_of(column.name).unit
    limits, units = np.array([(own.number, names[own.unit or usual * ("/" in usual)]) for own in written])[
        column.cells.codes
    ].T
    for each in unit_columns:
        if each.at > column.at:
            units = np.where(units > 0, units, each.cells.map(lambda cell: names[unit_of(cell) or ""], int))
    return np.array([limits, units])


def ask_whether_samples(account: Account, spot: Spot, title: str, doubt: str) -> None:
    choices = {
        "read them": f"meanings=title: {key_of(title)}=use",
        "leave them out": f"meanings=title: {key_of(title)}=omit",
    }
    account.ask("unexplained-rows", spot, f"the results under {shown(title)} {doubt}", choices)
