"""Columns of dilution factors. A laboratory's results allow for them already; an operator's readings may not."""

import re

import numpy as np

from wq_trace.reading.cells import Cell, fold, shown, text_of
from wq_trace.reading.grid import Array
from wq_trace.reading.headers import Meaning
from wq_trace.samples.fields import Field
from wq_trace.samples.headings import heading_of
from wq_trace.samples.layout import Layout

_DILUTION = Meaning(
    "dilution dil df dilfac verdunnung verdunnungsfaktor verdunning dilucion diluicao diluizione 希釈",
)
_FACTOR = re.compile(r"(?:1 ?(?::|/|in) ?|[x×] ?)?(\d{1,5}(?:[.,]\d+)?) ?(?:[x×倍]|-?fold)?")
A_DILUTION = "a dilution factor"


def set_dilutions_aside(fields: list[Field]) -> None:
    for each in fields:
        if _names_dilution(each.own) and each.cells.share(lambda cell: _factor(cell) >= 1) > 0.5:
            each.drop(A_DILUTION)


def _names_dilution(text: str) -> bool:
    is_named = _DILUTION.mentioned(text) or fold(text) in ("factor", "faktor", "facteur", "multiplier", "diluted")
    return is_named and not heading_of(text).unit


def warn_of_dilution_row(name: Cell, cells: list[Cell], line: int, layout: Layout) -> None:
    """Among the parameters, nothing says which of them it is for."""
    if _names_dilution(text_of(name)) and any(_factor(cell) > 1 for cell in cells):
        text = f"{shown(name)} (line {line}) was not applied. If the results do not allow for it, multiply them."
        layout.account.warn("rows-unused", text)


def _factor(cell: Cell) -> float:
    found = _FACTOR.fullmatch(fold(text_of(cell)))
    return float(found[1].replace(",", ".")) if found else 0


def dilution_of(value: Field, layout: Layout, rows: Array, lines: Array, is_diluted: Array) -> Array | float:
    """What to multiply these rows of a column by. Only those that `is_diluted` marks can have been diluted."""
    for each in (each for each in layout.fields if each.reason == A_DILUTION):
        named = heading_of(each.name).quantity
        factors = np.where(is_diluted, each.cells.map(lambda cell: _factor(cell) or 1, float)[rows], 1)
        if (factors == 1).all() or (named and value.heading.quantity not in ("", named)):
            continue
        given = layout.options.meaning_for(each.key, value.key)
        if given == "multiply":
            layout.account.note(f"{value.shown} is multiplied by {each.shown}.")
            return factors
        if given or (layout.having("parameter") and layout.having("limit")):  # a laboratory's report
            layout.account.note(f"{value.shown} is taken to allow for {each.shown} already.")
            continue
        row, answer = rows[(factors != 1).argmax()], f"meanings={each.key}: {value.key}"
        text = f"{each.shown} is {shown(each.cells.at(row))}. Does {value.shown} allow for that already?"
        choices = {"it does": f"{answer}=use", "multiply it by the factor": f"{answer}=multiply"}
        layout.account.ask("unexplained-column", each.spot._replace(line=int(lines[row])), text, choices)
    return 1.0
