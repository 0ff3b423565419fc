"""Notes under a block's last result. One that says something about a site is a question."""

import re

import numpy as np
import pandas as pd

from wq_trace.reading.cells import IdFinder, fold, shown
from wq_trace.reading.grid import Array
from wq_trace.samples import vocabulary as words
from wq_trace.samples.account import Spot
from wq_trace.samples.headings import Knows, kind_in, known_site_in, quantities_in
from wq_trace.samples.marks import casts_doubt
from wq_trace.samples.results import BlockReader, Names
from wq_trace.wording import some_of

_NUMBERED_SITE = re.compile(r"\b(?:site|node|junction|station|point)s? ?#?\d")
_KEY_TO_SITES = re.compile(r"=|\b(?:is|are) (?:the|an?|at|in|on|near)\b")


def heed_footnotes(reader: BlockReader, parts: list[dict[str, Array]], names: Names) -> None:
    """`parts` are the block's results. Those that the user rules out get a problem."""
    if not (notes := reader.footnotes()):
        return
    texts, account, knows = names.texts, reader.account, reader.layout.knows
    measured = {texts[code] for part in parts for code in pd.unique(part["site"]).tolist() if code}
    sites, is_alone = IdFinder(sorted(measured)), len(measured) < 2
    is_unstated = not reader.sections[0].kind and any(
        each.heading.quantity == "chlorine" and not each.heading.kind for each in reader.layout.values
    )
    for line, text in notes:
        named, rest = _sites_in(text, lambda name: sites.find(name) is not None)
        is_doubtful = casts_doubt(text)
        if named and (is_doubtful or (not is_alone and any(map(knows, named)) and not _is_harmless(rest))):
            own = list(dict.fromkeys(sites.find(name) or name for name in named))
            _settle(reader, line, text, own, parts, names)
        elif (is_doubtful and known_site_in(text, knows)[0]) or (
            is_unstated and kind_in(text) == "total" and quantities_in(text) == ["chlorine"]
        ):
            place = reader.block.table.place(line).removeprefix(f"{reader.block.table.name}, ")
            doubt = f"the note at {place} was not acted on: {shown(text)}."
            account.warn("rows-unused", f"{doubt} If it changes a result, mark that in the table.")


def _sites_in(text: str, knows: Knows) -> tuple[list[str], str]:
    named, numbers = [], _NUMBERED_SITE.search(fold(text)) is not None
    while (found := known_site_in(text, knows, numbers))[0]:
        named.append(found[0])
        text = found[1]
    return named, text


def _is_harmless(rest: str) -> bool:
    """Whether it only says where a site is, sums the table up, or is a title."""
    return bool(_KEY_TO_SITES.search(fold(rest))) or words.STATISTIC.mentioned(rest) or not words.PLAIN_TITLE.rest(rest)


def _settle(
    reader: BlockReader, line: int, text: str, sites: list[str], parts: list[dict[str, Array]], names: Names
) -> None:
    given, key = reader.options.meaning_for("note", text[:100]), f"meanings=note: {text[:100]}"
    if given == "omit":
        for part in parts:
            rows = np.isin(part["site"], [names[site] for site in sites])
            rows &= ~np.isnan(part["number"]) | part["below"] | part["above"]
            part["problem"][rows], part["above"][rows] = names[f"is left out for the note on line {line}"], False
    elif given != "use":
        doubt = f"what does the note {shown(text)} mean? If it concerns only some results, mark those in the table."
        choices = {"use the results": f"{key}=use", f"leave out all of {some_of(sites)} above it": f"{key}=omit"}
        reader.account.ask("unexplained-rows", Spot(reader.block.table, line), doubt, choices)
