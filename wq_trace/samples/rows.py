"""Tell a block's samples from its totals, limits and notes, and fill in what was left blank to mean "as above"."""

import re

import numpy as np

from wq_trace.reading.cells import Cell, fold, shown
from wq_trace.reading.grid import Array, Column
from wq_trace.reading.headers import EXACT
from wq_trace.reading.numbers import parse_number
from wq_trace.reading.periods import stamp_role
from wq_trace.samples import vocabulary as words
from wq_trace.samples.account import Spot
from wq_trace.samples.fields import Field
from wq_trace.samples.layout import Layout
from wq_trace.samples.marks import CONTROL, mark_of, names_kind
from wq_trace.samples.options import WHEN
from wq_trace.wording import some_of

_DITTO = re.compile(
    r"""[-—\s]*(?:["'′“”„»〃]{1,2}|,,|//|\|\||[↓↑^々仝])[-—\s]*|同上?|上に?同じ"""
    r"|(?:ditto|dito|dto|idem)\.?|(?:do|id|s\. ?o)\.|same|(?:same )?as above|wie oben"
)
_DATED = ("date", "datetime", "day", "month", "year")
_LAST_ROWS = 6  # where a table's means and extremes stand
_USUAL_BLANKS = 0.25  # with fewer, a blank may be an oversight


def label_rows(
    layout: Layout, partners: dict[str, Field], values: list[Field], lines: Array, is_caption: Array
) -> tuple[dict[str, Column], Array]:
    """Each row's site, time and parameter, and the reason for each row that is no sample."""
    reasons = np.full(len(lines), "", object)
    left, right = min(each.at for each in (*partners.values(), *values)), max(each.at for each in values)
    is_alone = len(layout.having(*partners)) == len(partners)
    for each in layout.fields:
        is_label = (
            each in partners.values()
            or each.role in ("sample_id", "unused", "")
            and (is_alone or left <= each.at <= right)
        )
        if (is_label or each.role == "status") and each.role != "parameter" and each not in layout.numeric:
            found = each.cells.map(lambda cell, own=each: _reason(cell, own, layout), object)  # type: ignore[misc]
            np.copyto(reasons, found, where=found != "")
        elif each.role == "unused" and not each.is_given and re.search(r"\bspik", fold(each.name)):
            spiked = each.cells.map(lambda cell: bool(parse_number(cell)))
            reasons[spiked & (not spiked.all())] = f"a control sample (it has a {each.shown})"
    measured = np.any([each.cells.filled for each in values], axis=0)
    labelled = np.any([each.cells.filled for each in partners.values()] or [measured], axis=0)
    if labelled.any():
        _unlabelled(
            layout,
            values,
            reasons,
            measured & ~labelled & (reasons == ""),
            lines,
            "site" in partners or "parameter" in partners,
        )
    if not any(each.cells.filled.any() for each in partners.values()) and len(values) > 1:
        _ask_about_totals(layout, values, reasons, np.flatnonzero(measured & (reasons == "") & ~is_caption), lines)
    live = reasons == ""
    # Where dates run across or parameters down, a ditto among the results may point either way.
    downwards = [each for each in values if not each.when and "parameter" not in partners]
    for each in (*downwards, *layout.having("status", "am_pm", "unit", "flag", "limit")):
        each.cells = _without_dittos(each, layout, live)
    for each in layout.having("status", "am_pm", "unit"):
        _qualify_as_above(each, layout, live & measured, lines)
    cells = {
        role: _as_above(each, layout, partners, live & (labelled | measured), lines, is_caption)
        for role, each in partners.items()
    }
    if "parameter" in partners:
        # A visit's further parameters repeat none of its labels.
        visit = [each.cells.filled for role, each in partners.items() if role != "parameter"]
        for role in {"time", "hour", "am_pm"} & partners.keys():
            cells[role] = _filled_down(cells[role], ~np.any(visit, axis=0), live)
    return cells, reasons


def _reason(cell: Cell, each: Field, layout: Layout) -> str:
    if not isinstance(cell, str) or re.fullmatch(r"[\d\W]*|[A-Za-z]{0,3}[\d\W]+|\d{4}-.*", cell) or layout.knows(cell):
        return ""
    if (given := layout.options.meaning_for(each.key, cell)) and each.role != "status":
        return f"{shown(cell)} is left out as asked" if given == "omit" else ""
    if fold(cell) == "max" and each.role != "site" and words.DESCRIPTIVE.mentioned(each.own):
        return ""  # a sampler's name
    match = EXACT if re.match(r"%|(?:no\.?|number|#) of ", fold(cell)) else words.SUMMARY.match(cell)
    if (
        match == EXACT
        and words.TOTAL.match(cell) == EXACT
        and each.role not in ("site", "sample_id", *WHEN, "campaign")
        and (each.role == "status" or names_kind(each.own) or words.DESCRIPTIVE.mentioned(each.own))
    ):
        return ""
    is_loose = (
        each.role in (*WHEN, "campaign")
        and not stamp_role(cell)
        or each.role == "site"
        and words.SUMMARY.rest(cell)
        and all(map(layout.knows, words.SUMMARY.rest(cell)))
    )
    is_label = each.role != "status" and each.at < layout.values[0].at or words.STATISTIC.match(cell) == EXACT
    if (match == EXACT and (is_label or each.role in ("site", *WHEN))) or (match and is_loose):
        return f"a summary row or a limit ({shown(cell)})"
    return (
        f"a control sample ({shown(cell)})"
        if each.role == "site" and mark_of(cell, "", "site").meaning == "omit"
        else ""
    )


def _unlabelled(
    layout: Layout, values: list[Field], reasons: Array, bare: Array, lines: Array, needs_label: bool
) -> None:
    """Numbers with no label at all, among rows that have one: a total, or a further sample."""
    if not bare.any():
        return
    numbers = _numbers(values)
    start = 0
    for row in np.flatnonzero(bare)[:200].tolist():
        above = numbers[start:row][(reasons[start:row] == "") & ~bare[start:row]]
        given = layout.options.meaning_for("rows", "no label")
        if not given and len(above) > 1 and _sums_up(above, numbers[row]):
            reasons[row] = "a summary row without a label"
            start = row + 1 if row + 1 < len(bare) and not bare[row + 1] else start
        elif given == "omit":
            reasons[bare] = "no label"
        elif not given and not (needs_label and len(layout.having("site", "parameter", *WHEN)) < 2):
            choices = {
                "they are samples": "meanings=rows: no label=use",
                "leave them out": "meanings=rows: no label=omit",
            }
            spot = Spot(values[0].spot.table, int(lines[row]), values[0].at)
            layout.account.ask(
                "unexplained-rows", spot, "this row has numbers but no site or time. What are such rows?", choices
            )


def _numbers(values: list[Field]) -> Array:
    return np.column_stack(
        [each.cells.map(lambda cell: np.nan if (n := parse_number(cell)) is None else n, float) for each in values[:20]]
    )


def _ask_about_totals(layout: Layout, values: list[Field], reasons: Array, rows: Array, lines: Array) -> None:
    """Where no row has a label, only its numbers can show that it sums up the rows above."""
    numbers, found = _numbers(values)[rows], list[int]()
    is_sample, start = np.ones(len(rows), bool), 0
    for at in (at for at in range(len(rows)) if at < 200 or at >= len(rows) - _LAST_ROWS):
        groups = (numbers[first:at][is_sample[first:at]] for first in {0, start})
        if any(_is_total(above, numbers[at], at >= len(rows) - _LAST_ROWS) for above in groups):
            is_sample[at] = False
            found.append(at)
        elif at and not is_sample[at - 1]:
            start = at
    if not found:
        return
    if (given := layout.options.meaning_for("rows", "like totals")) == "omit":
        reasons[rows[found]] = "a summary row without a label"
    elif given != "use":
        listed = some_of([str(line) for line in lines[rows[found]]])
        choices = {
            "they are samples": "meanings=rows: like totals=use",
            "leave them out": "meanings=rows: like totals=omit",
        }
        text = f"rows with no label look like totals, means or extremes of those above (line {listed}). What are they?"
        spot = Spot(values[0].spot.table, int(lines[rows[found[0]]]), values[0].at)
        layout.account.ask("unexplained-rows", spot, text, choices)


def _is_total(above: Array, row: Array, is_last: bool) -> bool:
    """A sample is more easily a mean or an extreme by chance than a sum, so those need more evidence."""
    known = ~np.isnan(row) & ((above > 0).sum(axis=0) > 1)
    above, row = above[:, known], row[known]
    if len(row) < 2:
        return False
    summaries = [np.nansum(above, axis=0)]
    least, most = np.nanmin(above, axis=0), np.nanmax(above, axis=0)
    if is_last and (varied := int((most - least > 0.02).sum())) > 1:
        summaries += [np.nanmean(above, axis=0), (~np.isnan(above)).sum(axis=0)]
        summaries += [least, most] * (varied > 2 and len(above) > 2)
    return any(np.allclose(each, row, atol=0.0051, rtol=0.002) for each in summaries)


def _sums_up(above: Array, row: Array) -> bool:
    known = ~np.isnan(row) & ~np.isnan(above).all(axis=0)
    above, row = above[:, known], row[known]
    summaries = [np.nansum(above, axis=0), (~np.isnan(above)).sum(axis=0)]
    if len(row) > 1:  # one number could be near the mean by chance
        summaries.append(np.nanmean(above, axis=0))
    return bool(len(row)) and any(np.allclose(each, row, atol=0.0051, rtol=0) for each in summaries)


def _without_dittos(each: Field, layout: Layout, live: Array) -> Column:
    def is_ditto(cell: Cell) -> bool:
        if cell in ("↓", "↑", "^") and each.role not in ("site", "parameter", "campaign", *WHEN):
            return False  # of a result, it may say low or high
        is_short = isinstance(cell, str) and len(cell) < 14 and not cell[:1].isdigit()
        return is_short and _DITTO.fullmatch(fold(str(cell))) is not None and not layout.knows(str(cell))

    return _filled_down(each.cells, each.cells.map(is_ditto), live)


def _as_above(
    each: Field, layout: Layout, partners: dict[str, Field], live: Array, lines: Array, is_caption: Array
) -> Column:
    cells = _without_dittos(each, layout, live)
    blank, written = live & ~cells.filled, cells.codes[live & cells.filled]
    if each.role not in ("site", "parameter", "campaign", *_DATED) or not blank.any() or not len(written):
        return cells
    blank &= np.maximum.accumulate(live & cells.filled)
    given = layout.options.meaning_for(each.key, "blank")
    has_results = np.any([value.cells.filled for value in layout.values], axis=0)
    # Whoever writes a value twice running does not leave blanks for it, unless each visit starts a group of rows.
    groups = [
        other.cells.filled for other in partners.values() if other is not each and other.role in ("site", *_DATED)
    ]
    in_groups = any((other[live] == cells.filled[live]).all() for other in groups) or "parameter" in partners
    is_repeated = (written[1:] == written[:-1]).any() and not in_groups
    gaps = (blank & has_results).sum()
    is_oversight = each.role not in _DATED or (gaps == 1 and (np.ptp(written) == 0 or each.role in ("month", "year")))
    if not given and (not gaps or (is_repeated and is_oversight)):
        return cells
    is_rare = blank.sum() < _USUAL_BLANKS * live.sum() and each.role not in ("month", "year", "campaign")
    if (
        each.role in ("date", "datetime", "day")
        and "site" in partners
        and not partners.keys() & {"time", "hour", "parameter"}
    ):
        # The same site again on the same day may be the mean of the rows above.
        sites = partners["site"].cells
        is_rare |= bool(
            (blank & has_results & sites.filled & (np.diff(sites.codes, prepend=-1) == 0)).any()
        ) and not layout.having("status", "")
    is_rare |= each.role in ("date", "datetime", "day") and bool((blank & has_results)[1:][is_caption[:-1]].any())
    if not given and (is_rare or is_repeated):
        _ask_about_blank(each, layout, int(lines[(blank & has_results).argmax()]))
    if given not in ("", "ditto"):
        return cells
    layout.account.note(f"Blanks under {each.shown} are read as the cell above.")
    return _filled_down(cells, blank, live)


def _qualify_as_above(each: Field, layout: Layout, live: Array, lines: Array) -> None:
    """A kind, a unit or a half of the day that is written only where it changes may hold for the rows below."""
    filled, codes = each.cells.filled[live], each.cells.codes[live]
    written = codes[filled]
    if filled.all() or not filled[0] or (written[1:] == written[:-1]).any():
        return
    blank = live & ~each.cells.filled
    cells = _filled_down(each.cells, blank, live)
    if each.role == "unit" and layout.having("parameter"):
        return
    if each.role == "status":
        marks = {mark_of(str(cell), each.own, "status") for cell in cells.take(np.flatnonzero(blank)).values[:50]}
        if len(written) < 2 or not any(mark == CONTROL or mark.meaning in ("free", "total") for mark in marks):
            return
    if (given := layout.options.meaning_for(each.key, "blank")) == "ditto":
        each.cells = cells
    elif not given:
        _ask_about_blank(each, layout, int(lines[blank.argmax()]))


def _ask_about_blank(each: Field, layout: Layout, line: int) -> None:
    choices = {"as above": f"meanings={each.key}: blank=ditto", "not known": f"meanings={each.key}: blank=use"}
    layout.account.ask(
        "unexplained-rows", each.spot._replace(line=line), f"what does a blank under {each.shown} mean?", choices
    )


def _filled_down(cells: Column, gaps: Array, live: Array) -> Column:
    if not gaps.any():
        return cells
    rows = np.arange(len(gaps))
    source = np.maximum.accumulate(np.where(live & ~gaps, rows, -1))
    return cells.take(np.where(gaps & (source >= 0), source, rows))
