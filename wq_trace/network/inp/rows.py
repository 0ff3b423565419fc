"""A row of a network description, and the faults found in rows.

A row's accessors note a fault and return a harmless value, so that one pass finds every fault.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from math import inf, nan
from typing import NoReturn

from wq_trace.errors import InputError
from wq_trace.network.inp.limits import MAX_FAULTS
from wq_trace.network.model import NONE
from wq_trace.notices import Notice, warning

Place = int | str | None  # a line number, or a call of the builder
POSITIVE = 1e-30
_LARGEST = 1e60  # beyond it, products of a few values overflow
_FAULTS_SHOWN = 200
_ALIKE_SHOWN = 10  # where not all fit, so that one common fault does not hide the others
_PARTICULARS = re.compile(r"""'[^']*'|"[^"]*"|\d+""")
_ODD_SPACE = re.compile(r"[^\S \t]")


def vocabulary(words: str) -> dict[str, str]:
    """From "DURAtion RULE" to {"DURA": "DURATION", "RULE": "RULE"}: the capitals are the shortest form allowed."""
    return {word.rstrip("abcdefghijklmnopqrstuvwxyz"): word.upper() for word in words.split()}


class Findings:
    """The faults and warnings of one network."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._faults: list[tuple[Place, str]] = []
        self._warnings: dict[str, tuple[Notice, list[str]]] = {}

    def refuse(self, message: str, place: Place = None) -> None:
        self._faults.append((place, message))
        if len(self._faults) == MAX_FAULTS:
            raise self._refusal(f"Reading stopped at the limit of {MAX_FAULTS:,} faults.")

    def stop(self, message: str, place: Place = None) -> NoReturn:
        """Refuse at once, where reading on would cost too much."""
        self._faults.append((place, message))
        raise self._refusal()

    def warn(self, message: str, place: Place = None, element: str | None = None, cures: Iterable[str] = ()) -> None:
        """Repeats of a message are counted, and the first is shown with its element's id in place of {}."""
        if message not in self._warnings:
            shown = message if element is None else message.replace("{}", repr(element[:60]))
            self._warnings[message] = warning("reading", self._located(place, shown), *cures), []
        self._warnings[message][1].append(element or "")

    def notices(self) -> tuple[Notice, ...]:
        return tuple(
            replace(
                first,
                message=first.message + (f" ({len(ids) - 1} more like it)." if len(ids) > 1 else "."),
                elements=tuple(dict.fromkeys(filter(None, ids))),
            )
            for first, ids in self._warnings.values()
        )

    def raise_faults(self) -> None:
        if self._faults:
            raise self._refusal()

    def _refusal(self, *last_lines: str) -> InputError:
        faults = sorted(dict.fromkeys(self._faults), key=lambda fault: fault[0] if isinstance(fault[0], int) else 0)
        seen: Counter[str] = Counter()
        lines: list[str] = []
        for place, message in faults:
            kind = _PARTICULARS.sub("", message)
            seen[kind] += 1
            if len(faults) <= _FAULTS_SHOWN or (seen[kind] <= _ALIKE_SHOWN and len(lines) < _FAULTS_SHOWN):
                lines.append(self._located(place, message))
        if len(faults) > len(lines):
            lines.append(f"... and {len(faults) - len(lines):,} more.")
        if len(faults) > 1:
            lines.insert(0, f"{self.name} has {len(faults):,} faults:")
        return InputError("\n  ".join([*lines, *last_lines]), code="network-faults")

    def _located(self, place: Place, message: str) -> str:
        where = f", line {place}" if isinstance(place, int) else f", {place}" if place else ""
        return f"{self.name}{where}: {message}"


class Row:
    __slots__ = ("findings", "place", "section", "tokens")

    def __init__(self, tokens: list[str], place: Place, section: str, findings: Findings) -> None:
        self.tokens = tokens
        self.place = place
        self.section = section
        self.findings = findings

    def refuse(self, message: str) -> None:
        if any(_ODD_SPACE.search(token[:60]) for token in self.tokens[:10]):
            message += " The line holds a no-break or wide space: only plain spaces and tabs separate columns."
        self.findings.refuse(f"[{self.section}] {message}" if isinstance(self.place, int) else message, self.place)

    def warn(self, message: str, column: int = 0) -> None:
        element = self.text(column) if "{}" in message else None
        self.findings.warn(f"[{self.section}] {message}", self.place, element)

    def text(self, column: int) -> str:
        return self.tokens[column] if column < len(self.tokens) else ""

    def quoted(self, column: int) -> str:
        return repr(self.text(column)[:60])

    def has(self, count: int, layout: str) -> bool:
        if len(self.tokens) < count:
            self.refuse(f"{' '.join(self.tokens)[:80]!r} is incomplete. Write: {layout}.")
        return len(self.tokens) >= count

    def number(self, column: int, what: str, least: float = -inf, default: float | None = None) -> float:
        """NaN after a fault, which no later comparison reports again."""
        try:
            token = self.tokens[column]
            value = float(token)
        except IndexError:
            if default is not None:
                return default
            self.refuse(f"{self.quoted(0)} has no {what}. Add it in column {column + 1}.")
            return nan
        except ValueError:
            value = nan
        if -_LARGEST < value < _LARGEST and "_" not in token:
            if value >= least:
                return value
            remedy = "Give a number above 0" if least == POSITIVE else f"Give {least:g} or more"
        elif re.fullmatch(r"[-+]?[\d.]*,[\d,.]+", token):
            remedy = "Write numbers with a decimal point and no commas"
        else:
            remedy = "Give a finite number"
        self.refuse(f"the {what} of {self.quoted(0)} is {self.quoted(column)}. {remedy}.")
        return nan

    def is_number(self, column: int) -> bool:
        try:
            return abs(float(self.text(column))) < _LARGEST
        except ValueError:
            return False

    def find(self, column: int, what: str, index: Mapping[str, int]) -> int:
        position = index.get(self.text(column), NONE)
        if position == NONE:
            self.refuse(f"there is no {what} {self.quoted(column)}. Define it, or correct the id (case matters).")
        return position

    def pattern(self, column: int, index: Mapping[str, int], default: int = NONE) -> int:
        if column >= len(self.tokens) or self.tokens[column] in ("", "*"):
            return default
        return self.find(column, "pattern", index)

    def match(self, column: int, words: Mapping[str, str]) -> str:
        """The keyword in full, or "" if the token is none of them."""
        token = self.text(column).strip().upper()
        return words.get(token) or next((word for short, word in words.items() if token.startswith(short)), "")

    def keyword(self, column: int, what: str, words: Mapping[str, str]) -> str:
        word = self.match(column, words)
        if not word:
            choices = ", ".join(dict.fromkeys(words.values()))
            self.refuse(f"{self.quoted(column)} is not a known {what}. Use one of {choices}.")
        return word


Rows = Callable[[str], Iterable[Row]]  # the rows of a section, by its name
