"""What a sheet's name, a block's title or a caption among its rows says about the results below."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from wq_trace.reading.cells import Cell, Row, fold, text_of
from wq_trace.reading.dates import MONTHS
from wq_trace.reading.headers import EXACT, Meaning, label_of
from wq_trace.reading.periods import is_month, month_in, stamp_role, year_in
from wq_trace.samples import vocabulary as words
from wq_trace.samples.blocks import is_word, qualifying_role
from wq_trace.samples.headings import OTHER, Knows, kind_in, known_site_in, quantities_in, role_of
from wq_trace.samples.marks import title_mark
from wq_trace.samples.options import SampleOptions

UNCLEAR = "unclear"
_SAMPLE_NAME = Meaning("sample probe echantillon muestra amostra 試料", "id name client field description no 名")


class Facts(NamedTuple):
    quantity: str = ""  # one of QUANTITIES, OTHER or UNCLEAR
    kind: str = ""
    unit: str = ""
    site: str = ""
    sample: str = ""  # the name of a sample that is no known site
    date: Cell = ""
    time: Cell = ""
    month: Cell = ""
    year: Cell = ""
    from_april: bool = False  # the year is a Japanese fiscal year
    zone: str = ""
    other_date: str = ""  # the label of a date that may be that of sampling
    doubt: str = ""  # the last line, if it says something that is not understood
    key: str = ""  # what the user calls this title in `roles` and `meanings`
    line: int = 0
    marks: tuple[tuple[str, str], ...] = ()  # label and text of what may show that these are no ordinary samples

    def followed_by(self, own: "Facts") -> "Facts":
        """The facts of the next block. A title that is not understood may name another quantity or another site."""
        kept = self._replace(doubt="", marks=(), sample="")
        if own.sample:
            kept = kept._replace(site="")
        if own.sample or own.site:
            kept = kept._replace(time="")
        if own.doubt:
            kept = kept._replace(quantity=UNCLEAR if self.quantity else "", site="")
        if own.quantity:
            kept = kept._replace(kind="", unit="")
        if own.month or own.date:
            kept = kept._replace(date="", time="")
        return kept._replace(**{name: value for name, value in own._asdict().items() if value})


def facts_in(rows: Iterable[Row], options: SampleOptions, knows: Knows) -> Facts:
    found: dict[str, Any] = {}
    marks, sample_names = [], []
    for row in rows:
        for label, cell in _statements(row):
            own = _labelled(label, cell) if label else _unlabelled(cell, knows)
            text = text_of(cell)
            if label and "date" not in own and _is_whole_date(cell):
                if (given := options.role_for(label)) in ("date", "datetime"):
                    own = {"date": cell}
                elif not given and not words.LATER.mentioned(label):
                    found.setdefault("other_date", label)
            if label and not own and (role_of(label)[0] == "site" or _SAMPLE_NAME.match(label) == EXACT):
                if knows(text) and not text.isdigit():
                    found.setdefault("site", text)
                elif _SAMPLE_NAME.match(label) == EXACT:
                    sample_names.append(text)
                    marks += [("", text)] * bool(title_mark(text).meaning == "omit")
            is_date = own.keys() & {"date", "month", "year"} and not own.keys() & {"quantity", "doubt", "kind"}
            if (not label and not is_date) or "quantity" in own:
                own["key"], own["line"] = key_of(text), row.line
                if given := options.role_for(text, own["key"]):
                    own |= {"quantity": OTHER if given == "unused" else given, "doubt": ""}
            if own.get("quantity") == UNCLEAR and found.get("quantity") and not words.CHLORINE_NAMED.mentioned(text):
                own["doubt"] = text
            if found.get("quantity") and "quantity" not in own:
                own.pop("key", None), own.pop("line", None)
            if not label or qualifying_role(label) == "status":
                marks.append((label, text))
            found |= own
    if sample_names and "site" not in found:
        found["sample"] = sample_names[0]
    return Facts(**found, marks=tuple(marks))


def _is_whole_date(cell: Cell) -> bool:
    return stamp_role(cell) == "date" and not is_month(cell)


def key_of(title: str) -> str:
    """Without its dates, so that it is the same next month."""
    kept = [
        word
        for word in title.split()
        if not re.fullmatch(r"[\d\W年月日度令和]+", word) and fold(word).strip(",") not in MONTHS
    ]
    return " ".join(kept).strip(",")[:100] or title[:100]


def zone_in(text: str) -> str:
    found = re.search(
        r"\b(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?|\b(?:[ecmp][sd]t|ces?t|[bj]st)(?=\)|$)", fold(text).replace("_", " ")
    )
    return found[0] if found else ""


def _statements(row: Row) -> Iterator[tuple[str, Cell]]:
    """Each label and its value; "" for the label of free text."""
    cells = [cell for cell in row.cells[:50] if cell != ""]
    while cells:
        cell = cells.pop(0)
        parts = re.split(r"(?<=\D)[:：]", cell, maxsplit=1) if isinstance(cell, str) and is_word(cell) else [""]
        label = parts[0].strip()
        if label and quantities_in(label):
            yield "", cell
        elif len(parts) == 2 and parts[1].strip():
            yield label, parts[1].strip()
        elif label and cells and (len(parts) == 2 or role_of(label)[1] == EXACT or _is_label(label)):
            yield label, cells.pop(0)
        else:
            yield "", cell


def _is_label(text: str) -> bool:
    return (
        bool(qualifying_role(text))
        or words.SAMPLING.match(text) == EXACT
        or words.LATER.mentioned(text)
        and len(text) < 20
        and "date" in fold(text)
        or words.DESCRIPTIVE.match(text) == EXACT
    )


def _labelled(label: str, cell: Cell) -> dict[str, Any]:
    (role, match), text = role_of(label), text_of(cell)
    if words.LATER.mentioned(label) and role != "parameter" and not re.search("month|period|year", fold(label)):
        return {}
    if role == "site":
        return {"site": text} if match == EXACT else {}
    if "zone" in fold(label) and (zone := zone_in(text)):
        return {"zone": zone}
    is_when = role in ("date", "datetime", "time") or words.SAMPLING.match(label) == EXACT
    if is_when and (kind := stamp_role(cell)):
        return {kind: cell}
    if role == "month" and re.fullmatch(r"\d\d?", text):
        return {"month": int(text)}
    said = _unlabelled(cell, lambda name: False)
    if role == "parameter":
        return {"quantity": UNCLEAR} | said
    if said.get("quantity") in (OTHER, UNCLEAR) or words.RULE.mentioned(label):
        return {}
    return {name: value for name, value in said.items() if name not in ("doubt", "date", "time")}


def _unlabelled(cell: Cell, knows: Knows) -> dict[str, Any]:
    if (
        (kind := stamp_role(cell))
        and not is_month(cell)
        or (kind and year_in(text_of(cell)) and month_in(text_of(cell)))
    ):
        return {kind: cell}
    site, text = known_site_in(text_of(cell), knows)
    named = quantities_in(text)
    said: dict[str, Any] = {"site": site, "month": month_in(text), "year": year_in(text), "zone": zone_in(text)}
    said["from_april"] = "年度" in text
    if written := re.search(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|(?:令和)?\d+年\d+月\d+日", text):
        is_sampling_day = (
            stamp_role(written[0]) and not words.LATER.mentioned(text) and len(re.findall(r"\d+", text)) == 3
        )
        said["date"] = written[0] if is_sampling_day else ""
    if len(named) < 2:
        unit = label_of(text).unit
        said["unit"] = unit if "/" in unit or named == ["temperature"] else ""
    if named == [OTHER]:
        is_clear = words.OTHER_QUANTITY.match(text) == EXACT or "/" in label_of(text).unit or len(text.split()) < 3
        said["quantity"] = OTHER if is_clear else UNCLEAR
    elif named:
        said["quantity"] = named[0] if len(named) == 1 else UNCLEAR
    rest = [
        word for word in words.PLAIN_TITLE.rest(text) if word not in MONTHS and not re.fullmatch(r"[a-z]*\d+", word)
    ]
    if "chlorine" in named or (len(rest) == 1 and not named):
        said["kind"] = kind_in(text)
        said |= {"quantity": "chlorine"} if said["kind"] == "free" and not named else {}
    if (
        not named
        and not said.get("kind")
        and (rest or (not site and re.fullmatch(r"[A-Za-z]{1,3}-?\d+", text) and not said["month"]))
    ):
        said["doubt"] = text_of(cell)
    return {name: value for name, value in said.items() if value}
