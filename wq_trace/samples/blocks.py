"""Cut a sheet into blocks, each with its title, its rows of headers and its body."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, pairwise

from wq_trace.reading.cells import Cell, Row, text_of
from wq_trace.reading.headers import EXACT, ROWS_TO_SEARCH, columns_named, unit_of
from wq_trace.reading.numbers import parse_number
from wq_trace.reading.periods import is_month, stamp_role
from wq_trace.reading.table import Table
from wq_trace.samples import vocabulary as words
from wq_trace.samples.headings import Knows, heading_of, role_of
from wq_trace.samples.options import QUANTITIES, WHEN, SampleOptions
from wq_trace.samples.values import is_measurement, is_missing

_STRUCTURAL = ("site", *WHEN, "campaign", "parameter", "unit")
_TALLEST_HEAD = 30
_WIDEST = 500  # cells of a row that are looked at


@dataclass(eq=False)
class Block:
    table: Table
    title: list[Row]
    head: list[Row]  # the headers, and rows such as "Sample date" that say something of each column
    header: Row  # the chief of them
    body: list[Row] = field(default_factory=list)
    repeats: list[Row] = field(default_factory=list)  # of the head, as after a page break


def split_blocks(table: Table, options: SampleOptions, knows: Knows) -> list[Block]:
    return _Splitter(table, options, knows).split()


@lru_cache(maxsize=8192)
def is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and cell != "" and not is_measurement(cell) and not stamp_role(cell)


def is_caption(row: Row) -> bool:
    """A line of text, or a label and its value, such as "Site:" and "J12"."""
    if row.filled > 6 and not text_of(row.at(0)).endswith(":"):
        return False
    cells = [cell for cell in row.cells if cell != ""]
    if len(cells) == 1:
        return not is_measurement(cells[0])
    first = text_of(cells[0])
    if first[0].isdigit() or role_of(first)[0] in QUANTITIES and not is_word(cells[1]):
        return False
    labels = sum(re.search(r"\D[:：](?: |$)", text_of(cell)) is not None for cell in cells)
    return labels > 0 and (
        2 * labels >= len(cells) or len(cells) == 3 and first.endswith(":") and not is_word(cells[1])
    )


def row_label(row: Row) -> tuple[int, str]:
    """The position and role of a label such as "Sample time" that says what the rest of its row holds."""
    filled = [(at, cell) for at, cell in enumerate(row.cells[:_WIDEST]) if cell != ""]
    for place, (at, label) in enumerate(filled[:3]):
        rest = [cell for _, cell in filled[place + 1 :] if not is_missing(cell) and cell != label]
        if not is_word(label) or not rest:
            break
        role, match = role_of(label)
        dated = 2 * sum(bool(stamp_role(cell)) or is_month(cell) for cell in rest) >= len(rest)
        numbers = [number for cell in rest if (number := parse_number(cell)) is not None]
        if role in WHEN and dated and not (role == "time" and all(stamp_role(cell) == "date" for cell in rest)):
            return at, role
        if role in WHEN and match == EXACT and len(numbers) == len(rest) and role not in ("date", "datetime"):
            return at, role
        if dated and words.LATER.mentioned(label):
            return at, "unused"
        if place == 0 and not any(role_of(cell)[1] == EXACT for cell in rest):
            if words.SAMPLE_ID.match(label) == EXACT and numbers and role != "site":
                return at, "unused"
            if role not in QUANTITIES and not numbers and not dated and (qualifying := qualifying_role(label)):
                return at, qualifying
    return -1, ""


def qualifying_role(header: Cell) -> str:
    meanings = {"remark": words.REMARK, "flag": words.FLAG, "status": words.STATUS}
    return next((role for role, meaning in meanings.items() if meaning.mentioned(header)), "")


class _Splitter:
    def __init__(self, table: Table, options: SampleOptions, knows: Knows) -> None:
        self.table, self.rows, self.knows = table, table.rows, knows
        self.named = [*options.columns.values(), *options.roles]
        self.blocks: list[Block] = []

    def split(self) -> list[Block]:
        rows, at = self.rows, 0
        texts = (cell for cell in set(chain.from_iterable(row.cells for row in rows)) if isinstance(cell, str))
        telling = {cell for cell in texts if not re.search(r"^[\d<]|\d{3}", cell) and _is_structural(cell)}
        firsts = (cell for cell in {row.cells[0] for row in rows} if isinstance(cell, str) and not cell[:1].isdigit())
        naming = {cell for cell in firsts if heading_of(cell).quantity}
        while at < len(rows) and (self.blocks or at < ROWS_TO_SEARCH):
            row, body = rows[at], self.blocks[-1].body if self.blocks else []
            apart = not body or row.line > rows[at - 1].line + 1 or rows[at - 1].filled == 1
            is_suspect = apart or row.cells[0] == "" or not telling.isdisjoint(row.cells)
            if self.blocks and not is_suspect and (second := self.blocks[-1].header.at(1)) != "":
                is_suspect = row.at(1) == second or bool(stamp_role(second) and stamp_role(row.at(1)))
            is_suspect = is_suspect or (row.cells[0] in naming and self._heads_dates(at))
            if is_suspect and (after := self._take_head(at, apart)):
                at = after
                continue
            body.append(row)
            at += 1
        return self.blocks or self._headed_by_position()

    def _headed_by_position(self) -> list[Block]:
        """No header is known, but a full row of words stands over rows that name sites and hold numbers."""
        for at, (row, below) in enumerate(pairwise(self.rows[:ROWS_TO_SEARCH])):
            is_full = row.filled >= max(below.filled, 2) and all(is_word(cell) for cell in row.cells if cell != "")
            has_site = any(is_word(cell) and self.knows(text_of(cell)) for cell in below.cells[:_WIDEST])
            if is_full and has_site and any(map(is_measurement, below.cells)):
                return [Block(self.table, list(self.rows[:at]), [row], row, list(self.rows[at + 1 :]))]
        return []

    def _take_head(self, at: int, apart: bool) -> int:
        """Where the body goes on, if headers start at this row; else 0."""
        row, last = self.rows[at], self.blocks[-1] if self.blocks else None
        if self._is_data(at) or is_caption(row) and not _holds_units(row):
            return 0
        if last and last.body:
            role = row_label(row)[1] or (
                "site" if role_of(row.at(0)) == ("site", EXACT) and self._names_sites(row) else ""
            )
            is_sideways = any(is_word(each.at(0)) and each.filled > 1 for each in last.body[-1:])
            if role and not apart and is_sideways and all(each.at(0) != row.at(0) for each in last.head):
                last.head.append(row)
                return at + 1
            if _holds_units(row) and row.at(0) == "" or _holds_units(row) and _is_structural(row.at(0)):
                head = [each for each in last.head if not _holds_units(each)]
                self.blocks.append(Block(self.table, last.title, [*head, row], last.header))
                return at + 1
            if not self._interrupts(row, last, apart) and not self._heads_dates(at):
                return 0
        if is_caption(row) or not self._score(row):
            return 0
        end = next((n for n in range(at + 1, min(at + _TALLEST_HEAD, len(self.rows))) if self._is_data(n)), None)
        if end is None and last:
            return 0
        return self._start_block(at, end or at + 1)

    def _heads_dates(self, at: int) -> bool:
        """Whether a quantity stands in the corner, over dates and beside the names of sites."""
        first, *names = self.rows[at].cells[:_WIDEST]
        is_over_date = any(stamp_role(below.at(0)) == "date" for below in self.rows[at + 1 : at + 2])
        return is_over_date and bool(heading_of(text_of(first)).quantity) and any(map(is_word, names))

    def _interrupts(self, row: Row, last: Block, apart: bool) -> bool:
        """Inside a body, a header needs more to show for itself than a word that a sample might hold too."""
        roles = {role for role, match in map(role_of, row.cells[:_WIDEST]) if match == EXACT}
        if self.knows(text_of(row.at(0))) or is_caption(row):
            return False
        if self._names_sites(row) or not all(map(is_word, filter(None, row.cells))):
            return True
        is_like = row.at(0) != "" and any(row.at(0) == each.at(0) for each in last.head)
        return is_like or (bool(roles & {*_STRUCTURAL, "value"}) and (apart or len(roles) > 1))

    def _start_block(self, at: int, end: int) -> int:
        rows = self.rows
        usual = sorted(row.filled for row in rows[end : end + 5] or rows[at:end])
        merits = {
            n: self._score(rows[n])
            * min(rows[n].filled / usual[len(usual) // 2], 1) ** 2
            / (1 + 9 * bool(row_label(rows[n])[1]))
            for n in range(at, end)
            if not is_caption(rows[n])
        }
        chief = top = max(merits, key=merits.__getitem__)
        bottom = chief + 1
        while bottom < end and self._continues(rows[bottom - 1], rows[bottom]):
            bottom += 1
        above = [*self._taken_title(at), *rows[at:chief]]
        while above and self._stands_over(above[-1], rows[top], rows[chief]):
            above.pop()
            top -= 1
        block, last = Block(self.table, above, list(rows[top:bottom]), rows[chief]), self.blocks[-1:]
        if last and not above and all(any(row.cells == own.cells for own in last[0].head) for row in block.head):
            last[0].repeats += block.head
        else:
            self.blocks.append(block)
        return bottom

    def _taken_title(self, at: int) -> list[Row]:
        """The lines just above a header belong to it, and not to the block before."""
        if not self.blocks:
            return list(self.rows[:at])
        last = self.blocks[-1]
        if self._is_list_of_facts(last):
            self.blocks.pop()
            return [*last.title, *sorted([*last.head, *last.body])]
        start = at
        while at - start < len(last.body) and self.rows[start - 1] is last.body[start - at - 1]:
            if self._is_data(start - 1):
                break
            start -= 1
        # Lines that touch the data and are followed by a gap are its footnotes.
        start = (
            next((n for n in range(start, at + 1) if self.rows[n].line > self.rows[n - 1].line + 1), start)
            if any(self.rows[n].line > self.rows[n - 1].line + 1 for n in range(start, at))
            else start
        )
        del last.body[len(last.body) - (at - start) :]
        return list(self.rows[start:at])

    def _is_list_of_facts(self, block: Block) -> bool:
        """Such as the client, site and date above a laboratory's certificate."""
        rows = [*block.head, *block.body[:_TALLEST_HEAD]]
        firsts = [next(cell for cell in row.cells if cell != "") for row in rows]
        measured = any(
            role_of(cell)[0] in (*QUANTITIES, "value") for row in rows if not is_caption(row) for cell in row.cells
        )
        are_labels = all(is_word(cell) and not self.knows(text_of(cell)) for cell in firsts)
        in_pairs = all(
            row.filled <= 2 or is_caption(row) or all(map(is_word, row.cells[::2])) and row.filled == 4 for row in rows
        )
        is_dated = not row_label(block.header)[1] and any(map(stamp_role, block.header.cells))
        return len(rows) < _TALLEST_HEAD and are_labels and in_pairs and not measured and not is_dated

    def _is_data(self, at: int) -> bool:
        row = self.rows[at]
        cells = [cell for cell in row.cells[:_WIDEST] if cell != ""]
        if not cells or all(map(is_word, cells)) or is_caption(row):
            return False
        if is_word(cells[0]) and row_label(row)[1]:
            return False
        if sum(map(_is_structural, cells)) > 1 and not any(re.match(r"[<>]? ?\d", text_of(cell)) for cell in cells):
            return False  # a header such as "Less than reporting level" reads like a result
        labelled = any(_is_structural(cell) and not self.knows(text_of(cell)) for cell in cells[:4])
        figures = [cell for cell in cells if is_measurement(cell)]
        if not labelled and (row.at(0) != "" and (figures or not is_word(cells[0])) or len(cells) < 2):
            return True
        if figures:
            numbers = [parse_number(cell) or 0 for cell in figures]
            counts_up = len(numbers) > 2 and all(b == a + 1 or b == 1 < a for a, b in pairwise(numbers))
            is_first = _is_structural(cells[0]) and role_of(cells[0])[0] != "site"
            are_ids = (
                all(n % 1 == 0 for n in numbers)
                and is_first
                or (labelled and len(figures) > 1 and all(self.knows(text_of(cell)) for cell in figures))
            )
            return any(map(stamp_role, cells)) or not (counts_up or are_ids)
        # Dates head columns if results stand under them.
        dated = [column for column, cell in enumerate(row.cells[:_WIDEST]) if stamp_role(cell)]
        return not any(is_measurement(below.at(column)) for below in self.rows[at + 1 : at + 5] for column in dated)

    def _names_sites(self, row: Row) -> bool:
        names = [text_of(cell) for cell in row.cells[1:_WIDEST] if cell != ""]
        return bool(names) and 2 * sum(map(self.knows, names)) > len(names)

    def _score(self, row: Row) -> float:
        """Above 0 for a row that could head samples. A title has fewer cells, and a row of data has fewer roles."""
        roles: dict[str, int] = {}
        for role, match in map(role_of, row.cells[:_WIDEST]):
            roles[role] = max(match, roles.get(role, 0))
        roles |= {name: 2 * EXACT for name in self.named if columns_named(row, name)}
        roles.pop("", None)
        dated = sum(bool(stamp_role(cell)) or is_month(cell) for cell in row.cells[1:_WIDEST])
        is_across = self._names_sites(row) or (dated > 1 and 2 * dated >= row.filled)
        if all(is_missing(cell) or unit_of(cell) is not None for cell in row.cells[:_WIDEST]) and "-" in row.cells:
            return 0  # a row of units
        if row.filled < 2 or not (max(roles.values(), default=0) >= EXACT or len(roles) > 1 or is_across):
            return 0
        return 3 * (sum(roles.values()) + EXACT * is_across) + min(row.filled, 20)

    def _continues(self, upper: Row, row: Row) -> bool:
        first = row.at(0)
        if row_label(row)[1] or _holds_units(row):
            return True
        if first != "" and (row.filled == 1 or self.knows(text_of(first)) or heading_of(text_of(first)).quantity):
            return False
        spans = any(cell != "" and upper.at(at) in ("", upper.at(at - 1)) for at, cell in enumerate(row.cells) if at)
        return first in ("", upper.at(0)) or _is_structural(first) or (spans and row.filled > 2)

    def _stands_over(self, upper: Row, lower: Row, chief: Row) -> bool:
        """Whether a row above the headers is one of them, as Chlorine over Free and Total, and not a title."""
        own = [at for at, cell in enumerate(upper.cells) if cell != ""]
        if own == [0] or is_caption(upper) and len(own) > 1:
            return False
        if len(own) > 2 and (row_label(upper)[1] or self._names_sites(upper)):
            return True
        names = [cell for cell in chief.cells if cell != ""]
        repeated = len(set(names)) < len(names)
        if lower.line > upper.line + 1 + repeated or any(
            is_measurement(upper.at(at))
            and not self.knows(text_of(upper.at(at)))
            and not 1990 < (parse_number(upper.at(at)) or 0) < 2100
            for at in own
        ):
            return False
        if any(lower.at(at) in ("", upper.at(at)) for at in own):
            return True
        if own == list(range(len(own))) and len(own) < lower.filled and not (repeated and len(own) > 2):
            return False  # a title that a comma has split
        is_incomplete = any(
            heading_of(text := text_of(lower.at(at))).kind and not heading_of(text).quantity for at in own
        )
        return is_incomplete or (len(own) > 1 and (repeated or own[0] > 0))


def _is_structural(cell: Cell) -> bool:
    role, match = role_of(cell) if isinstance(cell, str) and len(cell) < 60 else ("", 0)
    return role in _STRUCTURAL and match == EXACT and (unit_of(cell) is None or len(text_of(cell)) > 3)


def _holds_units(row: Row) -> bool:
    cells: Sequence[Cell] = [cell for cell in row.cells[:_WIDEST] if not is_missing(cell)]
    units = [unit for cell in cells if (unit := unit_of(cell)) is not None]
    others = [cell for cell in cells if unit_of(cell) is None and role_of(cell) != ("unit", EXACT)]
    is_clear = any("/" in unit for unit in units)
    named = any(heading_of(text_of(cell)).quantity for cell in others[:1] if cell == row.at(0) or row.at(0) == "")
    return (
        is_clear
        and all(map(is_word, others))
        and not named
        and (len(others) < len(units) or row.at(0) == "" and len(others) <= len(units) + 2)
    )
