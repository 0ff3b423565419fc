"""Change rows of a user's .inp file, and leave every other line and comment as it was."""

import codecs
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from wq_trace.network.inp.syntax import HEADING, KNOWN, LINKS, NODES, TOKEN, USE_IDS, quoted, tokens_of
from wq_trace.network.inp.writing import inp_text
from wq_trace.network.model import Network

Tokens = list[str]
# In these sections only the rows that begin so name an id.
_SOME_USE_IDS = {"REACTIONS": ("BULK", "WALL", "TANK"), "ENERGY": ("PUMP",), "REPORT": ("NODE", "LINK")}
_FIRST_WORD_ONLY = ("LIMITING", "ROUGHNESS", "QUALITY", "DURATION")  # EPANET does not look at what follows
_KEYWORD_LETTERS = 4  # EPANET knows a keyword by its first letters
_MOST_BYTES, _MOST_TOKENS = 1020, 40  # what EPANET reads of one line
_MULTIPLIERS_A_ROW = 12


def row_text(*cells: str | float) -> str:
    """A row from ids, keywords and numbers."""
    return " ".join(quoted(cell) if isinstance(cell, str) else f"{cell + 0.0:.10g}" for cell in cells)


def pattern_rows(name: str, multipliers: Iterable[str | float]) -> list[str]:
    values = list(multipliers)
    return [row_text(name, *values[at : at + _MULTIPLIERS_A_ROW]) for at in range(0, len(values), _MULTIPLIERS_A_ROW)]


def starts_with(keywords: str) -> Callable[[Tokens], bool]:
    """A test for rows that begin with these keywords, in any case or abbreviation."""
    stems = [word[:_KEYWORD_LETTERS] for word in keywords.upper().split()]
    return lambda tokens: [token[:_KEYWORD_LETTERS].upper() for token in tokens[: len(stems)]] == stems


@dataclass(frozen=True)
class _Block:
    section: str
    lines: list[str]  # the heading first


class InpEditor:
    """The text of a network's file, or of `inp_text` where it has none. Sections are named in capitals."""

    def __init__(self, network: Network) -> None:
        self._encoding, self._newline = codecs.lookup(network.encoding or "utf-8").name, network.newline
        self._blocks = [_Block("", [""])]
        for line in (network.text or inp_text(network)).removesuffix("\n").split("\n"):
            if self._blocks[-1].section != "END" and (heading := HEADING.match("\n" + line)):
                self._blocks.append(_Block(heading[1].strip().upper(), []))
            self._blocks[-1].lines.append(line)

    def rows(self, section: str) -> list[Tokens]:
        return [tokens for _, _, tokens in self._rows(section)]

    def remove(self, section: str, matches: Callable[[Tokens], bool] = lambda _: True) -> None:
        """Turn rows into comments, so that the user can still see what they said."""
        for lines, at, tokens in self._rows(section):
            if matches(tokens):
                lines[at] = ";" + lines[at]

    def append(self, section: str, rows: Iterable[str]) -> None:
        """Add rows after the section's last, where they outrank it. A missing section is added."""
        if added := [" " + row for row in rows]:
            lines = self._last_block(section).lines
            end = max(at for at, line in enumerate(lines) if line.strip()) + 1
            lines[end:end] = added

    def put(self, section: str, rows: Mapping[str, str], key: Callable[[Tokens], str | None]) -> None:
        """Replace each row whose `key` is in `rows`, keeping its comment, and append the others."""
        placed = set()
        for lines, at, tokens in self._rows(section):
            if (name := key(tokens)) is not None and name in rows:
                lines[at] = _rewritten(lines[at], rows[name])
                placed.add(name)
        self.append(section, (row for name, row in rows.items() if name not in placed))

    def set_option(self, section: str, name: str, value: str | float, default: float | None = None) -> None:
        """Set a keyword row such as GLOBAL BULK. No row is added just to state EPANET's `default`."""
        matches = starts_with(name.split()[0] if name.startswith(_FIRST_WORD_ONLY) else name)
        text = value if isinstance(value, str) else row_text(value)
        found = [(lines, at, tokens) for lines, at, tokens in self._rows(section) if matches(tokens)]
        for lines, at, tokens in found:
            if not _says(tokens[-1], value):
                words = tokens[: len(name.split())] if starts_with(name)(tokens) else [name]
                lines[at] = _rewritten(lines[at], " ".join([*words, text]))
        if not found and value != default:
            self.append(section, [f"{name} {text}"])

    def comment(self, text: str) -> None:
        """Put a comment at the top of the file."""
        text = text.encode(self._encoding, "replace").decode(self._encoding)
        self._blocks[0].lines[1:1] = [f"; {line}" for line in textwrap.wrap(text, 100)]

    def node_ids(self) -> list[str]:
        """In EPANET's order: the junctions, then reservoirs and tanks as they come."""
        blocks = sorted(
            (each for each in self._blocks if each.section in NODES), key=lambda each: each.section != "JUNCTIONS"
        )
        return [tokens[0] for block in blocks for tokens in map(tokens_of, block.lines[1:]) if tokens]

    def encoded(self) -> tuple[bytes, list[str]]:
        """The file in its own encoding and line ends, and notes on what had to change for EPANET to read it."""
        encoding, notes = self._encoding, []
        if encoding.startswith(("utf-16", "utf-32", "utf-8-sig")):
            form = "a byte-order mark" if encoding == "utf-8-sig" else encoding[:6].upper()
            notes.append(f"EPANET misreads {form}, so the file is saved as plain UTF-8.")
            encoding = "utf-8"
        blocks = [_readable(block) for block in self._blocks]
        if unknown := [block.section for block in blocks if block.section and block.section not in KNOWN]:
            notes.append(f"EPANET does not know the section [{unknown[0][:40]}], so such sections are now comments.")
        if _ids_come_late(blocks):
            notes.append(
                "EPANET needs nodes and links before the rows that name them, so those sections were moved up."
            )
            first = {"": 0, "TITLE": 0} | dict.fromkeys(NODES, 1) | dict.fromkeys(LINKS, 2)
            blocks.sort(key=lambda block: first.get(block.section, 3))
        before = [(block.section, line) for block in blocks for line in block.lines][1:]
        lines = [part for section, line in before for part in _short_lines(section, line, encoding)]
        if len(lines) > len(before):
            notes.append("Lines too long for EPANET to read whole were split.")
        newline = "\r\n" if self._newline == "\r" else self._newline  # EPANET would see one long line
        return newline.join([*lines, ""]).encode(encoding), notes

    def _rows(self, section: str) -> Iterator[tuple[list[str], int, Tokens]]:
        for block in self._blocks:
            if block.section == section:
                for at in range(1, len(block.lines)):
                    if tokens := tokens_of(block.lines[at]):
                        yield block.lines, at, tokens

    def _last_block(self, section: str) -> _Block:
        for block in reversed(self._blocks):
            if block.section == section:
                return block
            if 0 < _rank(block.section) < _rank(section):
                break  # EPANET must meet an id before any row that refers to it.
        block = _Block(section, [f"[{section}]", ""])
        self._blocks.insert(len(self._blocks) - (self._blocks[-1].section == "END"), block)
        return block


def _rank(section: str) -> int:
    """A section may use the ids of those with a lower rank."""
    return 1 if section in NODES else 2 if section in LINKS else 3 if section in USE_IDS else 0


def _ids_come_late(blocks: list[_Block]) -> bool:
    """EPANET refuses a row that names an id it has yet to meet, or in [REACTIONS] drops it without a word."""
    ranks = []
    for block in blocks:
        words = _SOME_USE_IDS.get(block.section, ("",))
        if any(tokens and tokens[0].upper().startswith(words) for tokens in map(tokens_of, block.lines[1:])):
            ranks.append(3 if block.section in _SOME_USE_IDS else _rank(block.section))
    ranks = [rank for rank in ranks if rank]
    return ranks != sorted(ranks)


def _readable(block: _Block) -> _Block:
    """EPANET refuses a file for one heading that it does not know."""
    if not block.section or (block.section in KNOWN and f"[{block.section}]" in block.lines[0].upper()):
        return block
    if block.section in KNOWN:
        return _Block(block.section, [f"[{block.section}]", *block.lines[1:]])
    return _Block(block.section, [";" + line if line.strip() else line for line in block.lines])


def _says(token: str, value: str | float) -> bool:
    try:
        return float(token) == value
    except ValueError:
        return False


def _rewritten(line: str, row: str) -> str:
    """`row` with the line's indent, column gaps and comment."""
    data = line.partition(";")[0].rstrip()
    gaps = re.split(r'"[^"]*"?|[^ \t]+', data)[:-1]
    cells = [cell[0] for cell in TOKEN.finditer(row)]
    gaps += [" "] * len(cells)
    return "".join(gap + cell for gap, cell in zip(gaps, cells, strict=False)) + line[len(data) :]


def _short_lines(section: str, line: str, encoding: str) -> list[str]:
    too_long = len(line) > _MOST_BYTES // 4 and len(line.encode(encoding)) > _MOST_BYTES
    if not too_long and (section != "PATTERNS" or len(tokens_of(line)) <= _MOST_TOKENS):
        return [line]
    tokens, comment, width = tokens_of(line), line.partition(";")[2], _MOST_BYTES // 4 - 1
    if section == "TITLE":
        rows, comment = [], line
    elif section == "PATTERNS" and tokens:
        rows = pattern_rows(tokens[0], tokens[1:])
    else:
        rows = [row_text(*tokens)]
    return [*rows, *(";" + comment[at : at + width] for at in range(0, len(comment), width))]
