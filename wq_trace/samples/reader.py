"""Read a file of samples into one table, and account for everything that is left out."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from wq_trace.network import Network
from wq_trace.notices import Notice, notice
from wq_trace.reading.cells import shown
from wq_trace.reading.grid import Array
from wq_trace.reading.table import TableSource
from wq_trace.samples import visits
from wq_trace.samples.account import Account, Spot
from wq_trace.samples.corrections import save_corrections, with_corrections
from wq_trace.samples.measurements import TEMPERATURE, Measurements, looks_like_samples, read_measurements
from wq_trace.samples.options import SUMS, SampleOptions
from wq_trace.samples.over_range import bounds, warn_of_bounds
from wq_trace.samples.records import COLUMNS, OVER_RANGE_COLUMNS, Samples
from wq_trace.samples.results import KINDS, NO_RESULTS, NOT_A_NUMBER
from wq_trace.samples.sensors import refuse_impossible, screen_sensors
from wq_trace.samples.sites import SiteFinder
from wq_trace.samples.times import FIRST_UNKNOWN_DAY, UNIX_DAY
from wq_trace.wording import count_of, some_of

_DEFAULTS = SampleOptions()


def read_samples(
    source: TableSource,
    network: Network | None = None,
    options: SampleOptions = _DEFAULTS,
    *,
    for_review: bool = False,
) -> Samples:
    """Read samples from a table or an EPANET calibration file. Raises `TableQuestion` if in doubt.

    A review counts what a fit cannot. With `for_review`, the samples of sites that have no node stay, with "" for their
    node, and the results in `over_range` are not listed as unused, so `table` may be empty.
    """
    options = with_corrections(options)
    sites = SiteFinder(network, options)
    file_unit = "ug/l" if network is not None and network.quality.file_unit_mg_l != 1 else ""
    found = read_measurements(source, options, sites.knows, file_unit)
    account = found.account
    nodes, unknown = _place(found, sites, for_review)
    untimely = found.arrays.pop("untimely")
    found.leave(untimely > 0, found.names.texts[untimely[untimely > 0]])
    refuse_impossible(found)
    visits.number_visits(found)
    visits.drop_repeats(found, options)
    visits.ask_about_odd_blocks(found, options)
    account.settle()
    screen_sensors(found, options.keep_faulty)
    campaign = "samples" if isinstance(source, pd.DataFrame) else Path(source).stem
    over_range = _table(found, *bounds(found), nodes, campaign, OVER_RANGE_COLUMNS)
    if bounds_count := for_review and len(over_range) > 0:
        warn_of_bounds(over_range, account)
    visits.number_samples(found)
    for total in SUMS:
        visits.add_up_species(found, total)
    visits.fill_limits(found, options)
    firsts, values = visits.join_samples(found, bounds_count)
    unused = _unused(account, nodes)
    if not len(firsts) and not bounds_count:
        raise account.refusal(_nothing_usable(account.file, unused, bool(unknown)))
    values["chlorine_kind"] = pd.Series(KINDS).array.take(values["chlorine_kind"])
    table = _table(found, firsts, values, nodes, campaign, (*COLUMNS, *found.species))
    _warn(table, unused, list(unknown), found, sites)
    summary = _summary(table, over_range if for_review else over_range[:0], account)
    if options.save_corrections is not None:
        save_corrections(options, options.save_corrections, account.form)
    notes = (*summary, *account.notes)
    return Samples(table, unused, notes, tuple(account.notices), unknown, account.as_data(summary), over_range)


def _place(found: Measurements, sites: SiteFinder, keep: bool) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The node of each site, and the closest ids for those that have none. Their results are left out."""
    texts, site = found.names.texts, found["site"]
    has_value = ~np.isnan(found["number"]) | found["below"] | (found["problem"] > 0)
    nameless = (site == 0) & (found["quantity"] != TEMPERATURE)
    for block in pd.unique(found["block"][nameless & has_value]).tolist():
        reader = found.readers[block]
        if not reader.layout.having("site"):
            texts_in = [
                each
                for each in reader.layout.having("unused", "sample_id")
                if each.cells.some and each not in reader.layout.numeric
            ]
            choices = {f"{each.shown} names the sites": f"roles={each.key}=site" for each in texts_in[:8]}
            spot = Spot(reader.block.table, reader.block.header.line)
            found.account.ask(
                "which-site",
                spot,
                "no column of sites was recognised.",
                choices | {"name the one site that all are from": "site"},
            )
    found.account.settle()
    nodes, unplaced = sites.locate([texts[code] for code in pd.unique(site).tolist() if code], found.account)
    measured = set(texts[pd.unique(site[has_value])])  # footers and other rows without a value name no site
    unknown = {name: sites.closest(name) for name in unplaced if name in measured}
    reasons = dict.fromkeys(unplaced, "no value")
    reasons |= {name: unplaced[name] + f"; closest: {', '.join(ids)}" * bool(ids) for name, ids in unknown.items()}
    why = np.array([reasons.get(text, "") if text else "no site" for text in texts], object)
    lost = np.where(site == 0, nameless, (why != "")[site] & (not keep))
    found.leave(lost, why[site[lost]])
    return nodes, unknown


def _table(
    found: Measurements,
    firsts: Array,
    values: dict[str, Array],
    nodes: dict[str, str],
    campaign: str,
    wanted: tuple[str, ...],
) -> pd.DataFrame:
    texts, site, day, clock_h = (
        list(found.names),
        found["site"][firsts],
        found["day"][firsts].astype(float),
        found["clock_h"][firsts],
    )
    midnight_s = np.where(day < FIRST_UNKNOWN_DAY, (day - UNIX_DAY) * 86400, np.nan)

    def stamps(seconds: Array) -> Array:
        whole = np.nan_to_num(seconds).astype(np.int64).astype("datetime64[s]").astype("datetime64[us]")
        whole[np.isnan(seconds)] = np.datetime64("NaT", "us")
        return whole

    def named(names: list[str], codes: Array) -> object:
        return pd.Series(names).array.take(codes)

    columns = {
        "file": named([found.account.file], np.zeros(len(firsts), int)),
        "line": found["line"][firsts].astype(np.int64),
        "campaign": named([campaign, *texts[1:]], found["campaign"][firsts]),
        "site": named(texts, site),
        "node": named([nodes.get(text, "") for text in texts], site),
        **{"hour": found["hour"][firsts], "clock_h": clock_h, **values},
        **{"time": stamps(midnight_s + np.round(clock_h * 3600)), "date": stamps(midnight_s)},
    }
    return pd.DataFrame({name: columns[name] for name in wanted}, copy=False)


def _unused(account: Account, nodes: dict[str, str]) -> pd.DataFrame:
    left = account.left_out()
    left = left[left["lost"]].reset_index(drop=True)
    if len(account.tables) > 1:
        sheets = np.array([f"sheet '{block.table.sheet}': " for block in account.blocks], object)
        left["reason"] = sheets[left["block"].to_numpy()] + left["reason"].to_numpy(object)
    node = left["site"].map(lambda site: nodes.get(site, site))
    return pd.DataFrame(
        {"file": account.file, "line": left["line"].astype("int64"), "node": node, "reason": left["reason"]}
    )


def _nothing_usable(file: str, unused: pd.DataFrame, unknown_sites: bool) -> Notice:
    first_lines = dict(zip(unused["reason"][::-1], unused["line"][::-1], strict=True))
    commonest = Counter(unused["reason"]).most_common(5)
    reasons = "".join(f"\n  line {first_lines[why]}: {why} ({count_of(count, 'row')})" for why, count in commonest)
    remedy, setting = ("Give each site a node.", "sites") if unknown_sites else ("Check the columns.", "columns")
    return notice("no-samples", "error", f"{file} has no usable sample. {remedy}{reasons}", setting)


def _warn(
    table: pd.DataFrame, unused: pd.DataFrame, unknown: list[str], found: Measurements, sites: SiteFinder
) -> None:
    account = found.account
    if unknown:
        lost = f"{count_of(len(unknown), 'site')} not found in the network: {some_of(list(map(shown, unknown)))}."
        account.warn("unknown-sites", f"{lost} Place them with a table of sites.", "sites", elements=unknown)
    if len(unused):
        first = f"The first is line {unused['line'][0]}: {unused['reason'][0]}."
        account.warn("rows-unused", f"{count_of(len(unused), 'row')} not used. {first}")
    if texts := [text.removesuffix(NOT_A_NUMBER) for text in found.names if text.endswith(f"'{NOT_A_NUMBER}")]:
        doubt = f"results written as {some_of(texts)} were not understood and were left out."
        account.warn("text-unread", f"{doubt} If one means below the detection limit, say so.", "meanings")
    for sheet in account.tables:
        idle = [reader for reader in found.readers if reader.block.table is sheet and reader.entry.reason == NO_RESULTS]
        is_headless = not any(reader.block.table is sheet for reader in found.readers)
        unexplained = [reader.block for reader in idle if not any(each.heading.aside for each in reader.layout.numeric)]
        if (unexplained or is_headless) and looks_like_samples(sheet, unexplained, sites.knows):
            place = sheet.place(unexplained[0].header.line if unexplained else sheet.rows[0].line).removeprefix(
                f"{sheet.name}, "
            )
            account.warn(
                "rows-unused",
                f"the table at {place} names sites, but no chlorine or THM was recognised in it.",
                "roles",
            )
    untimed = table["hour"].isna() & table["clock_h"].isna()
    if (undated := table["date"].isna() & table["hour"].isna()).any() and not undated.all():
        line = table["line"][undated].iloc[0]
        account.warn("untimed-samples", f"{count_of(int(undated.sum()), 'sample')} without a date, from line {line}.")
    if untimed.any() and not untimed.all():
        line = table["line"][untimed].iloc[0]
        account.warn("untimed-samples", f"{count_of(int(untimed.sum()), 'sample')} without a time, from line {line}.")


def _summary(table: pd.DataFrame, over_range: pd.DataFrame, account: Account) -> list[str]:
    """A few lines for the terminal."""
    used = [block for block in account.blocks if not block.reason]
    parts = {"sample": table, "over-range result": over_range}
    counts = " and ".join(count_of(len(rows), noun) for noun, rows in parts.items() if len(rows))
    sites = {site for rows in parts.values() for site in rows["site"].unique()}
    ends = [day for rows in parts.values() for day in (rows["date"].min(), rows["date"].max()) if pd.notna(day)]
    dates = dict.fromkeys(end(ends).date().isoformat() for end in (min, max) if ends)
    lines = [f"Read {counts} at {count_of(len(sites), 'site')}" + f", {' to '.join(dates)}" * bool(dates) + "."]
    roles: dict[str, dict[str, None]] = {}
    passed: dict[str, None] = {}
    for block in used:
        named = [(own["header"] or own["letter"], own["role"], own["reason"]) for own in block.columns]
        for name, role, reason in [*named, *((name, *said) for name, said in block.parameters.items())]:
            if role == "unused":
                passed[f"{shown(name)} ({reason})"] = None
            else:
                roles.setdefault(role.replace("_", " "), {})[shown(name)] = None
    lines.append(f"Columns: {'; '.join(f'{role} {some_of(list(names), 3)}' for role, names in roles.items())}.")
    read = {block.table.sheet for block in used}
    sheets = [name for name in (account.tables[0].sheet, *account.tables[0].other_sheets) if name not in read]
    blocks = [
        f"lines {block.lines[0]} to {block.lines[1]} ({block.reason})"
        for block in account.blocks
        if block.reason and block.table.sheet in read
    ]
    if len(used) > 1:
        lines.append(f"Joined from {count_of(len(used), 'block')} on {count_of(len(read), 'sheet')}.")
    if others := [*(f"sheet '{name}'" for name in sheets), *blocks, *passed]:
        lines.append(f"Not read: {some_of(others, 6)}.")
    return lines
