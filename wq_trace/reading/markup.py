"""Rows from the web pages and XML spreadsheets that reporting systems export, often under the name .xls."""

import html
import re
from html.parser import HTMLParser
from typing import NamedTuple

from wq_trace.errors import InputError
from wq_trace.reading.cells import Cell, Row, check_size, shown, trim

_BREAKS = ("p", "div", "caption", "h1", "h2", "h3", "h4", "table")
_WIDEST_SPAN = 1000
_INLINE = ("span", "div", "p", "a", "b", "i", "em", "strong", "small", "font", "sup", "sub", "label")
_HIDING = re.compile(r"display\s*:\s*none|visibility\s*:\s*hidden", re.I)


class Sheet(NamedTuple):
    rows: list[Row]
    merged: dict[int, list[int]]  # column: lines that repeat a cell merged downwards
    hidden: list[str]  # text within cells that a browser does not show, each with its line


def is_markup(text: str) -> bool:
    return re.match(r"\s*<(?:html|!doctype|\?xml|table|meta|head|body|div|style|!--)", text[:400], re.I) is not None


def has_signs_in_formats(text: str) -> bool:
    return re.search(r"""(?::Format="|mso-number-format:)[^>\[\n]{0,30}(?:&lt;|\\003C|未満)""", text) is not None


def markup_sheets(text: str, name: str) -> dict[str | None, Sheet]:
    """The rows of each worksheet; a web page has one without a name. Text between its tables is kept, as titles."""
    # Excel hides the end of a text that is too long for its column, so there it is part of the cell.
    is_excel = re.search(r"""<meta name=["']?Generator["']? content=["']Microsoft Excel""", text[:2000], re.I)
    parser = _Parser(name, None if is_excel else _hiding_classes(text))
    # Exports leave the sign of <LOD unescaped, and wrap values as character data.
    text = re.sub(r"<!\[CDATA\[([^\]]{0,2000})\]\]>", lambda found: html.escape(found[1]), text)
    try:
        parser.feed(re.sub(r"(?i)<(?=[a-z][^<>]{0,40}</t[dh])", "&lt;", text))
    except AssertionError:  # how the parser refuses a broken declaration
        raise InputError(f"{name} is a damaged web page or XML. Save the table as .xlsx or CSV.") from None
    return {title: sheet for title, sheet in parser.sheets.items() if any(row.filled > 1 for row in sheet.rows)}


def _hiding_classes(text: str) -> set[str]:
    styles = "".join(re.findall(r"(?i)<style[^<>]*>(?:\s*<!--)?([^<]*)", text))
    rules = (rule.rpartition("{") for rule in re.sub(r"@media print\s*\{(?:[^{}]*\{[^{}]*\})*", "", styles).split("}"))
    selectors = ",".join(selector for selector, _, style in rules if _HIDING.search(style))
    return {"sr-only", "visually-hidden", *re.findall(r"\.([\w-]+)\s*(?:,|$)", selectors)}


class _Parser(HTMLParser):
    def __init__(self, name: str, hiding: set[str] | None) -> None:
        super().__init__()
        self.sheets: dict[str | None, Sheet] = {None: Sheet([], {}, [])}
        self._name, self._sheet = name, self.sheets[None]
        self._hiding = hiding  # the classes that hide an element; None where hidden text counts
        self._hidden: list[str] = []  # the hidden element that is open, and those of its kind within it
        self._line = self._count = 0
        self._cells: list[Cell] | None = None  # of the open row
        self._cell: dict[str, str] | None = None  # the attributes of the open cell
        self._text: list[str] = []
        self._hanging: dict[int, tuple[int, Cell]] = {}  # column: last line and content of a cell merged downwards
        self._muted = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, own = tag.rpartition(":")[2], {key.rpartition(":")[2]: value or "" for key, value in attrs}
        if tag in _INLINE and self._cell is not None and (self._hidden or self._hides(own)):
            self._hidden += [tag] * (self._hidden[:1] in ([], [tag]))
        elif tag == "worksheet":
            self._sheet, self._line, self._hanging = self.sheets.setdefault(own.get("name"), Sheet([], {}, [])), 0, {}
        elif tag in ("tr", "row"):
            self._end_row()
            self._line, self._cells = max(self._line + 1, _whole(own, "index")), []
        elif tag in ("td", "th", "cell"):
            self._end_cell()
            self._cell, self._text = own, []
        elif tag == "data" and self._cell is not None:
            self._cell["type"] = own.get("type", "")
        elif tag == "table" and self._cells is None:
            self._end_title()
        elif tag in ("s", "del", "strike") and self._cell is not None:
            self._text.append("struck out ")
        elif tag in ("div", "p", "li"):
            self._text.append(" | " if self._cell is not None and "".join(self._text[-1:])[-1:].isdigit() else " ")
        elif tag in ("br", "sup"):  # a footnote's number must not join the value
            self._text.append(" " if tag == "br" else "^")
        self._muted |= tag in ("style", "script", "title", "comment")

    def _hides(self, own: dict[str, str]) -> bool:
        if self._hiding is None:
            return False
        is_styled = _HIDING.search(own.get("style", "")) is not None
        return is_styled or "hidden" in own or not self._hiding.isdisjoint(own.get("class", "").split())

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if self._hidden[-1:] == [tag]:
            self._hidden.pop()
        elif tag in ("td", "th", "cell"):
            self._end_cell()
        elif tag in ("tr", "row", "table"):
            self._end_row()
            self._line += tag == "table"
        elif tag in _BREAKS and self._cells is None:
            self._end_title()
        self._muted &= tag not in ("style", "script", "title", "comment")

    def handle_data(self, data: str) -> None:
        if self._hidden:
            self._sheet.hidden.extend([f"{shown(data)} (line {self._line})"] * bool(data.strip()))
        elif not self._muted:
            self._text.append(data)

    def _end_title(self) -> None:
        if text := self._taken_text():
            self._line += 1
            self._sheet.rows.append(Row(self._line, (text,)))

    def _taken_text(self) -> str:
        text, self._text = trim(" ".join("".join(self._text).split())), []
        return text

    def _end_cell(self) -> None:
        own, cells, self._cell, self._hidden = self._cell, self._cells, None, []
        if own is None or cells is None:
            return
        while self._above(len(cells)) is not None or len(cells) + 1 < min(_whole(own, "index"), 16_384):
            self._take_from_above(cells)
        text = self._taken_text()
        cell = float(text) if own.get("type") == "Number" and re.fullmatch(r"-?\d{1,20}(\.\d+)?", text) else text
        last = self._line + max(_whole(own, "rowspan") - 1, _whole(own, "mergedown"))
        for part in [cell, *[""] * min(max(_whole(own, "colspan") - 1, _whole(own, "mergeacross")), _WIDEST_SPAN)]:
            self._hanging[len(cells)] = (last, part)
            cells.append(part)
        check_size(self._name, self._line, self._count + len(cells))

    def _above(self, column: int) -> Cell | None:
        last, cell = self._hanging.get(column, (0, ""))
        return cell if last >= self._line else None

    def _take_from_above(self, cells: list[Cell]) -> None:
        if (cell := self._above(len(cells))) not in (None, ""):
            self._sheet.merged.setdefault(len(cells), []).append(self._line)
        cells.append("" if cell is None else cell)

    def _end_row(self) -> None:
        self._end_cell()
        cells, self._cells = self._cells, None
        if cells:
            while self._above(len(cells)) is not None:
                self._take_from_above(cells)
            self._count += len(cells)
            if (row := Row(self._line, tuple(cells))).filled:
                self._sheet.rows.append(row)


def _whole(attributes: dict[str, str], name: str) -> int:
    return int(text) if re.fullmatch("[0-9]{1,9}", text := attributes.get(name, "")) else 0
