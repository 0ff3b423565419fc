"""Find a table's header under its title, and tell what each column holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from wq_trace.errors import InputError
from wq_trace.reading.cells import Cell, Row, fold, shown, text_of
from wq_trace.reading.table import Table
from wq_trace.wording import some_of, suggestion

ROWS_TO_SEARCH = 100
EXACT, PARTLY = 2, 1

_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_WORD = re.compile(r"[a-z0-9]+|[^\W_a-z0-9]+")
_CONCENTRATION = re.compile(
    r"(?<![a-z])(?:(mg|[uμ]g|mcg|ng|g|m?mol|[uμ]mol|meq|milligrams?|micrograms?)(?:[ _]?\(?cl2?\)?| thm)?"
    r"(?:[ _]per[ _]| ?/ ?|[ _.·])?(l|lit(?:er|re)|m3|(?:\d{1,4} ?)?ml|dl|kg|gal)(?: ?-1)?|(ppm|ppb))(?![a-z])"
)
_MASSES = {"milligram": "mg", "microgram": "ug", "mcg": "ug", "μg": "ug", "ppm": "mg", "ppb": "ug"}
_OTHER_UNITS = {
    "C": r"[°o] ?c|deg(?:rees?)? ?c|celsius|cel|c",
    "F": r"[°o] ?f|deg(?:rees?)? ?f|fahrenheit|f",
    "K": r"kelvin|k",
    "h": r"h|hrs?|hours?|std|stunden|heures|horas",
    "min": r"min|mins|minutes?|minuten|minutos|分",
    "s": r"s|sec|seconds|秒",
    "d": r"d|days|tage|jours|dias|日",
    "": r"h?h:mm(?::ss)?|hhmm|24 ?h|[dmyjta]{1,4}[./-][dmyjta]{1,4}[./-][dmyjta]{1,4}(?: h?h:mm(?::ss)?)?",
}
_UNIT_AT_END = {
    unit: re.compile(rf"(?:[ _(\[,/]|(?=°))(?:in |en )?(?:{pattern})[)\]]?$") for unit, pattern in _OTHER_UNITS.items()
}


class Label(NamedTuple):
    words: tuple[str, ...]
    unit: str  # such as "mg/l", "ug/l", "C" or "min"; "" where none is given


@lru_cache(maxsize=4096)
def label_of(text: str) -> Label:
    """A header's words and unit, whatever its case and punctuation."""
    folded, unit = fold(_CAMEL.sub(" ", text[:200])), ""
    if found := _CONCENTRATION.search(folded):
        mass = (found[1] or found[3]).removesuffix("s")
        unit = f"{_MASSES.get(mass, mass)}/{'l' if (found[2] or 'l').startswith('l') else found[2]}"
        folded = f"{folded[: found.start()]} {folded[found.end() :]}"
    else:
        for name, pattern in _UNIT_AT_END.items():
            if found := pattern.search(folded):
                folded, unit = folded[: found.start()], name
                break
    return Label(tuple(_WORD.findall(folded)), unit)


def unit_of(cell: Cell) -> str | None:
    """The unit in a cell that holds nothing else."""
    label = label_of(f"x {cell}") if isinstance(cell, str) and cell else None
    return (
        label.unit if label and label.unit and set(label.words) <= {"x", "as", "cl2", "cl", "in", "en", "em"} else None
    )


class Meaning:
    """The headers that mean one thing. Each argument is a list of folded words, separated by spaces.

    Words outside ASCII match anywhere in a header, because Japanese has no spaces.
    """

    def __init__(self, keys: str, fillers: str = "", never: str = "") -> None:
        self._keys, self._never = _any_of(keys), _any_of(never)
        self._harmless = _any_of(f"{keys} {fillers}")

    def match(self, cell: Cell) -> int:
        """EXACT where the header has a key and only fillers beside it, PARTLY where it has other words, else 0."""
        words = " ".join(label_of(cell).words) if isinstance(cell, str) else ""
        if not self._keys.search(words) or self._never.search(words):
            return 0
        return PARTLY if self._harmless.sub("", words).strip() else EXACT

    def mentioned(self, cell: Cell) -> bool:
        """Whether the header has a key, whatever else it has."""
        return isinstance(cell, str) and self._keys.search(" ".join(label_of(cell).words)) is not None

    def rest(self, text: str) -> list[str]:
        """The words that are neither keys nor fillers."""
        return self._harmless.sub(" ", " ".join(label_of(text).words)).split()

    def best(self, cells: Sequence[Cell]) -> list[int]:
        """The positions of the cells that match best."""
        matches = [self.match(cell) for cell in cells]
        top = max(matches, default=0)
        return [position for position, match in enumerate(matches) if top and match == top]


def _any_of(words: str) -> re.Pattern[str]:
    ordered = sorted(words.split(), key=len, reverse=True)
    whole = "|".join(re.escape(word) for word in ordered if word.isascii()) or "(?!)"
    return re.compile("|".join([rf"\b(?:{whole})\b", *(re.escape(word) for word in ordered if not word.isascii())]))


@dataclass(frozen=True, eq=False)
class Headed:
    """A table split at its header."""

    table: Table
    title: tuple[Row, ...]
    header: Row  # with the units of a row of units below it
    body: tuple[Row, ...]  # without repeats of the header

    def name_of(self, column: int) -> str:
        return shown(self.header.at(column))

    def listing(self) -> str:
        return some_of([shown(cell) for cell in self.header.cells if cell != ""], 20)

    def cells(self, column: int | None) -> list[Cell]:
        return [row.at(column) for row in self.body]

    def column(self, name: str, setting: str) -> int:
        """The column that the user named with `setting`."""
        found = columns_named(self.header, name)
        if len(found) == 1:
            return found[0]
        place = self.table.place(self.header.line)
        if found:
            raise InputError(f"{place}: {len(found)} columns are called {shown(name)}. Rename all but one.")
        hint = suggestion(name, (text_of(cell)[:200] for cell in self.header.cells[:500] if cell != ""))
        message = f"{place}: no column is called {shown(name)}.{hint} Columns: {self.listing()}."
        raise InputError(message, setting, code="bad-setting")

    def misfit(self, row: Row) -> str | None:
        """Why the row's cells may not be under their headers, if so."""
        count, expected = len(row.cells), len(self.header.cells)
        if self.table.separator == " " and count != expected:
            return f"{count} cells under {expected} headers; separate the cells with commas or tabs"
        if self.table.separator != "," or count <= expected:
            return None
        texts = [text_of(cell) for cell in row.cells]
        split_number = any(a.isdigit() and b.isdigit() for a, b in zip(texts, texts[1:], strict=False))
        if any(texts[expected:]) or (split_number and count != min(len(other.cells) for other in self.body[:20])):
            return f"{count} cells under {expected} headers; put a cell that holds a comma in double quotes"
        return None


def columns_named(row: Row, name: str) -> list[int]:
    """Where a row has this header: as written, else in any case, else without its unit."""
    forms: tuple[Callable[[str], object], ...] = (str.strip, fold, lambda text: label_of(text).words)
    for form in forms:
        wanted = form(name)
        if wanted and (found := [at for at, cell in enumerate(row.cells) if form(text_of(cell)) == wanted]):
            return found
    return []


def find_header(table: Table, score: Callable[[Row], float]) -> Headed | None:
    """Split at the first row with the highest score; None where no row scores above 0."""
    head = table.rows[:ROWS_TO_SEARCH]
    scores = [score(row) * _coverage(row, table.rows[at + 1 : at + 6]) ** 2 for at, row in enumerate(head)]
    if max(scores) <= 0:
        return None
    at = scores.index(max(scores))
    header, end = table.rows[at], at + 1
    for top in range(max(at - 1, 0), min(at + 1, len(table.rows) - 2)):
        upper, lower, *below = table.rows[top : top + 7]
        if joined := _join_rows(upper, lower, below):
            merit = score(joined) * _coverage(joined, below) ** 2
            if merit > scores[at] or (merit > 0 and _looks_merged(upper, lower)):
                header, at, end = joined, top, top + 2
                break
    body = table.rows[end:]
    repeats = {row.cells for row in table.rows[at:end]}
    if body and _holds_units(body[0], header):
        units, body = body[0], body[1:]
        repeats.add(units.cells)
        named = (
            f"{text_of(cell)} ({text_of(units.at(column)).strip('()[]')})" if unit_of(units.at(column)) else cell
            for column, cell in enumerate(header.cells)
        )
        header = Row(header.line, tuple(named))
    return Headed(table, table.rows[:at], header, tuple(row for row in body if row.cells not in repeats))


def _join_rows(upper: Row, lower: Row, below: Sequence[Row]) -> Row | None:
    """One header from two rows, such as Chlorine merged over Free and Total. None where they cannot be one."""
    own = [column for column, cell in enumerate(lower.cells) if cell not in ("", upper.at(column))]
    spans = any(upper.at(column) == "" for column in own)
    if upper.filled < 2 or lower.line != upper.line + 1 or (_holds_units(lower, upper) and not spans):
        return None
    if any(map(_is_numeric, (*upper.cells, *lower.cells))) or any(text_of(c).endswith(":") for c in upper.cells):
        return None
    if not any(_is_numeric(row.at(column)) for column in own for row in below):
        return None
    if spans and all(upper.cells[: upper.filled]) and set(range(upper.filled)) <= set(own):
        return None  # a title that a comma has split
    names, group = [], ""
    for column in range(max(len(upper.cells), len(lower.cells))):
        above, name = text_of(upper.at(column)), text_of(lower.at(column))
        if column not in own:
            names.append(above)
            group = ""
            continue
        group = above or group
        if unit_of(name) and name not in ("日", "分"):
            names.append(f"{group} ({name.strip('()[]')})" if group else name)
        else:
            # The first unit in a header is the one that counts.
            names.append((f"{name} {group}" if "/" in label_of(name).unit else f"{group} {name}").strip())
    return Row(upper.line, tuple(names))


def _looks_merged(upper: Row, lower: Row) -> bool:
    """The first header is as tall as both rows, and a later one is wider than its column."""
    tall = upper.at(0) != "" and lower.at(0) in ("", upper.at(0))
    return tall and any(cell != "" and upper.at(column) == "" for column, cell in enumerate(lower.cells))


def _is_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or re.match(r"[<\s.,-]{0,5}\d", cell) is not None


def _coverage(row: Row, below: Sequence[Row]) -> float:
    """A header is as wide as the rows below it, and a title is narrower."""
    usual = sorted(other.filled for other in below)[len(below) // 2] if below else row.filled
    return min(row.filled / usual, 1.0)


def _holds_units(row: Row, header: Row) -> bool:
    own = [cell for column, cell in enumerate(row.cells) if cell not in ("", header.at(column))]
    rest = [text_of(cell) for cell in own if unit_of(cell) is None]
    numbered = any(map(_is_numeric, rest))
    return len(rest) < len(own) and not numbered and (not rest or len(own) < header.filled or len(rest) * 2 <= len(own))
