"""Give each column of a block a role, judging by its header, its cells and its neighbours."""

import re
import statistics
from collections.abc import Iterable

from wq_trace.reading.cells import Cell, fold, text_of
from wq_trace.reading.dates import parse_stamp
from wq_trace.reading.grid import letter_of
from wq_trace.reading.headers import EXACT, Meaning, label_of, unit_of
from wq_trace.reading.numbers import parse_number
from wq_trace.reading.periods import is_month, stamp_role
from wq_trace.samples import vocabulary as words
from wq_trace.samples.account import Account
from wq_trace.samples.blocks import is_word, qualifying_role
from wq_trace.samples.fields import Field
from wq_trace.samples.headings import OTHER, Knows, calendar_part, heading_of, heading_with_site, known_site_in, role_of
from wq_trace.samples.marks import is_blank, is_telling, names_kind
from wq_trace.samples.options import QUANTITIES, SampleOptions
from wq_trace.samples.titles import zone_in
from wq_trace.samples.values import is_measurement, is_missing

_SIGNS = ("<", "<=", "≤", "≦", ">", ">=", "≥", "=", "未満")
_HALVES = re.compile(r"[ap]\.? ?m\.?|午前|午後")
_TROUBLE = Meaning("alarm error err fault warning alarme fehler storung 警報 異常")
_LATER = "not the time of sampling"
UNIT_OF_LIMIT = "the unit of the detection limit"
_MOST_PARAMETERS = 2000
_MOST_CHLORINE_MG_L = 5


def assign_roles(fields: list[Field], options: SampleOptions, knows: Knows, account: Account, is_dated: bool) -> None:
    """Columns that may hold results get the role `value`. Text that nothing explains is left without a role."""
    for each in fields:
        each.role = options.role_for(*names_of(each, fields)) if options.roles or options.columns else ""
        letter = letter_of(each.at)
        is_by_letter = letter in options.roles and each.key == each.name and not options.role_for(each.name, each.own)
        if is_by_letter and each.role in QUANTITIES and heading_of(each.name).quantity == OTHER:
            choices = {"it is": f"roles={each.key}={each.role}", "it is not": f"roles={letter}=unused"}
            account.ask(
                "which-column", each.spot, f"column {letter} is headed {each.shown}. Is it {each.role}?", choices
            )
        each.is_given = bool(each.role)
        if each.role == "unused":
            each.reason = "left out as asked"
    _find_parameters(fields, options, knows)
    for each in fields:
        each.role = each.role or _role(each, knows)
    _settle_calendar(fields)
    if not is_dated and not any(each.when or each.role in ("date", "datetime", "day") for each in fields):
        for each in [each for each in fields if each.reason == _LATER and stamp_role(each.cells.some[0]) == "date"][:1]:
            choices = {"they are dates of sampling": f"roles={each.key}=date", "use none": f"roles={each.key}=unused"}
            account.ask("which-column", each.spot, f"the only dates are under {each.shown}.", choices)


def names_of(each: Field, fields: list[Field]) -> tuple[str, ...]:
    """What the user may call a column. A header such as "C" outranks the column with that letter."""
    letter = letter_of(each.at)
    is_taken = each.key != letter and any(other.name.upper() == letter for other in fields)
    return each.name, "" if is_taken else letter, each.own, " ".join(label_of(each.name).words)


def is_chloride(name: str, neighbours: Iterable[str], cells: Iterable[Cell] = ()) -> bool:
    """ "Cl" among other ions, or at a strength that no residual has."""
    if label_of(name).words != ("cl",):
        return False
    if re.search(r"cl-(?!\w)", fold(name)):
        return True
    numbers = [number for cell in cells if (number := parse_number(cell)) is not None]
    is_strong = bool(numbers) and statistics.median(numbers) > _MOST_CHLORINE_MG_L and label_of(name).unit != "ug/l"
    return is_strong or any(
        words.IONS.match(each) == EXACT or words.CHLORINE_NAMED.mentioned(each) for each in neighbours
    )


def _find_parameters(fields: list[Field], options: SampleOptions, knows: Knows) -> None:
    """The column that names each row's quantity, unless the columns name their own."""
    own = [each for each in fields if each.is_numeric and role_of(each.name) in (("chlorine", EXACT), ("thm", EXACT))]
    if own or any(each.role == "parameter" for each in fields):
        return

    def merit(each: Field) -> tuple[int, bool, int]:
        names = [text_of(cell) for cell in each.cells.values[:_MOST_PARAMETERS] if is_word(cell)]
        header = words.PARAMETER.match(each.own)
        named = sum(_names_quantity(name, options, knows, bool(header)) for name in names)
        return named, header == EXACT, len(names)

    texts = [each for each in fields if not each.role and each.cells.share(is_word) > 0.5]
    merits = {each: merit(each) for each in texts if not words.REMARK.mentioned(each.own)}
    if merits and any(merits[best := max(merits, key=merits.__getitem__)][:2]):
        best.role = "parameter"


def _names_quantity(name: str, options: SampleOptions, knows: Knows, is_expected: bool) -> bool:
    role, match = role_of(name)
    if options.role_for(name) in QUANTITIES:
        return True
    if role not in QUANTITIES or role == "temperature" or knows(name):
        return False
    is_tag = "_" in name or "." in name or known_site_in(name, knows)[0]
    return match == EXACT or is_expected or bool(is_tag) or not heading_of(name).doubt or "/" in label_of(name).unit


def _role(each: Field, knows: Knows) -> str:
    cells, header = each.cells, " ".join(each.levels)
    role, match = max(role_of(each.own), role_of(header), key=lambda found: found[1])
    if all(map(is_blank, cells.values[:20])) and len(cells.values) <= 20:
        each.reason = "empty"
        return role if role == "site" and match == EXACT else "unused"
    if each.is_numeric and knows(each.own) and match < EXACT:
        return "value"
    if when := _when_role(each, role, match):
        return when
    if role in ("site", "campaign") and (match == EXACT or not each.is_numeric) and not qualifying_role(each.own):
        return role if role == "site" or match == EXACT else ""
    if words.DETECTION_LIMIT.mentioned(each.own) and re.search("limit|level", fold(each.own)) and not each.is_numeric:
        if cells.share(unit_of) > 0.5:
            each.reason = UNIT_OF_LIMIT
            return "unused"
        if (
            cells.share(words.DETECTION_LIMIT.mentioned) == 1
            and words.STATUS.mentioned(each.own)
            and not cells.share(is_measurement)
        ):
            each.reason = "the kind of a limit"
            return "unused"
    if (role == "unit" or words.UNIT.match(each.own)) and not each.is_numeric:
        return "unit"
    if cells.share(lambda cell: cell in _SIGNS or is_missing(cell)) == 1:
        return "flag"
    spelt = {fold(text_of(cell)) for cell in cells.some}
    if "eq" in spelt and spelt <= {"eq", "lt", "gt"}:
        return "flag"
    if _TROUBLE.mentioned(each.own) and "0" in spelt and all(map(str.isdigit, spelt)):
        return "status" if len(spelt) > 1 else ""
    is_coded = (
        cells.share(lambda cell: not is_measurement(cell) or is_word(cell) or fold(text_of(cell)) in ("u", "nd")) > 0.5
    )
    is_binary = {text_of(cell) for cell in cells.some} <= {"0", "1", "192"}
    qualifying = qualifying_role(each.own)
    if each.is_numeric and words.DETECTION_LIMIT.match(each.own) and not (is_binary and words.FLAG.mentioned(each.own)):
        return "limit" if not is_coded else "flag"
    if qualifying == "status" and words.SITE.mentioned(each.own) and not each.is_numeric:
        return ""  # "Site type" describes the site
    is_named = role in (*QUANTITIES, "value") and match == EXACT
    if (
        qualifying
        and not is_named
        and (is_coded or is_binary or not (heading_of(header).quantity or heading_of(header).unit))
    ):
        return (
            ""
            if words.DESCRIPTIVE.mentioned(each.own)
            and qualifying != "remark"
            and words.FLAG.match(each.own) != EXACT
            and not re.search("lab", fold(each.own))
            else qualifying
        )
    codes = {text_of(cell) for cell in cells.some}
    is_unnamed = not (role or heading_of(header).quantity or heading_of(header).unit or each.when or each.unit)
    if is_unnamed and each.own[:1].isalpha() and codes == {"0", "1"}:
        return "status" if fold(each.own).rstrip("?") == "use" else ""
    if (
        fold(each.own) == "code"
        and 1 < len(codes) < len(cells.some)
        and all(len(code) < 2 and not knows(code) for code in codes)
    ):
        return "status"
    if (
        words.SAMPLE_ID.match(each.own) == EXACT
        or words.MAYBE_SITE.match(each.own) == EXACT
        or fold(each.own) in ("sample", "#", "probe")
    ):
        return "sample_id"
    if each.is_numeric or (
        is_named
        and (
            cells.share(is_measurement)
            or not names_kind(" ".join(map(text_of, cells.some[:5])))
            and not any(is_telling(text_of(cell)) for cell in cells.some[:5])
        )
    ):
        return "value"
    if cells.share(lambda cell: "/" in (unit_of(cell) or "")) > 0.5 and not words.DETECTION_LIMIT.mentioned(header):
        return "unit"
    if cells.share(lambda cell: knows(text_of(cell))) > 0.5:
        return "site"
    if cells.share(is_measurement) and heading_with_site(header, knows).quantity not in ("", OTHER):
        return "value"
    return "status" if names_kind(each.own) else ""


def _when_role(each: Field, role: str, match: int) -> str:
    cells, header = each.cells, " ".join(each.levels)
    if cells.share(lambda cell: _HALVES.fullmatch(fold(text_of(cell))) or is_missing(cell)) == 1:
        return "am_pm"
    if cells.share(lambda cell: zone_in(text_of(cell)) == fold(text_of(cell))) == 1 or (
        "zone" in fold(header) and role != "site" and re.search("time|tz", fold(header))
    ):
        return "zone"
    dates, clocks = (cells.share(lambda cell, kind=kind: stamp_role(cell) == kind) for kind in ("date", "time"))  # type: ignore[misc]
    counted = cells.share(
        lambda cell: re.fullmatch(r"\d{1,4}(?:\.0)?[年月日時分]?|\d\d?(?:st|nd|rd|th)", fold(text_of(cell)))
    )
    days = cells.share(
        lambda cell: re.fullmatch(r"(?:[012]?\d|3[01])(?:\.0|日|st|nd|rd|th)?(?: ?\(\w+\))?", fold(text_of(cell)))
    )
    others = cells.share(lambda cell: is_word(cell) and not is_month(cell))
    part = calendar_part(each.own)
    if part == "minute" and not counted:
        return ""  # a minimum
    if (part == "day" or (role, match) == ("date", EXACT)) and days and days + others >= 0.9:
        return "day"
    if (
        not dates
        and cells.share(is_month) > 0.5
        and (part == "month" or role in ("", "date") and not words.CAMPAIGN.match(header))
    ):
        return "month"
    if part and (counted or part == "year"):
        return part
    if words.LATER.mentioned(header) and not words.SAMPLING.mentioned(header) and dates + clocks > 0.5:
        each.reason = _LATER
        return "unused"
    if role in ("date", "datetime", "time", "hour") and match == EXACT:
        has_digits = cells.share(lambda cell: any(map(str.isdigit, text_of(cell))))
        if role == "time" and each.unit in ("h", "min", "s", "d"):
            return "hour"
        return role if has_digits else ""
    if (
        role in ("date", "datetime")
        and cells.share(parse_stamp) > 0.5
        or dates > 0.5
        and role not in ("site", "campaign")
    ):
        return "date"
    return "time" if clocks > 0.5 and role not in ("site", "campaign") else ""


def _settle_calendar(fields: list[Field]) -> None:
    """A whole date outranks its parts, and a column named for the purpose outranks one that only looks right."""

    def having(*roles: str) -> list[Field]:
        return [each for each in fields if each.role in roles]

    for roles in (("date", "datetime"), ("time",)):
        found = having(*roles)
        best = [each for each in found if each.is_given] or [
            each for each in found if EXACT in (role_of(each.own)[1], role_of(" ".join(each.levels))[1])
        ]
        best = best or [each for each in found if words.SAMPLING.mentioned(each.name)]
        for each in found if best else ():
            if each not in best:
                each.drop(f"{best[0].shown} gives the {roles[0]}")
    if any(each.is_given for each in having("datetime")):
        for each in having("time"):
            each.role = each.role if each.is_given else "unused"
    for each in having("minute"):
        if not having("hour") and not each.is_given:
            each.role = "value" if fold(each.own) == "min" else "hour"
    if having("date", "datetime"):
        for each in having("day"):
            each.drop("the date is given whole")
