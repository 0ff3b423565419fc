"""What rows refer to by id: patterns, curves, and ranges of nodes or links."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import pairwise
from math import log

from wq_trace.network.inp.limits import MAX_CURVE_POINTS, MAX_PATTERN_MULTIPLIERS
from wq_trace.network.inp.rows import Row, Rows
from wq_trace.network.model import Pattern
from wq_trace.network.units import Units

Curve = tuple[tuple[float, float], ...]


class Catalogue:
    """The units, patterns and curves of the network being assembled."""

    def __init__(self, rows: Rows, units: Units) -> None:
        self.units = units
        self.patterns = _read_patterns(rows("PATTERNS"))
        self.pattern_index = {pattern.id: position for position, pattern in enumerate(self.patterns)}
        self._disordered: dict[str, Row] = {}
        points: dict[str, list[tuple[float, float]]] = {}
        for row in rows("CURVES"):
            curve = points.setdefault(row.tokens[0], [])
            curve.append((row.number(1, "x value"), row.number(2, "y value")))
            if len(curve) > MAX_CURVE_POINTS:
                row.findings.stop(
                    f"curve {row.quoted(0)} is over the limit of {MAX_CURVE_POINTS:,} points. Thin it out.", row.place
                )
            if len(curve) > 1 and curve[-1][0] <= curve[-2][0]:
                self._disordered.setdefault(row.tokens[0], row)
        self.curves = {name: tuple(curve) for name, curve in points.items() if name not in self._disordered}

    def curve(self, row: Row, column: int) -> str | None:
        """A curve out of order is a fault only where it is used."""
        name = row.text(column)
        if name in self._disordered:
            self._disordered[name].refuse(f"the x values of {row.quoted(column)} do not rise. Put its points in order.")
        elif name not in self.curves:
            row.find(column, "curve", {})
        return name if name in self.curves else None


def _read_patterns(rows: Iterable[Row]) -> tuple[Pattern, ...]:
    multipliers: dict[str, list[float]] = {}
    for row in rows:
        columns = range(1, max(len(row.tokens), 2))
        values = multipliers.setdefault(row.tokens[0], [])
        if len(values) + len(columns) > MAX_PATTERN_MULTIPLIERS:
            row.findings.stop(
                f"pattern {row.quoted(0)} is over the limit of {MAX_PATTERN_MULTIPLIERS:,} multipliers. "
                "Shorten it, or use a longer pattern step.",
                row.place,
            )
        values.extend(row.number(column, "multiplier") for column in columns)
    return tuple(Pattern(name, tuple(values)) for name, values in multipliers.items())


def is_pump_curve(curve: Curve) -> bool:
    """Whether EPANET can make a pump of it. NaN passes, having been reported already."""
    tiny = 1e-6
    if len(curve) == 1:
        return not (curve[0][0] < tiny or curve[0][1] < 4 * tiny)
    if len(curve) == 3 and curve[0][0] == 0:
        # Three points from zero flow are fitted by a power law, whose exponent may not pass 20.
        (_, h0), (q1, h1), (q2, h2) = curve
        if any(gap < tiny for gap in (h0, h0 - h1, h1 - h2, q1, q2 - q1)):
            return False
        return not log((h0 - h2) / (h0 - h1)) > 20 * log(q2 / q1)
    return not any(after[1] >= before[1] for before, after in pairwise(curve))


def _leading_integer(name: str) -> int:
    digits = re.match(r"[-+]?[0-9]{1,18}", name)
    return int(digits[0]) if digits else 0


class IdRanges:
    """EPANET's "first last" ranges: by number where both ends are positive numbers, otherwise alphabetical."""

    def __init__(self, index: Mapping[str, int]) -> None:
        self._index = index
        self._ids_left = 20 * len(index) + 100_000  # overlapping ranges would otherwise cost rows × ids

    @cached_property
    def _by_number(self) -> list[str]:
        return sorted(self._index, key=_leading_integer)

    @cached_property
    def _by_text(self) -> list[str]:
        return sorted(self._index)

    def between(self, row: Row, column: int) -> list[int]:
        first, last = row.tokens[column : column + 2]
        low, high = _leading_integer(first), _leading_integer(last)
        if low > 0 and high > 0:
            ids = self._by_number
            ids = ids[bisect_left(ids, low, key=_leading_integer) : bisect_right(ids, high, key=_leading_integer)]
        else:
            ids = self._by_text[bisect_left(self._by_text, first) : bisect_right(self._by_text, last)]
        self._ids_left -= len(ids)
        if self._ids_left < 0:
            row.findings.stop("ranges of ids overlap past the limit of 20 times. Remove the repeated ones.", row.place)
        if not ids:
            row.warn("the range that starts at {} holds no ids", column)
        return [self._index[name] for name in ids]
