"""Join the results of one site and time into a sample: drop repeats, add up THM species, bring in the temperature."""

import numpy as np
import pandas as pd

from wq_trace.reading.grid import Array, group_numbers
from wq_trace.samples.account import Spot
from wq_trace.samples.measurements import CHLORINE, FAMILY, HAA5, TEMPERATURE, THM, Measurements
from wq_trace.samples.options import QUANTITIES, SUMS, SampleOptions
from wq_trace.samples.records import VALUE_COLUMNS
from wq_trace.samples.results import BlockReader, ask_whether_samples
from wq_trace.samples.titles import key_of
from wq_trace.samples.units import NAMES, UNITS, spelt
from wq_trace.wording import count_of

TOO_FEW_ACIDS = "Not all five haloacetic acids are given, so they were not added up to HAA5."
_USUAL_LIMITS = {CHLORINE: 0.02, THM: 1.0, HAA5: 1.0}
_ONE_DROPPED = {
    CHLORINE: " (the chlorine is dropped and the THM is used)",
    THM: " (the THM is dropped and the chlorine is used)",
}


def number_visits(found: Measurements) -> None:
    found.arrays["visit"] = group_numbers(
        *(found[name] for name in ("site", "campaign", "day", "clock_h", "hour"))
    ).astype(np.int32)


def drop_repeats(found: Measurements, options: SampleOptions) -> None:
    """A row that was exported twice counts once. Two blocks that disagree about one visit are a question."""
    is_result = (~np.isnan(found["number"]) | found["below"]) & (found["problem"] == 0) & (found["site"] > 0)
    claims = found["visit"].astype(np.int64) * len(QUANTITIES) + found["quantity"]
    rows = np.flatnonzero(is_result & (np.bincount(claims, is_result)[claims] > 1))
    repeats, outvoted = np.zeros((2, len(claims)), bool)
    firsts: dict[int, int] = {}
    seen: set[object] = set()
    for row in rows.tolist():
        reader, first = found.readers[found["block"][row]], firsts.setdefault(claims[row], row)
        is_dated, value = (
            not np.isnan(found["day"][row]),
            (claims[row], np.nan_to_num(found["number"][row]), found["below"][row]),
        )
        if (found["block"][row], found["section"][row]) != (
            found["block"][first],
            found["section"][first],
        ) and is_dated:
            repeats[row] = value in seen
            facts = reader.sections[found["section"][row]]
            title = facts.marks[-1][1] if facts.marks else ""
            if not repeats[row] and not title and found["quantity"][row] != TEMPERATURE:
                _choose_block(found, first, row, outvoted, options)
            elif not repeats[row] and title and not options.meaning_for("title", key_of(title)):
                doubt = f"differ from those on line {found['line'][first]} for the same site and time."
                ask_whether_samples(
                    found.account,
                    Spot(reader.block.table, int(found["line"][row]), int(found["column"][row])),
                    title,
                    doubt,
                )
        elif (is_dated and not np.isnan(found["clock_h"][row])) or reader.layout.having("sample_id"):
            whole = (value, found["column"][row], reader.body[np.searchsorted(reader.lines, found["line"][row])].cells)
            repeats[row] = whole in seen
            seen.add(whole)
        seen.add(value)
    found.leave(repeats, "a repeat of an earlier row")
    found.leave(outvoted[~repeats], "another block's result for this site and time was chosen")


def _choose_block(found: Measurements, first: int, row: int, outvoted: Array, options: SampleOptions) -> None:
    """Between two results for one visit, where no title tells their blocks apart."""
    earlier, later = (options.meaning_for("blocks", which) for which in ("earlier", "later"))
    outvoted[first], outvoted[row] = earlier == "omit", later == "omit"
    if not (earlier or later):
        text = f"this result differs from that in cell {found.spot(first).cell}"
        sheet = found.spot(first).table.sheet
        text += f" of sheet '{sheet}'" * bool(sheet) + ", for the same site and time."
        choices = {
            "both are samples": "meanings=blocks: later=use",
            "keep the earlier block's": "meanings=blocks: later=omit",
            "keep the later block's": "meanings=blocks: earlier=omit",
        }
        found.account.ask("unexplained-rows", found.spot(row), text, choices)


def ask_about_odd_blocks(found: Measurements, options: SampleOptions) -> None:
    """The same quantity at the same sites, in another form under a title that is not understood, may be a test."""
    used = [reader for reader in found.readers if reader.panels]
    for reader in used[1:]:
        title = reader.sections[0].doubt
        if not title or title == used[0].sections[0].doubt or options.meaning_for("title", key_of(title)):
            continue
        if _headers(reader) != _headers(used[0]) and _claims(found, reader) & _claims(found, used[0]):
            doubt = "repeat the sites of the first table in another form, so they may not be ordinary samples."
            ask_whether_samples(found.account, Spot(reader.block.table, reader.block.header.line), title, doubt)


def _headers(reader: BlockReader) -> set[str]:
    return {each.own for each in reader.layout.fields if not reader.layout.knows(each.own)}


def _claims(found: Measurements, reader: BlockReader) -> set[int]:
    rows = (found["block"] == reader.number) & (found["quantity"] != TEMPERATURE)
    return set(pd.unique(found["site"][rows].astype(np.int64) * len(QUANTITIES) + found["quantity"][rows]).tolist())


def fill_limits(found: Measurements, options: SampleOptions) -> None:
    for code, quantity in enumerate(("chlorine", *SUMS)):
        below = (found["quantity"] == code) & found["below"] & (found["problem"] == 0)
        stated = found["number"][below & (found["number"] > 0)]
        unstated = below & ~(found["number"] > 0)
        if below.any():
            found.account.note(f"Below the detection limit: {count_of(int(below.sum()), NAMES[quantity] + ' value')}.")
        given = options.detection_limit_mg_l if code == CHLORINE else None
        found["number"][unstated] = limit = given or (stated.max() if len(stated) else _USUAL_LIMITS[code])
        if unstated.any() and not given:
            origin = "the highest in the file" if len(stated) else "a usual one"
            remedy = ("Give yours.", "detection_limit_mg_l") if code == CHLORINE else ("Write it as in <0.5.",)
            doubt = f"{count_of(int(unstated.sum()), NAMES[quantity] + ' value')} marked as not detected had no limit"
            found.account.warn(
                "limit-assumed",
                f"{doubt}, so {limit:g} {spelt(UNITS[quantity])} was used, {origin}. {remedy[0]}",
                *remedy[1:],
            )


def number_samples(found: Measurements) -> None:
    """The nth chlorine of a visit goes with its nth THM, so that replicates stay apart. A row stays whole."""
    is_usable = (~np.isnan(found["number"]) | found["below"]) & (found["problem"] == 0)
    counted = is_usable | found["whole_row"]
    claims = np.where(counted, found["visit"].astype(np.int64) * len(QUANTITIES) + found["quantity"], -1)
    is_single = np.bincount(claims[counted]).max(initial=0) < 2
    nth = np.zeros(len(claims), int) if is_single else pd.Series(claims).groupby(claims).cumcount().to_numpy()
    found.arrays["sample"] = group_numbers(found.arrays.pop("visit"), np.where(counted, nth, -1)).astype(np.int32)


def add_up_species(found: Measurements, total: str) -> None:
    """As regulators do, a species that was not detected counts as nothing, unless none was detected."""
    code, species, name = QUANTITIES.index(total), SUMS[total], NAMES[total]
    is_species = (found["quantity"] > TEMPERATURE) & (FAMILY[found["quantity"]] == code)
    if not is_species.any():
        return
    sample, count = found["sample"], int(found["sample"].max()) + 1
    is_usable = (~np.isnan(found["number"]) | found["below"]) & (found["problem"] == 0)
    has_total = np.bincount(sample, is_usable & (found["quantity"] == code), count)[sample] > 0
    for part in species:
        if (own := is_usable & (found["quantity"] == QUANTITIES.index(part))).any():
            numbers, below = np.full(count, np.nan), np.zeros(count, bool)
            numbers[sample[own]], below[sample[own]] = found["number"][own], found["below"][own]
            found.species |= {f"{part}_ug_l": numbers, f"{part}_below": below}
    if code == HAA5 and len(np.unique(found["quantity"][is_species])) < len(species):
        # Japan's standards list three of the five, so this is usual.
        found.account.note(TOO_FEW_ACIDS)
        found.leave(is_species & ~found["whole_row"], "one of too few species of HAA5", lost=False)
        found.keep((found["quantity"] <= TEMPERATURE) | (FAMILY[found["quantity"]] != HAA5))
        return
    parts = is_species & is_usable & ~has_total
    is_whole = parts & (np.bincount(sample, parts, count)[sample] == len(species))
    found.refuse(parts & ~is_whole, f"cannot be added up to {name} without all {len(species)} species")
    detected = np.bincount(sample, is_whole & ~found["below"], count) > 0
    counts = is_whole & (found["below"] != detected[sample])
    sums = np.bincount(sample, np.where(counts, found["number"], 0), count)
    first = is_whole & (found["quantity"] == QUANTITIES.index(species[0]))
    found["number"][first], found["below"][first] = np.round(sums[sample[first]], 10), ~detected[sample[first]]
    found["quantity"][first] = code
    if first.any():
        found.account.note(f"{name} is the sum of its species in {count_of(int(first.sum()), 'sample')}.")
    spare = is_species & ~first & (has_total | is_whole | (~is_usable & (found["problem"] == 0)))
    listed = is_species & has_total & ~found["whole_row"]
    found.account.leave(
        found["block"][listed], found["line"][listed], f"part of a total of {name} that is given", lost=False
    )
    found.keep(~spare)


def join_samples(found: Measurements, bounds_count: bool) -> tuple[Array, dict[str, Array]]:
    """The first result of each sample, in the order of the file, and the samples' values. The rest is accounted for."""
    quantity, sample, count = found["quantity"], found["sample"], int(found["sample"].max(initial=0)) + 1
    is_usable = ~np.isnan(found["number"]) & (found["problem"] == 0)
    values: dict[str, Array] = {}
    for code, name in enumerate(VALUE_COLUMNS):
        own, flag = is_usable & (quantity == code), f"{QUANTITIES[code]}_below"
        values[name], values[flag] = np.full(count, np.nan), np.zeros(count, bool)
        values[name][sample[own]], values[flag][sample[own]] = found["number"][own], found["below"][own]
    values["chlorine_kind"], own = np.zeros(count, np.int8), is_usable & (quantity == CHLORINE)
    values["chlorine_kind"][sample[own]] = found["kind"][own]
    is_sample = np.bincount(sample, is_usable & (quantity < TEMPERATURE), count) > 0
    _account_for(found, is_usable, is_sample[sample], found["above"] & bounds_count)
    rows = np.flatnonzero(is_usable & (quantity != TEMPERATURE))
    place = found["block"].astype(np.int64) << 40 | found["line"].astype(np.int64) << 16
    rows = rows[np.argsort(place[rows] | found["column"][rows], kind="stable")]
    firsts = rows[~pd.Series(sample[rows]).duplicated().to_numpy()]
    values = {name: array[sample[firsts]] for name, array in (values | found.species).items()}
    shared = is_usable & (quantity == TEMPERATURE) & (found["site"] == 0)
    if shared.any():
        by_row = pd.Series(found["number"][shared], place[shared]).groupby(level=0).first().reindex(place[firsts])
        np.copyto(values["temperature_c"], by_row.to_numpy(), where=np.isnan(values["temperature_c"]))
    return firsts, values


def _account_for(found: Measurements, is_usable: Array, in_sample: Array, is_counted: Array) -> None:
    account, texts, quantity = found.account, found.names.texts, found["quantity"]
    is_refused = found["problem"] > 0
    if (bad := np.flatnonzero(is_refused & (quantity == TEMPERATURE))).size:
        first = f"line {found['line'][bad[0]]}: temperature {texts[found['problem'][bad[0]]]}"
        account.warn("rows-unused", f"{count_of(len(bad), 'temperature')} left out ({first}).")
    for code, name in enumerate(QUANTITIES):
        rows = np.flatnonzero(is_refused & ~is_counted & (quantity == code) & (code != TEMPERATURE))
        reasons = f"{NAMES.get(name, name)} " + texts[found["problem"][rows]]
        reasons[in_sample[rows] & found["whole_row"][rows]] += _ONE_DROPPED.get(code, "")
        account.leave(found["block"][rows], found["line"][rows], reasons, texts[found["site"][rows]])
    is_empty = ~is_usable & ~is_refused & (quantity != TEMPERATURE) & ~in_sample
    if is_empty.any():
        is_empty &= ~(
            found["whole_row"] & np.isin(found["sample"], found["sample"][is_refused & (quantity != TEMPERATURE)])
        )
        account.leave(found["block"][is_empty], found["line"][is_empty], "no value", texts[found["site"][is_empty]])
    is_idle = is_usable & (quantity == TEMPERATURE) & ~in_sample & (found["site"] > 0) & ~found["whole_row"]
    account.leave(
        found["block"][is_idle],
        found["line"][is_idle],
        "a temperature with no chlorine or THM at its site and time",
        lost=False,
    )
