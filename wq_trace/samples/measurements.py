"""Every result in a file, with its site, time, quantity and unit. No network is needed for this."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from wq_trace.errors import InputError
from wq_trace.notices import notice
from wq_trace.reading.cells import Row, shown, text_of
from wq_trace.reading.grid import Array, letter_of
from wq_trace.reading.numbers import decimal_marks
from wq_trace.reading.table import Table, TableSource, is_workbook, read_tables
from wq_trace.samples.account import Account, Spot
from wq_trace.samples.blocks import Block, split_blocks
from wq_trace.samples.columns import names_of
from wq_trace.samples.corrections import with_corrections
from wq_trace.samples.epanet import read_calibration_file
from wq_trace.samples.fields import Field
from wq_trace.samples.footnotes import heed_footnotes
from wq_trace.samples.forms import check_form, form_of
from wq_trace.samples.headings import Knows
from wq_trace.samples.options import QUANTITIES, SUMS, SampleOptions
from wq_trace.samples.results import KINDS, BlockReader, Names
from wq_trace.samples.times import TimeReader, find_order
from wq_trace.samples.titles import Facts, facts_in
from wq_trace.samples.units import NAMES, UNITS, settle_unit, spelt
from wq_trace.samples.values import is_measurement
from wq_trace.wording import some_of

CHLORINE, THM, HAA5, TEMPERATURE = range(4)  # positions in QUANTITIES; the species follow
FAMILY = np.array([*range(4), *(QUANTITIES.index(total) for total, parts in SUMS.items() for _ in parts)], np.int8)


@dataclass(eq=False)
class Measurements:
    """Arrays with an entry for each result, as `BlockReader.read` gives them. Texts are held as numbers in `names`."""

    arrays: dict[str, Array]
    names: Names
    account: Account
    readers: list[BlockReader]
    species: dict[str, Array] = field(default_factory=dict)  # further columns, with an entry for each sample

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name]

    def keep(self, rows: Array) -> None:
        if rows.dtype != bool or not rows.all():
            for name, array in self.arrays.items():
                self.arrays[name] = array[rows]

    def refuse(self, rows: Array, problem: str) -> None:
        self["problem"][rows & (self["problem"] == 0)] = self.names[problem]

    def leave(self, rows: Array, reason: str | Array, lost: bool = True) -> None:
        if rows.any():
            self.account.leave(
                self["block"][rows], self["line"][rows], reason, self.names.texts[self["site"][rows]], lost
            )
            self.keep(~rows)

    def spot(self, row: int | np.integer) -> Spot:
        return Spot(self.readers[self["block"][row]].block.table, int(self["line"][row]), int(self["column"][row]))


def read_measurements(
    source: TableSource, options: SampleOptions, knows: Knows = lambda name: False, file_unit: str = ""
) -> Measurements:
    """`knows` tells the names of sites. `file_unit` is that of chlorine in a calibration file that states none."""
    options = with_corrections(options)
    account = Account("DataFrame" if isinstance(source, pd.DataFrame) else str(source))
    readers = _open(source, options, knows, file_unit, account)
    try:
        found = _gather(readers, options, account)
        _choose_chlorine(found, options)
        _convert(found, options)
    finally:
        _describe(readers)
    account.settle()
    return found


def _open(
    source: TableSource, options: SampleOptions, knows: Knows, file_unit: str, account: Account
) -> list[BlockReader]:
    is_text = not isinstance(source, pd.DataFrame) and not is_workbook(source)
    if is_text and (block := read_calibration_file(str(source), options.encoding, file_unit, account)):
        return [BlockReader(block, Facts(), replace(options, columns={}), knows, account)]
    account.tables = list(read_tables(source, options.encoding, options.sheet, as_shown=True))
    account.notes += (
        account.tables[0].notes if len(account.tables) == 1 else [f"Format: workbook of {len(account.tables)} sheets."]
    )
    readers = []
    for table in account.tables:
        named = facts_in([Row(0, (table.sheet,))] if table.sheet else [], options, knows)
        facts = named
        for number, each in enumerate(split_blocks(table, options, knows)):
            own = facts_in(each.title, options, knows)
            if number:
                facts = facts.followed_by(own)
            else:
                said = {
                    name: value
                    for name, value in own._asdict().items()
                    if value and not (name == "key" and named.quantity and not own.quantity)
                }
                facts = named._replace(**said)
            readers.append(BlockReader(each, facts._replace(marks=named.marks + own.marks), options, knows, account))
        if table.has_unread_signs and not options.meaning_for("cells", "number formats"):
            text = (
                "a number format here shows a sign such as <, which can be read only from .xlsx or CSV. "
                "Save the file as one, unless no result has that format."
            )
            account.ask("number-formats", Spot(table), text, {"no result has it": "meanings=cells: number formats=use"})
    account.form = form_of(readers)
    check_form(options, account)
    _check_named(readers, options, account)
    return readers


def _check_named(readers: list[BlockReader], options: SampleOptions, account: Account) -> None:
    """A header that was named must exist. Saved `roles` need not: another month may lack the column."""
    if len(set(options.columns.values())) < len(options.columns):
        raise InputError(
            f"{account.file}: one column is given two roles. Give each column one.", "columns", code="bad-setting"
        )
    fields = [each for reader in readers for each in reader.layout.fields]
    named = {role for reader in readers for role, _ in reader.entry.parameters.values()}
    for role, name in options.columns.items():
        is_used = any(each.is_given and options.role_for(*names_of(each, fields)) == role for each in fields)
        is_parameter = role in named and any(
            options.role_for(text) for reader in readers for text in reader.entry.parameters
        )
        if readers and not is_used and not is_parameter:
            _describe(readers)
            message = (
                f"{fields[0].spot if fields else account.file}: no column is called {shown(name)}. "
                f"Columns: {some_of([each.shown for each in fields], 20)}."
            )
            raise account.refusal(notice("bad-setting", "error", message, "columns"))


def _gather(readers: list[BlockReader], options: SampleOptions, account: Account) -> Measurements:
    used = [reader for reader in readers if reader.panels]
    dates = [
        (source, reader.lines)
        for reader in used
        for panel in reader.panels
        for sources in panel.when.values()
        for role, source in sources.items()
        if role in ("date", "datetime", "time", "hour")
    ]
    clock, names = TimeReader(find_order(dates, options, account), options, account), Names()
    marks: dict[Field, str] = {}
    for table in account.tables:
        marks |= _decimal_marks(table, [reader for reader in used if reader.block.table is table], options, account)
    parts = []
    for reader in used:
        reader.is_alone = len(used) == 1
        reader.ask_about_titles()
        own = reader.read(clock, marks, names)
        heed_footnotes(reader, own, names)
        parts += own
    if not any((part["quantity"] != TEMPERATURE).any() for part in parts):
        _describe(readers)
        account.settle()
        _ask_for_results(readers, account)
    arrays = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    return Measurements(arrays, names, account, readers)


def _decimal_marks(
    table: Table, readers: list[BlockReader], options: SampleOptions, account: Account
) -> dict[Field, str]:
    fields = {
        each: reader.lines for reader in readers for each in (*reader.layout.values, *reader.layout.having("hour"))
    }
    columns = (
        zip(lines[each.cells.first_rows].tolist(), each.cells.values, strict=True) for each, lines in fields.items()
    )
    try:
        marks = decimal_marks(table, columns, options.decimal)
    except InputError as refusal:
        account.ask_instead(refusal, table)
        marks = ["."] * len(fields)
    if "," in marks:
        account.note("Decimal mark: comma.")
    return dict(zip(fields, marks, strict=True))


def _ask_for_results(readers: list[BlockReader], account: Account) -> None:
    """Nothing was recognised as chlorine or THM, so offer whatever could be."""
    for reader in readers:
        names = [*reader.entry.parameters] or [
            each.key for each in reader.layout.fields if each.is_numeric and each.role == "unused"
        ]
        if reader.entry.reason.startswith("its title"):
            names = [reader.entry.key]
        if names:
            choices = {
                f"{shown(name)} is {NAMES[role]}": f"roles={name}={role}"
                for role in ("chlorine", "thm")
                for name in names[:6]
            }
            text = f"no column of chlorine or THM was recognised among {some_of(list(map(shown, names)), 20)}."
            account.ask(
                "which-column",
                Spot(reader.block.table, reader.block.header.line),
                text,
                choices | {"another column": "columns"},
            )
            account.settle()
    left = account.left_out()
    reasons = [
        f"{reader.block.table.place(reader.block.header.line)}: {reader.entry.reason or 'it has no result'}."
        for reader in readers
    ]
    reasons += [f"line {line}: {reason}." for line, reason in zip(left["line"][:3], left["reason"][:3], strict=True)]
    for table in [] if readers else account.tables:
        first = max(table.rows[:20], key=lambda row: row.filled)
        reasons.append(
            f"{table.place(first.line)}: no header was recognised in {some_of(list(map(shown, first.cells)), 8)}."
        )
    message = "\n".join(reasons[:5]) + " Head the columns as in node,hour,chlorine_mg_l, or name your own."
    raise account.refusal(notice("no-samples", "error", message, "columns"))


def _choose_chlorine(found: Measurements, options: SampleOptions) -> None:
    is_chlorine, account = found["quantity"] == CHLORINE, found.account
    has_value = is_chlorine & (~np.isnan(found["number"]) | found["below"])
    plain, free, total = (has_value & (found["kind"] == KINDS.index(kind)) for kind in KINDS)
    wanted = options.chlorine
    if wanted is None:
        if total.any() and (free.any() or plain.any()):
            spot = found.spot(int(total.argmax()))
            spot = (
                spot
                if found.readers[found["block"][total.argmax()]].layout.having("parameter", "status")
                else spot._replace(line=found.readers[found["block"][total.argmax()]].block.header.line)
            )
            choices = {"free chlorine": "chlorine=free", "total chlorine": "chlorine=total"}
            account.ask("free-or-total", spot, "the table has both free and total chlorine.", choices)
        elif total.any():
            account.warn("total-chlorine", "total chlorine, which includes chloramines, was read as chlorine.")
        wanted = "total" if total.any() and not (free | plain).any() else "free"
    own, other = (free, total) if wanted == "free" else (total, free)
    if other.any() and not (own | plain).any():
        message = (
            f"{found.spot(int(other.argmax()))}: {wanted} chlorine was asked for, but there is only the other kind."
        )
        raise account.refusal(
            notice("free-or-total", "error", f"{message} Leave the choice out to read that.", "chlorine")
        )
    passed = is_chlorine & (found["kind"] == KINDS.index("total" if wanted == "free" else "free"))
    if wanted == "total" and total.any():
        passed |= is_chlorine & (found["kind"] == 0)
    reason = f"not {wanted} chlorine"
    columns = found["block"].astype(np.int64) << 16 | found["column"] if passed.any() else found["block"][:0]
    whole = np.setdiff1d(columns[passed], columns[~passed]) if passed.any() else columns
    for code in whole.tolist():
        next(each for each in found.readers[code >> 16].layout.values if each.at == code & 0xFFFF).drop(reason)
    if passed.any():
        is_whole = np.isin(columns, whole)
        found.keep(~is_whole)
        found.leave(passed[~is_whole], reason, lost=False)


def _convert(found: Measurements, options: SampleOptions) -> None:
    family = FAMILY[found["quantity"]]
    is_number = ~np.isnan(found["number"]) & ((found["problem"] == 0) | found["above"])
    texts = found.names.texts
    for code, quantity in enumerate(UNITS):
        own = is_number & (family == code)
        for unit in pd.unique(found["unit"][own]).tolist():
            rows = np.flatnonzero(own & (found["unit"] == unit))
            numbers, is_species = found["number"][rows], found["quantity"][rows] > TEMPERATURE
            # One species may rightly be a hundredth of another, so only the largest is evidence of their unit.
            telling = ~found["below"][rows] & (~is_species | (numbers == numbers[is_species].max(initial=0)))
            if (exact := telling & ~found["above"][rows]).any() and options.units.get(quantity) != "by-size":
                telling = exact  # a bound takes the unit of the results beside it
            spot_of = partial(_spot_among, found, rows)
            converted = settle_unit(quantity, texts[unit], numbers, telling, spot_of, options, found.account)
            if converted is not None:
                found["number"][rows] = converted
            elif (
                code == TEMPERATURE
                or found["above"][rows].all()
                or (found["unit"][own & ~found["above"]] != unit).any()
            ):
                found["above"][rows] = False
                found["problem"][rows] = found.names[f"is in {shown(texts[unit])}, which cannot be converted"]
            else:
                choices = {f"it is {spelt(each)}": f"units={quantity}={each}" for each in ("mg/l", "ug/l")}
                found.account.ask(
                    "which-unit", spot_of(0), f"the unit {shown(texts[unit])} cannot be converted.", choices
                )
    del found.arrays["unit"]


def _spot_among(found: Measurements, rows: Array, at: int) -> Spot:
    return found.spot(int(rows[at]))


def _describe(readers: list[BlockReader]) -> None:
    for reader in readers:
        reader.entry.columns = [
            {"letter": letter_of(each.at), "header": each.name, "key": each.key}
            | (
                {"role": each.role, "reason": each.reason}
                if each.role and (reader.panels or each.role == "unused")
                else {"role": "unused", "reason": reader.entry.reason}
            )
            for each in reader.layout.fields
        ]


def looks_like_samples(table: Table, blocks: list[Block], knows: Knows) -> bool:
    """Whether rows that were not read hold a known site beside a number."""
    rows = [row for block in blocks for row in block.body[:50]] if blocks else table.rows[:50]
    return any(
        any(map(is_measurement, row.cells))
        and any(isinstance(cell, str) and knows(text_of(cell)) for cell in row.cells)
        for row in rows
    )
