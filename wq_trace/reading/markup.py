"""Rows from the web pages and XML spreadsheets that reporting systems export, often under the name .xls."""

import html
import re
from html.parser import HTMLParser

from wq_trace.errors import InputError
from wq_trace.reading.cells import Cell, Row, check_size, trim

_BREAKS = ("p", "div", "caption", "h1", "h2", "h3", "h4", "table")
_WIDEST_SPAN = 1000


def is_markup(text: str) -> bool:
    return re.match(r"\s*<(?:html|!doctype|\?xml|table|meta|head|body|div|style|!--)", text[:400], re.I) is not None


def has_signs_in_formats(text: str) -> bool:
    return re.search(r"""(?::Format="|mso-number-format:)[^>\[\n]{0,30}(?:&lt;|\\003C|未満)""", text) is not None


def markup_sheets(text: str, name: str) -> dict[str | None, list[Row]]:
    """The rows of each worksheet; a web page has one without a name. Text between its tables is kept, as titles."""
    parser = _Parser(name)
    # Exports leave the sign of <LOD unescaped, and wrap values as character data.
    text = re.sub(r"<!\[CDATA\[([^\]]{0,2000})\]\]>", lambda found: html.escape(found[1]), text)
    try:
        parser.feed(re.sub(r"(?i)<(?=[a-z][^<>]{0,40}</t[dh])", "&lt;", text))
    except AssertionError:  # how the parser refuses a broken declaration
        raise InputError(f"{name} is a damaged web page or XML. Save the table as .xlsx or CSV.") from None
    return {sheet: rows for sheet, rows in parser.sheets.items() if any(row.filled > 1 for row in rows)}


class _Parser(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.sheets: dict[str | None, list[Row]] = {None: []}
        self._name, self._rows = name, self.sheets[None]
        self._line = self._count = 0
        self._cells: list[Cell] | None = None  # of the open row
        self._cell: dict[str, str] | None = None  # the attributes of the open cell
        self._text: list[str] = []
        self._hanging: dict[int, tuple[int, Cell]] = {}  # column: last line and content of a cell merged downwards
        self._muted = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, own = tag.rpartition(":")[2], {key.rpartition(":")[2]: value or "" for key, value in attrs}
        if tag == "worksheet":
            self._rows, self._line, self._hanging = self.sheets.setdefault(own.get("name"), []), 0, {}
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

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("td", "th", "cell"):
            self._end_cell()
        elif tag in ("tr", "row", "table"):
            self._end_row()
            self._line += tag == "table"
        elif tag in _BREAKS and self._cells is None:
            self._end_title()
        self._muted &= tag not in ("style", "script", "title", "comment")

    def handle_data(self, data: str) -> None:
        if not self._muted:
            self._text.append(data)

    def _end_title(self) -> None:
        if text := self._taken_text():
            self._line += 1
            self._rows.append(Row(self._line, (text,)))

    def _taken_text(self) -> str:
        text, self._text = trim(" ".join("".join(self._text).split())), []
        return text

    def _end_cell(self) -> None:
        own, cells, self._cell = self._cell, self._cells, None
        if own is None or cells is None:
            return
        while self._above(len(cells)) is not None or len(cells) + 1 < min(_whole(own, "index"), 16_384):
            cells.append(self._above(len(cells)) or "")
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

    def _end_row(self) -> None:
        self._end_cell()
        cells, self._cells = self._cells, None
        if cells:
            while (cell := self._above(len(cells))) is not None:
                cells.append(cell)
            self._count += len(cells)
            if (row := Row(self._line, tuple(cells))).filled:
                self._rows.append(row)


def _whole(attributes: dict[str, str], name: str) -> int:
    return int(text) if re.fullmatch("[0-9]{1,9}", text := attributes.get(name, "")) else 0
