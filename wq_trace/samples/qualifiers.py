"""Tie units, limits, flags and statuses to the results that they qualify, and apply what they say."""

import re
from typing import NamedTuple

import numpy as np

from wq_trace.reading.cells import fold, shown, text_of
from wq_trace.reading.grid import Array, Column, group_numbers
from wq_trace.samples import vocabulary as words
from wq_trace.samples.account import Account, Spot
from wq_trace.samples.fields import Field
from wq_trace.samples.headings import OTHER, heading_of, kind_in, known_site_in
from wq_trace.samples.layout import Layout
from wq_trace.samples.marks import USE, Mark, is_suspicious, is_telling, mark_of, names_kind, opc_quality
from wq_trace.samples.options import QUALIFYING, WHEN, SampleOptions
from wq_trace.samples.values import is_missing
from wq_trace.wording import some_of

_MOST_WORDS = 2000  # a column with more is a list of names or numbers
_COMMENT = "cell comment"  # what the user calls them all in `roles` and `meanings`
_CHOICES = {"use": "use the result", "omit": "leave it out", "below": "it is below the detection limit"}


class Marked(NamedTuple):
    """For each row of a column of results."""

    below: Array
    above: Array  # the range of the method, and nothing else is wrong
    kind: Array  # "", free or total
    problem: Array


def owners(layout: Layout, is_sample: Array) -> dict[Field, list[Field]]:
    """The columns that qualify each column of results."""
    for each in layout.having(""):
        _explain(each, layout, is_sample)
    found: dict[Field, list[Field]] = {value: [] for value in layout.values}
    for each in layout.fields:
        if each.role in (*QUALIFYING, "sample_id") or each.reason == "a description":
            owned = [value for value in _owned(each, layout) if value in found]
            for value in owned:
                found[value].append(each)
            if not owned:
                each.drop("it qualifies a column that is not read")
            elif len(owned) < len(found):
                each.reason = f"of {some_of([value.shown for value in owned])}"
    return found


def _explain(each: Field, layout: Layout, is_sample: Array) -> None:
    """Text with no role is harmless if it only describes the site or the parameter, and else a question."""
    cells = each.cells
    written = cells.take(np.flatnonzero(is_sample)).values  # what stands in a row of totals qualifies nothing
    texts = [text_of(cell) for cell in written[:_MOST_WORDS] if not is_missing(cell)]
    if heading_of(each.name).quantity == OTHER or (
        words.RULE.mentioned(each.name) and not re.search("<|less|below", fold(each.name))
    ):
        return each.drop(heading_of(each.name).aside)
    is_method = re.search("met(?:h?od|odo)|verfahren|方法", fold(each.own)) and not any(map(kind_in, texts))
    if is_method and not layout.having("parameter") and _tells_apart(each, layout):
        each.role = "status"  # two methods at one visit may be free and total
        return None
    if words.DESCRIPTIVE.mentioned(each.own) or words.PARAMETER.match(each.own):
        return each.drop("a description")
    is_sideways = layout.values[0].heading.site or layout.values[0].when
    groups_parameters = is_sideways and any(each.at < other.at for other in layout.having("parameter"))
    if (groups_parameters or words.SITE.mentioned(each.own)) and not is_suspicious(texts):
        return each.drop("a description")
    if any(map(is_telling, texts)):
        each.role = "status"
        return None
    rows = np.flatnonzero(cells.filled)
    is_sparse = len(rows) < 0.8 * len(cells.codes)
    is_coded = all(len(text) <= 3 for text in texts)
    is_fine = all(mark_of(text, each.own, "status") == USE for text in texts)
    is_doubtful = is_suspicious(texts)
    if is_fine or not (
        is_doubtful or is_sparse or is_coded or 1 < len(texts) < min(len(rows), 12) or _tells_apart(each, layout)
    ):
        return each.drop("a description")
    for other in () if is_doubtful else layout.having("site", "parameter", "date", "day"):
        count = len(other.cells.values)
        if count < len(cells.codes) and group_numbers(other.cells.codes, cells.codes).max() < count and not is_sparse:
            return each.drop("a description")
    text = f"{each.shown} holds {some_of(list(map(shown, texts)))}, which may change what the results mean."
    choices = {"it does not matter": f"roles={each.key}=unused", "it is a status": f"roles={each.key}=status"}
    if not (layout.having("site") or layout.facts.site or layout.options.site or layout.values[0].heading.site):
        text = f"no column of sites was recognised, and {text}"
        choices = {"it names the sites": f"roles={each.key}=site", **choices}
    layout.account.ask("unexplained-column", each.spot, text, choices)
    return each.drop("not understood")


def _tells_apart(each: Field, layout: Layout) -> bool:
    """Whether rows of one site, time and parameter differ in this column."""
    keys = [other.cells.codes for other in layout.having("site", "parameter", *WHEN)]
    if not layout.having(*WHEN) or len(each.cells.values) > 12:
        return False
    return bool(group_numbers(*keys, each.cells.codes).max() > group_numbers(*keys).max())


def _owned(each: Field, layout: Layout) -> list[Field]:
    numeric = layout.numeric
    if each.role not in QUALIFYING:
        return numeric
    site, rest = known_site_in(each.name, layout.knows)
    quantity = heading_of(rest).quantity
    sites = {value.heading.site for value in numeric} - {""}
    site = site or known_site_in(each.name, sites.__contains__)[0]
    if each.when or site or (quantity and (quantity == OTHER or not layout.having("parameter"))):
        named = [
            value
            for value in numeric
            if (not site or value.heading.site == site)
            and (not quantity or value.heading.quantity in (quantity, "") and quantity != OTHER)
            and (not each.when or value.when == each.when)
        ]
        twins = [other for other in layout.having(each.role) if other.name == each.name]
        if len(named) < 2 or len(twins) < 2:
            return named
    is_repeated = sum(other.own == each.own and other.role == each.role for other in layout.fields) > 1
    peers = [value for value in numeric if value in layout.values or not value.heading.aside.startswith("a limit")]
    before, after = [v for v in peers if v.at < each.at], [v for v in peers if v.at > each.at]
    is_of_row = (
        bool(layout.having("parameter")) or each.role in ("status", "remark") or not before and each.role != "flag"
    )
    if len(peers) < 2 or (is_of_row and not is_repeated):
        return numeric
    is_sign = each.cells.share(lambda cell: re.fullmatch("[<>=≤≥]+", text_of(cell))) == 1
    leads = is_sign or (
        is_repeated and min(other.at for other in layout.having(each.role) if other.own == each.own) < peers[0].at
    )
    if after and leads and after[0].at == each.at + 1:
        if is_sign and before and before[-1].at == each.at - 1 and not is_repeated and each.name:
            _ask_owner(each, before[-1], layout)
            return before[-1:]
        return after[:1]
    if not before or (not is_repeated and each.role != "flag" and len({v.heading.quantity for v in peers}) == 1):
        return numeric
    matters = any(mark_of(text_of(cell), each.own, "flag") != USE for cell in each.cells.values[:_MOST_WORDS])
    if each.role == "flag" and not is_repeated and not after and matters:
        _ask_owner(each, before[-1], layout)
    return before[-1:]


def _ask_owner(each: Field, before: Field, layout: Layout) -> None:
    if not each.is_given:
        choices = {f"only {before.shown}": f"roles={each.key}=flag", "the whole row": f"roles={each.key}=status"}
        layout.account.ask("unexplained-column", each.spot, f"which results does {each.shown} qualify?", choices)


def apply_marks(
    value: Field,
    beside: list[Field],
    rows: Array,
    lines: Array,
    present: Array,
    options: SampleOptions,
    account: Account,
) -> Marked:
    """`rows` are those of the block that hold a result which is wanted."""
    below, above = np.zeros((2, len(rows)), bool)
    marked = Marked(below, above, np.full(len(rows), "", object), np.full(len(rows), "", object))
    sources = [
        (each.role, each.own, each.key, each.at, each.cells.take(rows))
        for each in beside
        if each.role not in ("unit", "limit")
    ]
    sources += [(role, label, label, value.at, Column.constant(text, len(rows))) for role, label, text in value.marks]
    quality = {each.key: opc_quality(each.cells.values) for each in beside if each.role in ("flag", "status")}
    comments = {line: text for (line, at), text in value.spot.table.comments.items() if at == value.at}
    if comments and options.role_for(_COMMENT) != "unused":
        cells = Column.of([comments.get(line, "") for line in lines[rows].tolist()])
        sources.append(("comment", "", _COMMENT, value.at, cells))
    doubts: list[tuple[str, str, str, str, int, Array, int]] = []
    for role, header, key, at, cells in sources if len(rows) else ():
        marks, matters = [], np.bincount(cells.codes, present, len(cells.values)) > 0
        for code, (cell, has_result) in enumerate(zip(cells.values, matters, strict=False)):
            text = text_of(cell)
            is_number = role not in ("flag", "status", "comment") and not re.search(r"[^\W\d]{2}|[<>]|^[^\W\d]$", text)
            mark = USE if is_number else _meant(text, header, key, role, options, quality.get(key, {}))
            marks.append(mark)
            # Beside an empty cell only "not detected" would count, so a remark there is not asked about.
            if not mark.meaning and (has_result or role != "remark") and len(doubts) < _MOST_WORDS:
                doubts.append((text, header, key, role, at, cells.codes, code))
        meanings = np.array([mark.meaning for mark in marks], object)
        marked.below[(meanings == "below")[cells.codes]] = True
        for kind in ("free", "total"):
            marked.kind[(meanings == kind)[cells.codes]] = kind
        whys = np.array([problem_of(mark, cell) for mark, cell in zip(marks, cells.values, strict=True)], object)
        is_above = (meanings == "above")[cells.codes]
        is_new = (whys != "")[cells.codes] & ~(is_above & (marked.problem != ""))
        np.copyto(marked.problem, whys[cells.codes], where=is_new)
        np.copyto(marked.above, is_above, where=is_new)
        unread = [
            (first, cell)
            for first, cell, mark in zip(cells.first_rows, cells.values, marks, strict=False)
            if mark is USE and not is_missing(cell)
        ]
        if role == "remark" and unread:
            listed = some_of([f"{shown(cell)} (line {lines[rows[first]]})" for first, cell in unread], 3)
            account.note(f"Results were used in spite of their remarks: {listed}.")
    is_open = marked.problem == ""  # nothing is asked about a result that another mark rules out
    for text, header, key, role, at, codes, code in doubts:
        if (own := is_open & (codes == code)).any():
            _ask_meaning(text, header, key, role, Spot(value.spot.table, int(lines[rows[own.argmax()]]), at), account)
    return marked


def judged(text: str, header: str, key: str, role: str, spot: Spot, options: SampleOptions, account: Account) -> Mark:
    mark = _meant(text, header, key, role, options, {})
    if not mark.meaning:
        _ask_meaning(text, header, key, role, spot, account)
    return mark


def _meant(text: str, header: str, key: str, role: str, options: SampleOptions, known: dict[str, Mark]) -> Mark:
    if text and options.meanings and (given := options.meaning_for(key, text)):
        return Mark(given, "left out as asked")
    mark = known.get(text) or mark_of(text, header, role)
    if role == "status" and not mark.meaning and words.FLAG.mentioned(header):
        return mark_of(text, header, "flag")
    return mark


def _ask_meaning(text: str, header: str, key: str, role: str, spot: Spot, account: Account) -> None:
    labels = _CHOICES | ({"free": "free chlorine", "total": "total chlorine"} if names_kind(header) else {})
    choices = {label: f"meanings={key}: {text}={meaning}" for meaning, label in labels.items()}
    if role == "remark" or key == _COMMENT:
        choices["use results whatever their remarks"] = f"roles={key}=unused"
    said = f"the comment {shown(text)}" if key == _COMMENT else f"{shown(text)} under {shown(key)}"
    account.ask("unknown-word", spot, f"what does {said} mean for the result?", choices)


def problem_of(mark: Mark, cell: object) -> str:
    why = {"omit": mark.why, "above": "above the range of the method"}.get(mark.meaning)
    return "" if why is None else f"is marked {shown(str(cell))}: {why}"
