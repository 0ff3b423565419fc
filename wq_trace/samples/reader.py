"""Read a file of samples into one table, and account for every row that is left out."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from wq_trace.errors import InputError
from wq_trace.network import Network
from wq_trace.reading.cells import shown, text_of
from wq_trace.reading.headers import EXACT, find_header
from wq_trace.reading.numbers import decimal_marks
from wq_trace.reading.table import Table, TableSource, is_workbook, read_tables
from wq_trace.samples.columns import MEASURES, header_score
from wq_trace.samples.epanet import calibration_entries, read_calibration_file
from wq_trace.samples.layouts import NoSamples, read_entries
from wq_trace.samples.records import COLUMNS, UNUSED_COLUMNS, Account, Entries, SampleOptions, Samples
from wq_trace.samples.sites import SiteFinder
from wq_trace.samples.times import read_times
from wq_trace.samples.values import Value, read_values
from wq_trace.samples.vocabulary import SUMMARY
from wq_trace.wording import count_of, some_of

_DEFAULTS = SampleOptions()
_ONE_DROPPED = {  # by the value that is kept
    "chlorine": " (the THM is dropped and the chlorine is used)",
    "thm": " (the chlorine is dropped and the THM is used)",
}
_TYPES = {"line": "int64", "time": "datetime64[us]", "chlorine_below": bool, "thm_below": bool}


def read_samples(source: TableSource, network: Network | None = None, options: SampleOptions = _DEFAULTS) -> Samples:
    """Read chlorine and THM samples from a table or an EPANET calibration file."""
    sites = SiteFinder(network, options)
    table, found, account = _open(source, network, options, sites)
    names = dict.fromkeys(text_of(entry.site) for entry in found.entries)
    reasons = {name: "a summary row" for name in names if SUMMARY.match(name) == EXACT and not sites.knows(name)}
    reasons[""] = "no site"
    nodes, unplaced = sites.locate([name for name in names if name not in reasons], account)
    # Footers and other rows without a value name no site.
    measured = {text_of(e.site) for e in found.entries if any(reading.cell != "" for reading in e.readings.values())}
    unknown = {site: sites.closest(site) for site in unplaced if site in measured}
    reasons |= dict.fromkeys(unplaced, "no value")
    reasons |= {site: unplaced[site] + f"; closest: {', '.join(ids)}" * bool(ids) for site, ids in unknown.items()}
    campaign = "samples" if isinstance(source, pd.DataFrame) else Path(source).stem
    rows = _rows(table, found, nodes, reasons, campaign, options, account)
    account.unused.sort(key=lambda row: row[0])
    if not rows:
        raise _nothing_usable(account, bool(unknown))
    samples = pd.DataFrame(rows, columns=COLUMNS).astype(_TYPES)
    unused = pd.DataFrame([(account.file, *row) for row in account.unused], columns=UNUSED_COLUMNS)
    _summarise(samples, list(unknown), account)
    return Samples(samples, unused.astype({"line": "int64"}), tuple(account.notes), tuple(account.notices), unknown)


def _open(
    source: TableSource, network: Network | None, options: SampleOptions, sites: SiteFinder
) -> tuple[Table, Entries, Account]:
    is_text = not isinstance(source, pd.DataFrame) and not is_workbook(source)
    if is_text and (calibration := read_calibration_file(str(source), options.encoding)):
        table, comments = calibration
        account = Account(table.name, list(table.notes))
        return table, calibration_entries(table, comments, network, account), account
    refusals = []
    tables = read_tables(source, options.encoding, options.sheet)
    for table in tables:
        account = Account(table.name, list(table.notes))
        try:
            found = _entries(table, options, sites, account)
        except NoSamples as refusal:
            refusals.append(refusal.notice.message)
            continue
        if others := [shown(other.sheet or "") for other in tables if _may_hold_samples(other, options, sites)]:
            account.warn("rows-unused", f"only sheet '{table.sheet}' was read, not {some_of(others)}.", "sheet")
        return table, found, account
    raise InputError("\n".join(refusals[:5]), "columns", code="which-column")


def _entries(table: Table, options: SampleOptions, sites: SiteFinder, account: Account) -> Entries:
    headed = find_header(table, lambda row: header_score(row, options, sites))
    if headed is None:
        first = max(table.rows[:20], key=lambda row: row.filled)
        raise NoSamples(
            f"{table.place(first.line)}: no header was recognised in {some_of(list(map(shown, first.cells)), 8)}. Add "
            "one such as node,hour,chlorine_mg_l, or name your columns of sites and chlorine."
        )
    if not headed.body:
        raise NoSamples(f"{table.place(headed.header.line)}: no samples are below this header. Export them again.")
    return read_entries(headed, options, sites, account)


def _may_hold_samples(table: Table, options: SampleOptions, sites: SiteFinder) -> bool:
    try:
        _entries(table, options, sites, Account(table.name))
    except InputError as refusal:
        return not isinstance(refusal, NoSamples)
    return True


def _read_numbers(
    table: Table, found: Entries, options: SampleOptions, account: Account
) -> tuple[list[dict[str, Value]], str]:
    """Each entry's values, and the decimal mark of the hours."""
    entries = found.entries
    having = {role: [at for at, entry in enumerate(entries) if role in entry.readings] for role in MEASURES}
    columns = [[(entries[at].line, entries[at].readings[role].cell) for at in having[role]] for role in MEASURES]
    columns.append([(entry.line, entry.when.get("hour", "")) for entry in entries])
    *marks, hour_mark = decimal_marks(table, columns, options.decimal)
    if any(mark == "," and having[role] for role, mark in zip(MEASURES, marks, strict=True)):
        account.notes.append("Decimal mark: comma.")
    values: list[dict[str, Value]] = [{} for _ in entries]
    for role, mark in zip(MEASURES, marks, strict=True):
        readings = [entries[at].readings[role] for at in having[role]]
        for at, value in zip(having[role], read_values(role, readings, mark, options, account), strict=True):
            values[at][role] = value
    return values, hour_mark


def _rows(
    table: Table,
    found: Entries,
    nodes: dict[str, str],
    reasons: dict[str, str],
    default_campaign: str,
    options: SampleOptions,
    account: Account,
) -> list[tuple[Any, ...]]:
    values, hour_mark = _read_numbers(table, found, options, account)
    times = read_times(found, table, hour_mark, options, account)
    samples: dict[object, tuple[tuple[Any, ...], dict[str, Value]]] = {}
    repeats: Counter[object] = Counter()
    bad_temperatures = []
    for at, (entry, measured, when) in enumerate(zip(found.entries, values, times, strict=True)):
        site = text_of(entry.site)
        good = {role: value for role, value in measured.items() if not math.isnan(value.number)}
        problems = [value.problem for role, value in measured.items() if value.problem and role != "temperature"]
        if refusal := reasons.get(site) or when.problem:
            account.unused.append((entry.line, nodes.get(site, site), refusal))
            continue
        if measured.get("temperature", Value()).problem:
            bad_temperatures.append(f"line {entry.line}: {measured['temperature'].problem}")
        if problems or (not good.keys() - {"temperature"} and measured.keys() != {"temperature"}):
            kept = "".join(_ONE_DROPPED[role] for role in good.keys() & _ONE_DROPPED)
            account.unused.append((entry.line, nodes[site], ("; ".join(problems) or "no value") + kept))
        key: object = at
        if found.row_per_quantity:
            # The nth chlorine of a visit goes with its nth THM, so that replicates stay apart.
            visit = (site, entry.campaign, *entry.when.values())
            repeats[visit, next(iter(measured))] += 1
            key = (visit, repeats[visit, next(iter(measured))])
        campaign = text_of(entry.campaign) or default_campaign
        head = (account.file, entry.line, campaign, site, nodes[site], when.hour, when.time, when.clock_h)
        samples.setdefault(key, (head, {}))[1].update(good)
    if bad_temperatures:
        account.warn(
            "rows-unused", f"{count_of(len(bad_temperatures), 'temperature')} left out ({bad_temperatures[0]})."
        )
    none = Value()
    return [
        (*head, *good.get("chlorine", none)[:2], *good.get("thm", none)[:2], good.get("temperature", none).number)
        for head, good in samples.values()
        if good.keys() - {"temperature"}
    ]


def _nothing_usable(account: Account, unknown_sites: bool) -> InputError:
    first_lines = {reason: line for line, _, reason in reversed(account.unused)}
    commonest = Counter(reason for _, _, reason in account.unused).most_common(5)
    reasons = "".join(f"\n  line {first_lines[why]}: {why} ({count_of(count, 'row')})" for why, count in commonest)
    remedy, setting = ("Give each site a node.", "sites") if unknown_sites else ("Check the columns.", "columns")
    return InputError(f"{account.file} has no usable sample. {remedy}{reasons}", setting, code="no-samples")


def _summarise(samples: pd.DataFrame, unknown: list[str], account: Account) -> None:
    account.notes.append(f"Read {count_of(len(samples), 'sample')} at {count_of(samples['site'].nunique(), 'site')}.")
    if unknown:
        lost = f"{count_of(len(unknown), 'site')} not found in the network: {some_of(list(map(shown, unknown)))}."
        account.warn("unknown-sites", f"{lost} Place them with a table of sites.", "sites", elements=unknown)
    if account.unused:
        line, _, reason = account.unused[0]
        account.warn(
            "rows-unused", f"{count_of(len(account.unused), 'row')} not used. The first is line {line}: {reason}."
        )
    untimed = samples["hour"].isna() & samples["clock_h"].isna()
    if untimed.any() and not untimed.all():
        first = samples["line"][untimed].iloc[0]
        account.warn("untimed-samples", f"{count_of(int(untimed.sum()), 'sample')} without a time, from line {first}.")
