"""Bring every layout of a sample table to one list of entries."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from wq_trace.errors import InputError
from wq_trace.reading.cells import Cell, Row, fold, shown, text_of
from wq_trace.reading.headers import EXACT, Headed, columns_named, label_of, unit_of
from wq_trace.samples import vocabulary as words
from wq_trace.samples.calendar_parts import join_calendar_parts
from wq_trace.samples.columns import (
    MEASURES,
    WHEN,
    assign_roles,
    chosen_chlorine,
    is_date,
    one_column,
    role_of,
    site_column,
)
from wq_trace.samples.quantities import Beside, Parameters, from_title
from wq_trace.samples.records import Account, Entries, Entry, Reading, SampleOptions
from wq_trace.samples.sites import SiteFinder
from wq_trace.samples.values import check_unit, is_measurement, is_missing
from wq_trace.wording import count_of, some_of

_BRACKETED = re.compile(r"\s?[(\[（]([^()\[\]（）]*)[)\]）]$")


class NoSamples(InputError):
    """The table is about something else, so another sheet may hold the samples."""


def read_entries(headed: Headed, options: SampleOptions, sites: SiteFinder, account: Account) -> Entries:
    headed = join_calendar_parts(_first_table(headed, account), options, account)
    return _Layout(headed, options, sites, account).read()


def _first_table(headed: Headed, account: Account) -> Headed:
    """Without the rows whose cells are not under this header."""
    body = []
    telling = [column for column, cell in enumerate(headed.header.cells) if role_of(cell)[1] == EXACT]
    header_like: dict[Cell, bool] = {}
    for at, row in enumerate(headed.body):
        for cell in map(row.at, telling):
            if cell not in header_like:
                header_like[cell] = text_of(cell)[:1].isalpha() and role_of(cell)[1] == EXACT
        if any(header_like[row.at(column)] for column in telling) and _heads_another(row, headed.header):
            reason = f"in a second table, which starts on line {row.line}; save it as a file of its own"
            account.unused.extend((other.line, "", reason) for other in headed.body[at + 1 :])
            break
        if misfit := headed.misfit(row):
            account.unused.append((row.line, "", misfit))
        else:
            body.append(row)
    return replace(headed, body=tuple(body))


def _heads_another(row: Row, header: Row) -> bool:
    roles = {role for role, match in map(role_of, row.cells) if match == EXACT}
    if row.at(0) == header.at(0) and role_of(row.at(0))[0] in WHEN:
        return True
    return len(roles) > 1 and not any(map(is_measurement, row.cells))


class _Layout:
    def __init__(self, headed: Headed, options: SampleOptions, sites: SiteFinder, account: Account) -> None:
        self.headed, self.options, self.sites, self.account = headed, options, sites, account
        self.header = headed.header
        self.place = headed.table.place(headed.header.line)
        self.parameters = Parameters.find(headed, options)
        self.named = {
            role: name
            for role, name in (options.columns or {}).items()
            if not (self.parameters and role in MEASURES and not columns_named(self.header, name))
        }
        self.candidates = assign_roles(headed, options, sites, self.named)
        if self.parameters:
            named = [self.candidates.pop(role)[0] for role in MEASURES if role in self.named]
            self.candidates["value"] = named[:1] or self.candidates.get("value", [])
        self.columns = {
            role: one_column(headed, role, self.candidates[role])
            for role in (*WHEN, "campaign")
            if role in self.candidates
        }
        self.used = set(self.columns.values()) | ({self.parameters.column} if self.parameters else set())

    def read(self) -> Entries:
        valued = any(self.candidates.get(role) for role in ("chlorine", "thm", "value"))
        site_columns = [
            column
            for column in self.candidates.get("site", [])
            if valued or "site" in self.named or self._is_site_header(column)
        ]
        if site_columns:
            self.columns["site"] = site_column(self.headed, site_columns, self.sites)
            self.used.add(self.columns["site"])
        if self.parameters:
            self.parameters.choose(self.options, self.account)
        entries = list(self._wide() if not site_columns else self._long() if valued else self._dated_columns())
        self._describe()
        when_headers = {role: self.header.at(self.columns[role]) for role in WHEN if role in self.columns}
        if entries and not when_headers:
            when_headers = dict.fromkeys(entries[0].when, "")
        return Entries(entries, when_headers, row_per_quantity=self.parameters is not None or not site_columns)

    def _is_site_header(self, column: int) -> bool:
        """Not "Site 1", nor "Site C", whose letter looks like a unit."""
        header = text_of(self.header.at(column))
        return role_of(header)[1] == EXACT and not label_of(header).unit and len(header.split()[-1]) > 1

    def _entry(self, row: Row, site: Cell, readings: dict[str, Reading]) -> Entry:
        when = {role: row.at(self.columns[role]) for role in WHEN if role in self.columns}
        return Entry(row.line, site, when, row.at(self.columns.get("campaign")), readings)

    def _long(self) -> Iterator[Entry]:
        measures = self._measure_columns()
        self.columns |= measures
        self.used |= set(measures.values())
        beside = {role: Beside.find(self.headed, column, self.used, len(measures)) for role, column in measures.items()}
        self.used |= {column for found in beside.values() for column in found.columns}
        units = {role: label_of(text_of(self.header.at(column))).unit for role, column in measures.items()}
        title_role, title_unit = from_title(self.headed, self.account, "value" in measures and not self.parameters)
        for role, unit in units.items():
            if role != "value":
                check_unit(role, unit, self.header.at(measures[role]), self.place)
        for row in self.headed.body:
            readings = {}
            for role, column in measures.items():
                meant, unit = role, units[role]
                if role == "value":
                    meant, stated = self.parameters.of(row) if self.parameters else (title_role, title_unit)
                    unit = unit or stated
                elif role == title_role:
                    unit = unit or title_unit
                if meant:
                    readings[meant] = beside[role].reading(row, row.at(column), unit)
            if readings:
                yield self._entry(row, row.at(self.columns["site"]), readings)

    def _measure_columns(self) -> dict[str, int]:
        found = {role: self.candidates[role] for role in MEASURES if self.candidates.get(role)}
        if "chlorine" in found and "chlorine" not in self.named:
            filled = [c for c in found["chlorine"] if not all(map(is_missing, self.headed.cells(c)))]
            names = [self.header.at(column) for column in filled or found["chlorine"]]
            chosen = chosen_chlorine(names, self.options, self.place, self.account)
            found["chlorine"] = [column for column in found["chlorine"] if self.header.at(column) in chosen]
        if not found.keys() & {"chlorine", "thm"}:
            found["value"] = [c for c in self.candidates["value"] if not words.OTHER_QUANTITY.match(self.header.at(c))]
            if not found["value"]:
                raise self._lacking("chlorine")
        return {role: one_column(self.headed, role, columns) for role, columns in found.items()}

    def _dated_columns(self) -> Iterator[Entry]:
        dated = [column for column, cell in enumerate(self.header.cells) if is_date(cell)]
        if not dated:
            raise self._lacking("chlorine")
        self.used |= set(dated)
        self.account.notes.append(f"Layout: a column for each of {count_of(len(dated), 'date')}.")
        default = from_title(self.headed, self.account, not self.parameters)
        for row, column, role, reading in self._spread(dict.fromkeys(dated, default)):
            entry = self._entry(row, row.at(self.columns["site"]), {role: reading})
            yield entry._replace(when={**entry.when, "date": self.header.at(column)})

    def _wide(self) -> Iterator[Entry]:
        free = [c for c, cell in enumerate(self.header.cells) if cell != "" and c not in self.used]
        numeric = [column for column in free if self._holds_measurements(column)]
        labels = {column: self._site_label(text_of(self.header.at(column))) for column in numeric}
        labels = {column: label for column, label in labels.items() if label[0]}
        textual = [c for c in set(free) - set(numeric) if not words.REMARK.match(self.header.at(c))]
        unlabelled = {role_of(self.header.at(column))[0] for column in numeric if column not in labels}
        plausible = self.columns.keys() & WHEN and not any(any(self.headed.cells(column)) for column in textual)
        known = any(self.sites.knows(site) for site, _, _ in labels.values())
        if not labels or unlabelled & {"chlorine", "thm"} or not (known or plausible):
            raise self._lacking("site")
        names = [self.header.at(column) for column, label in labels.items() if label[1] == "chlorine"]
        dropped = set(names) - set(chosen_chlorine(names, self.options, self.place, self.account))
        labels = {column: label for column, label in labels.items() if self.header.at(column) not in dropped}
        self.used |= set(labels)
        self.account.notes.append(f"Layout: a column for each of {count_of(len(labels), 'site')}.")
        unnamed = not self.parameters and not all(role for _, role, _ in labels.values())
        title_role, title_unit = from_title(self.headed, self.account, unnamed)
        meanings = {
            column: (role or title_role, unit or (title_unit if role in ("", title_role) else ""))
            for column, (_, role, unit) in labels.items()
        }
        temperatures = [column for column in self.candidates.get("temperature", []) if column not in labels]
        shared = self.columns["temperature"] = temperatures[0] if temperatures else -1
        for row, column, role, reading in self._spread(meanings):
            readings = {role: reading}
            if temperatures and role == title_role:
                readings["temperature"] = Reading(row.at(shared), label_of(text_of(self.header.at(shared))).unit)
            yield self._entry(row, labels[column][0], readings)
        self.used.add(shared)

    def _spread(self, meanings: dict[int, tuple[str, str]]) -> Iterator[tuple[Row, int, str, Reading]]:
        """Each measured cell of a layout with many columns of values. Gaps are normal there."""
        units = [column for column in words.UNIT.best(self.header.cells) if column not in meanings]
        beside = Beside(unit=units[0] if units else None)
        self.used |= set(beside.columns)
        for row in self.headed.body:
            for_row = self.parameters.of(row) if self.parameters else None
            for column, cell in enumerate(row.cells):
                if column in meanings and not is_missing(cell):
                    role, unit = meanings[column]
                    if for_row:
                        role, unit = for_row[0], for_row[1] or unit
                    if role:
                        yield row, column, role, beside.reading(row, cell, unit)

    def _holds_measurements(self, column: int) -> bool:
        cells = [cell for row in self.headed.body[:200] if not is_missing(cell := row.at(column))]
        if cells:
            return 2 * sum(map(is_measurement, cells)) >= len(cells)
        return not words.REMARK.match(self.header.at(column))

    def _site_label(self, header: str) -> tuple[str, str, str]:
        """The site, quantity and unit in a header such as "J12 chlorine (mg/L)". No site where it names none."""
        if self.sites.knows(header):
            return header, "", ""
        role, match = role_of(header)
        if (match == EXACT and role != "site") or words.SUMMARY.match(header) == EXACT:
            return "", "", ""
        if words.OTHER_QUANTITY.match(header) == EXACT:
            return "", "", ""
        unit = label_of(header).unit if role == "temperature" or "/" in label_of(header).unit else ""
        if (bracketed := _BRACKETED.search(header)) and unit and unit_of(bracketed[1]):
            header = header[: bracketed.start()]
        if role not in MEASURES and not unit:
            return header, "", ""
        parts = re.split(r"([\s_]+)", header)
        kept = [at for at in range(0, len(parts), 2) if not _describes_quantity(parts[at])]
        site = "".join(parts[kept[0] : kept[-1] + 1]).strip(" -:,") if kept else ""
        return site, role if role in MEASURES else "", unit

    def _lacking(self, role: str) -> InputError:
        what = "sites" if role == "site" else "chlorine or THM"
        message = f"{self.place}: no column of {what} was recognised among {self.headed.listing()}. Name it."
        return NoSamples(message, "columns", code="which-column")

    def _describe(self) -> None:
        if self.headed.title:
            self.account.notes.append(f"The header is on line {self.header.line}.")
        roles = sorted((column, role) for role, column in self.columns.items() if column >= 0)
        if roles:
            listed = ", ".join(f"{self.headed.name_of(column)} is the {role}" for column, role in roles)
            self.account.notes.append(f"Columns: {listed}.")
        rest = [column for column, cell in enumerate(self.header.cells) if cell != "" and column not in self.used]
        if rest:
            self.account.notes.append(f"Columns not read: {some_of([self.headed.name_of(c) for c in rest], 12)}.")
        if self.parameters and (others := Counter(self.parameters.passed_over)):
            names = some_of([shown(name) for name, _ in others.most_common()])
            self.account.notes.append(f"Not read: {count_of(others.total(), 'row')} of other parameters ({names}).")
        parts = [self.headed.name_of(c) for c in rest if words.CALENDAR_PART.match(self.header.at(c)) == EXACT]
        if parts and not self.columns.keys() & {"date", "datetime"}:
            self.account.warn("time-assumed", f"the times leave out {some_of(parts)}. Give dates, or elapsed hours.")
        if self.headed.body and not self.columns.keys() & {"hour", "time", "datetime"}:
            for column in rest:
                if re.search(r"\d:\d\d", fold(text_of(self.headed.body[0].at(column)))):
                    doubt = f"{self.headed.name_of(column)} seems to hold times. To read it, name it as time or hour."
                    self.account.warn("time-assumed", doubt, "columns")


def _describes_quantity(word: str) -> bool:
    role, match = role_of(word)
    kind = words.FREE.match(word) == EXACT or words.TOTAL.match(word) == EXACT
    return kind or role in MEASURES and bool(match) or "/" in (unit_of(word) or "") or fold(word) in ("at", "-")
