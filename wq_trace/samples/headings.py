"""What a header, a parameter's name or a line of a title says about the numbers that it stands over."""

import difflib
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from wq_trace.reading.cells import Cell, fold
from wq_trace.reading.headers import EXACT, PARTLY, label_of, unit_of
from wq_trace.samples import vocabulary as words
from wq_trace.samples.options import SPECIES

Knows = Callable[[str], bool]  # whether a name is that of a site
OTHER, A_LIMIT = "other", "a limit, not a result"
_TOKEN = re.compile(r"[A-Za-z0-9\u00c0-\u024f°µμ]+(?:/[A-Za-z0-9]+)?|[^\W_A-Za-z0-9]+")
_BRACKETED = re.compile(r"\s?[(\[（]([^()\[\]（）]*)[)\]）]$")
# Units that no concentration has: chemical in stock or fed, and a sensor's raw signal.
_OTHER_UNIT = re.compile(
    r"(?<![/\w])(?:lbs?|pounds|kg|gal|gallons|gpd|gph|ppd|mv|ma|[lg]/h|(?:lbs?|kg)/(?:d|day|h|hr))\)?$"
)
_QUOTED = re.compile(r"([^()\[\],;-]+?)[\s:=<>≤≥]+\d[\d.,]*(?: ?- ?\d[\d.,]*)?")
_RATIO = re.compile(r"\bct? ?/ ?c[0o]\b|\b(?:ln|log10) ?\(")
_LONG_NAMES = {"chlorine": "chlorine", "trihalomethane": "thm", "trihalogenmethane": "thm", "haloacetic": "haa5"}
_METHOD = re.compile(r"\d+|[a-z]|(?:sm|epa|dpd|iso)\d+\w?")


class Heading(NamedTuple):
    quantity: str = ""  # one of QUANTITIES, or OTHER
    kind: str = ""  # of chlorine: free or total
    unit: str = ""
    site: str = ""
    aside: str = ""  # why the numbers are no results
    doubt: str = ""  # words that may make them something else
    is_statistic: bool = False


@lru_cache(maxsize=8192)
def role_of(cell: Cell) -> tuple[str, int]:
    """The role that a header suggests and how well it matches; ("", 0) for none."""
    if not isinstance(cell, str) or not cell:
        return "", 0
    label = label_of(cell)
    if label.words in (("ta",), ("tw",), ("water",), ("agua",), ("eau",), ("wasser",)) and label.unit in ("C", "F"):
        return "temperature", EXACT
    if label.words == ("t",) and label.unit:
        return "temperature" if label.unit in ("C", "F", "K") else "hour", EXACT
    # In order of precedence: "Chlorine at site" is chlorine, and "Elapsed time" is not a time of day.
    meanings = words.MEASURES | words.WHEN | {"campaign": words.CAMPAIGN, "site": words.SITE}
    meanings |= {"unit": words.UNIT, "value": words.VALUE, "parameter": words.PARAMETER}
    role, match = max(((role, meaning.match(cell)) for role, meaning in meanings.items()), key=lambda found: found[1])
    if match < EXACT and (part := calendar_part(cell)):
        return part, EXACT
    if role == "time" and label.unit in ("h", "min", "s", "d"):
        role = "hour"
    if role == "site" and (label.unit or re.search(r" \w$", cell, re.ASCII)):
        match = PARTLY  # "Site C" is one site
    if not match and "/" in (unit_of(cell) or ""):
        return "value", PARTLY
    return (role, match) if match else ("", 0)


def calendar_part(cell: Cell) -> str:
    return next((part for part, meaning in words.CALENDAR_PARTS.items() if meaning.match(cell) == EXACT), "")


def kind_in(text: str) -> str:
    free, total = words.FREE.mentioned(text), words.TOTAL.mentioned(text)
    return "" if free == total else "free" if free else "total"


def quantities_in(text: str) -> list[str]:
    """Every quantity that is named. Chlorine dioxide and air temperature are OTHER."""
    found = [name if each.match(text) else OTHER for name, each in words.MEASURES.items() if each.mentioned(text)]
    if "chlorine" in found and len(found) > 1 and not words.CHLORINE_NAMED.mentioned(text):
        found.remove("chlorine")
    return list(dict.fromkeys(found + [OTHER] * words.OTHER_QUANTITY.mentioned(text)))


def _spellings(parts: tuple[str, ...]) -> list[str]:
    """Each word, and each run of two or three, as in "Tri-halomethanes" and "T.H.M."."""
    return ["".join(parts[at : at + count]) for count in (1, 2, 3) for at in range(min(len(parts) - count + 1, 12))]


@lru_cache(maxsize=8192)
def _nearly(word: str) -> str:
    """The quantity that a word is a letter or two away from, through a slip or in another language."""
    if word in ("thm", "haa"):
        return word.replace("haa", "haa5")
    is_candidate = 6 < len(word) < 25 and "amin" not in word  # chloramine
    close = difflib.get_close_matches(word, _LONG_NAMES, 1, 0.85) if is_candidate else []
    return _LONG_NAMES[close[0]] if close else ""


def without_limit(text: str) -> str:
    """In "THM (MCL 80)" the limit is in the header, so the cells are results."""
    for found in _QUOTED.finditer(text[:200]):
        if words.BOUND.match(found[1]) == EXACT and set(quantities_in(text[: found.start()])) - {OTHER}:
            return text[: found.start()] + text[found.end() :]
    return text


@lru_cache(maxsize=8192)
def heading_of(text: str) -> Heading:
    """For text that names no site."""
    text = without_limit(text)
    found, unit = quantities_in(text), label_of(text).unit
    quantity = found[0] if found else "temperature" if role_of(text)[0] == "temperature" else ""
    misspelt = "" if quantity else next(filter(_nearly, _spellings(label_of(text).words)), "")
    quantity = quantity or _nearly(misspelt)
    if quantity == "chlorine" and OTHER in found and not words.CHLORINE_NAMED.mentioned(text):
        quantity = OTHER  # "Residual iron"
    if quantity and not unit and _OTHER_UNIT.search(fold(text)):
        quantity = OTHER
    if "/" not in unit and quantity != "temperature" and unit_of(text) is None:
        unit = ""
    rest = words.MEASURES[quantity].rest(text) if quantity in found and quantity != OTHER else []
    if quantity in SPECIES:
        rest = [word for word in rest if not words.MEASURES[quantity].mentioned(word)]
    else:
        rest = [word for word in rest if not _METHOD.fullmatch(word)]
    rest += [misspelt] * bool(misspelt)
    if "%" in text and quantity != OTHER and not unit:
        rest.append("%")
    aside = ""
    if words.RULE.mentioned(text) or words.DETECTION_LIMIT.mentioned(text):
        aside = A_LIMIT
    elif words.MODELLED.mentioned(text):
        aside = "not a measurement"
    elif _RATIO.search(fold(text)):
        aside = "worked out from the results"
    elif quantity == OTHER:
        aside = "another quantity"
    is_statistic = words.STATISTIC.mentioned(" ".join(rest) if quantity else text)
    return Heading(quantity, kind_in(text), unit, "", aside, " ".join(rest), is_statistic)


def heading_with_site(text: str, knows: Knows) -> Heading:
    """For text such as "J12 chlorine (mg/L)". What does not describe the quantity is taken for the site."""
    if knows(text):
        return Heading(site=text)
    site, rest = known_site_in(text, knows, numbers=True)
    heading = heading_of(rest)
    if site:
        unexplained = [] if heading.quantity else [w for w in _TOKEN.findall(rest) if not _describes_quantity(w)]
        return heading._replace(site=site, doubt=heading.doubt or " ".join(unexplained))
    if heading.aside or heading.is_statistic or (heading.quantity and role_of(text)[1] == EXACT):
        return heading
    if (bracketed := _BRACKETED.search(text)) and unit_of(bracketed[1]) and heading.unit:
        text = text[: bracketed.start()]
    if heading.quantity or heading.unit or heading.kind or role_of(text) == ("value", EXACT):
        kept = [token for token in _TOKEN.finditer(text) if not _describes_quantity(token[0])]
        text = text[kept[0].start() : kept[-1].end()] if kept else ""
    return heading._replace(site=text, doubt="")


def known_site_in(text: str, knows: Knows, numbers: bool = False) -> tuple[str, str]:
    """The longest known name among the words, and the text without it."""
    tokens = list(_TOKEN.finditer(text))[:16]
    spans = [(first.start(), last.end()) for at, first in enumerate(tokens) for last in tokens[at:]]
    for start, end in sorted(spans, key=lambda span: span[0] - span[1]):
        name = text[start:end]
        by_chance = (name.isdigit() and not numbers) or (len(name) == 1 and name.isalpha() and start > 0)
        is_part = re.match(r"-\d", text[end:]) or re.search(r"\d-$", text[:start])
        if not by_chance and not is_part and knows(name) and not _describes_quantity(name):
            return name, f"{text[:start]} {text[end:]}".strip()
    return "", text


def _describes_quantity(word: str) -> bool:
    if fold(word) in ("at", "mg", "ug", "l", "res", "pv") or "/" in (unit_of(word) or "") or word.startswith("°"):
        return True
    role, match = role_of(word)
    return EXACT in (words.FREE.match(word), words.TOTAL.match(word)) or (
        match == EXACT and role in (*words.MEASURES, "value")
    )
