"""Read one cell as a result: its number, its unit, and whether it is below or above what the method can tell."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from wq_trace.reading.cells import Cell, fold
from wq_trace.reading.headers import unit_of
from wq_trace.reading.numbers import parse_number

_MISSING = re.compile(
    r"[-—―ー/.?*]*|#?n[/.]?a\.?|nan|null|none|n[/.]?[smt]\.?|missing|not (?:measured|sampled)|欠測|未測定"
)
_LIMIT = (
    r"(?:m?dl|lod|loq|lor|m?rl|pql|l\.?[dqc]\.?|lq[am]|n?w?g|bg|seuil"
    r"|(?:the )?(?:method )?(?:detection|reporting|quanti\w+)(?: limit| level)?"
    r"|limite? (?:of|de) (?:detec|quanti|cuanti)\w+|nachweisgrenze|bestimmungsgrenze)"
)
_ABSENT = (
    r"n[./]? ?[dn]\.?|bdl|bld|bql|blq|u|(?:not|non)[ -]?detect(?:ed|s|able|e)?|undetected|trace|traces|spuren|ausente"
    r"|na?o detect(?:ado|able|avel)|nicht nachweisbar|nicht nachgewiesen|不検出|未検出|検出せず|検出されず|痕跡"
    rf"|(?:<|(?:present )?below|less than|menor(?: que)?|abaixo d[oe]"
    rf"|inferi(?:or|eur) (?:a|ao|au|al)|unter)[ _]?{_LIMIT}"
    r"|(?:定量|検出)?(?:下限値?|限界)(?:未満|以下)"
)
_BELOW = rf"<=?|≤|≦|less than|menor que|{_ABSENT}"
_NUMBER = r"[+-]?[0-9.,][0-9.,' ]*(?:e[+-]?[0-9]+)?"
_MEASUREMENT = re.compile(rf"(?:({_BELOW}|>=?|≥|≧)[ (<]*)?({_NUMBER})(.*?)")
_UNCERTAINTY = re.compile(r"(?:±|\+/-) ?[0-9][0-9.,]*(?: ?%)?")
_NO_NUMBER = re.compile(_ABSENT)
BELOW_FLAG = re.compile(rf"{_BELOW}|lt|uj|未満|以下")
ABOVE_FLAG = re.compile(r">=?|≥|≧|以上|gt|greater than|(?:over|above)[ -]?range|ovr")


class Written(NamedTuple):
    number: float  # NaN with "<": the limit is not stated
    relation: str = "="
    unit: str = ""
    flag: str = ""  # a code after the number, as in "0.5 J"


def is_missing(cell: Cell) -> bool:
    if not isinstance(cell, str) or len(cell) >= 20 or cell[:1].isdigit():
        return False
    return _MISSING.fullmatch(fold(cell)) is not None


@lru_cache(maxsize=8192)
def is_measurement(cell: Cell) -> bool:
    written = parse_result(cell)
    if written is None or written.unit in ("h", "min", "d"):
        return False
    return not written.flag or not written.number.is_integer()  # "12 A" may be an id


def parse_result(cell: Cell, decimal: str = ".") -> Written | None:
    if (number := parse_number(cell, decimal)) is not None:
        return Written(number)
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = fold(cell).removeprefix("'")
    if _NO_NUMBER.fullmatch(text):
        return Written(math.nan, "<")
    found = _MEASUREMENT.fullmatch(text)
    if found is None or found[2] == text or (number := parse_number(found[2], decimal)) is None:
        return None
    sign, rest = found[1] or "", _UNCERTAINTY.sub("", found[3]).strip("() ")
    if after := re.search("未満|以下|以上|^u$|^nd$", rest):
        sign, rest = after[0], rest.replace(after[0], "")
    relation = ">" if ABOVE_FLAG.fullmatch(sign) else "<" if sign else "="
    if not rest or (unit := unit_of(rest)):
        return Written(number, relation, unit if rest and unit else "")
    return Written(number, relation, "", rest) if re.fullmatch(r"[a-z]{1,2}|[*#†]+", rest) else None
