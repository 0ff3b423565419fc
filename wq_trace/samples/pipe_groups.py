"""Read a table that sorts pipes into groups, such as by material or year laid."""

import bisect
import re
from functools import partial

from wq_trace.errors import InputError
from wq_trace.network import Network
from wq_trace.network.model import LinkKind
from wq_trace.reading.cells import Cell, IdFinder, Row, fold, shown, text_of
from wq_trace.reading.headers import EXACT, Headed, Meaning, columns_named, find_header
from wq_trace.reading.numbers import decimal_marks, parse_number
from wq_trace.reading.table import TableSource, read_tables
from wq_trace.wording import count_of, some_of

_PIPE = Meaning(
    "pipe pipes pipeid link linkid rohr leitung conduite troncon tuyau tuberia tubo 管路 管番号 管 リンク",
    "id name no nr number code ref de 番号 名",
)
_GROUP = Meaning("group gruppe groupe grupo グループ", "pipe name id")
_MOST_PLAIN_GROUPS = 8
_BANDS = 5


def read_pipe_groups(
    source: TableSource, network: Network, column: str | None = None, encoding: str | None = None
) -> tuple[dict[str, list[str]], tuple[str, ...]]:
    """The pipe ids in each group, and notes on how the table was read."""
    links = IdFinder(network.links.ids)
    headed = _find_table(source, encoding, links, column)
    ids = _id_column(headed, links)
    grouping = _group_column(headed, ids, column)
    notes = [*headed.table.notes, f"Columns: {headed.name_of(ids)} is the pipe, {headed.name_of(grouping)} the group."]
    rows: dict[str, Row] = {}
    unknown, not_pipes = [], []
    for row in headed.body:
        if misfit := headed.misfit(row):
            raise InputError(f"{headed.table.place(row.line)}: {misfit}.")
        pipe = links.find(text_of(row.at(ids)))
        if pipe is None:
            unknown.append(f"{shown(row.at(ids))} (line {row.line})")
        elif network.links.kind[network.links.index[pipe]] != LinkKind.PIPE:
            not_pipes.append(pipe)
        elif row.at(grouping) != "":
            first = rows.setdefault(pipe, row)
            if fold(text_of(first.at(grouping))) != fold(text_of(row.at(grouping))):
                raise InputError(
                    f"{headed.table.place(row.line)}: pipe {pipe} is in {shown(row.at(grouping))}, but line "
                    f"{first.line} puts it in {shown(first.at(grouping))}. Keep one of the two."
                )
    if unknown:
        notes.append(f"{count_of(len(unknown), 'pipe')} not in the network: {some_of(unknown)}.")
    if not_pipes:
        notes.append(f"Pumps and valves have no group: {some_of(not_pipes)}.")
    if not rows:
        why = f"Not in the network: {some_of(unknown)}. Use its pipe ids" if unknown else "Choose another column"
        raise InputError(f"{headed.table.name}: {headed.name_of(grouping)} puts no pipe in a group. {why}.")
    groups = _bands(headed, grouping, rows, notes) or _by_name({pipe: row.at(grouping) for pipe, row in rows.items()})
    ungrouped = int((network.links.kind == LinkKind.PIPE).sum()) - sum(map(len, groups.values()))
    sizes = some_of([f"{name} ({len(pipes):,})" for name, pipes in groups.items()], 20)
    notes.append(f"{count_of(len(groups), 'group')}: {sizes}. Without a group: {count_of(ungrouped, 'pipe')}.")
    return groups, tuple(notes)


def _find_table(source: TableSource, encoding: str | None, links: IdFinder, column: str | None) -> Headed:
    def score(first_pipe: int, row: Row) -> float:
        texts = [text_of(cell) for cell in row.cells if cell != ""]
        named = EXACT in map(_PIPE.match, texts) or bool(column and columns_named(row, column))
        return (
            0
            if len(texts) < 2 or not first_pipe or (row.line >= first_pipe and not named)
            else 100 * named + len(texts)
        )

    name = ""
    for table in read_tables(source, encoding):
        name = table.name
        # A title may hold a number that is also a pipe's id, so a row called "pipe" counts wherever it stands.
        first = next((row.line for row in table.rows if any(links.find(text_of(c)) for c in row.cells)), 0)
        if headed := find_header(table, partial(score, first)):
            return headed
    raise InputError(
        f"{name} has no header above rows that name pipes of the network. Head its columns pipe,group and use the "
        "network's pipe ids."
    )


def _id_column(headed: Headed, links: IdFinder) -> int:
    filled = [column for column, cell in enumerate(headed.header.cells) if cell != ""]
    named = [column for column in filled if _PIPE.match(headed.header.at(column)) == EXACT]
    named = named or [column for column in filled if fold(text_of(headed.header.at(column))) == "id"] or filled[:1]
    return max(named, key=lambda column: sum(bool(links.find(text_of(cell))) for cell in headed.cells(column)))


def _group_column(headed: Headed, ids: int, name: str | None) -> int:
    if name is not None:
        return headed.column(name, "group_by")
    others = [column for column, cell in enumerate(headed.header.cells) if cell != "" and column != ids]
    found = [column for column in others if _GROUP.match(headed.header.at(column)) == EXACT] or others
    if len(found) != 1:
        place, names = headed.table.place(headed.header.line), some_of([headed.name_of(at) for at in others], 20)
        raise InputError(f"{place}: choose the column of groups: {names}.", "group_by", code="which-column")
    return found[0]


def _by_name(cells: dict[str, Cell]) -> dict[str, list[str]]:
    """Spellings that differ only in case or width are one group."""
    spellings: dict[str, str] = {}
    groups: dict[str, list[str]] = {}
    for pipe, cell in cells.items():
        groups.setdefault(spellings.setdefault(fold(text_of(cell)), text_of(cell)), []).append(pipe)
    return dict(sorted(groups.items()))


def _year(cell: Cell) -> Cell:
    """A date laid counts as its year."""
    text = text_of(cell)
    dated = re.match(r"(\d{4})[-/]\d\d?[-/]\d", text) or re.match(r"\d\d?[./-]\d\d?[./-](\d{4})\b", text)
    return dated[1] if dated else cell


def _bands(headed: Headed, column: int, rows: dict[str, Row], notes: list[str]) -> dict[str, list[str]]:
    """Bands with about equal numbers of pipes; none unless the column holds many different numbers."""
    cells = {pipe: _year(row.at(column)) for pipe, row in rows.items()}
    distinct = set(cells.values())
    numeric = {cell for cell in distinct if parse_number(cell) is not None}
    if len(numeric) <= _MOST_PLAIN_GROUPS or len(numeric) < 2 * len(distinct - numeric):
        return {}
    written = [(rows[pipe].line, cell) for pipe, cell in cells.items()]
    (mark,) = decimal_marks(headed.table, [written], remedy="Write the numbers without marks between thousands.")
    numbers = {pipe: number for pipe, cell in cells.items() if (number := parse_number(cell, mark)) is not None}
    ordered = sorted(numbers.values())
    years = {pipe: number for pipe, number in numbers.items() if 1700 <= number <= 2200}
    if years and all(1700 <= number <= 2200 or number <= 0 or number == 9999 for number in ordered):
        numbers, ordered = years, sorted(years.values())  # asset registers write 0 or 9999 for an unknown year
    starts = sorted({ordered[len(ordered) * band // _BANDS] for band in range(_BANDS)})
    if len(starts) < _BANDS - 1:  # one value holds most of the pipes
        values = sorted(set(ordered))
        starts = sorted({values[len(values) * band // _BANDS] for band in range(_BANDS)})
    bands: list[list[str]] = [[] for _ in starts]
    for pipe, number in numbers.items():
        bands[bisect.bisect(starts, number) - 1].append(pipe)
    notes.append(f"{headed.name_of(column)} is cut into {count_of(len(bands), 'band')}.")
    if left := [shown(cell) for pipe, cell in cells.items() if pipe not in numbers]:
        notes.append(f"Taken as unknown for {count_of(len(left), 'pipe')}: {some_of(sorted(set(left)))}.")
    spans = [sorted({min(numbers[pipe] for pipe in band), max(numbers[pipe] for pipe in band)}) for band in bands]
    return {" to ".join(map(text_of, span)): band for span, band in zip(spans, bands, strict=True)}
