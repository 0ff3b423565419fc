"""Decide which column of a sample table plays which role."""

from collections.abc import Sequence

from wq_trace.errors import InputError
from wq_trace.reading.cells import Cell, Row, shown, text_of
from wq_trace.reading.dates import parse_stamp
from wq_trace.reading.headers import EXACT, PARTLY, Headed, columns_named, label_of, unit_of
from wq_trace.samples.records import Account, SampleOptions
from wq_trace.samples.sites import SiteFinder
from wq_trace.samples.vocabulary import FREE, MEANINGS, NODE, TOTAL, VALUE
from wq_trace.wording import some_of

WHEN = ("hour", "date", "time", "datetime")
MEASURES = ("chlorine", "thm", "temperature")
# "Chlorine at site" is chlorine, and "Elapsed time" is not a time of day.
_PRECEDENCE = ("thm", "chlorine", "temperature", "datetime", "date", "hour", "time", "campaign", "site")


def role_of(cell: Cell) -> tuple[str, int]:
    """A header's role and how well it matches; ("", 0) for none."""
    if not isinstance(cell, str) or not cell:
        return "", 0
    label = label_of(cell)
    if label.words == ("t",) and label.unit:
        return "temperature" if label.unit in ("C", "F", "K") else "hour", EXACT
    if label.words in (("id",), ("name",), ("sample", "name")):
        return "site", PARTLY
    role, match = max(((role, MEANINGS[role].match(cell)) for role in _PRECEDENCE), key=lambda found: found[1])
    if role == "chlorine" and label.words in (("cl",), ("residual",)):
        match = PARTLY  # may be chloride, or the error of a fit
    if role == "time" and label.unit in ("h", "min", "s", "d"):
        role = "hour"
    if not match and (VALUE.match(cell) or "/" in (unit_of(cell) or "")):
        return "value", VALUE.match(cell) or PARTLY
    return (role, match) if match else ("", 0)


def is_date(cell: Cell) -> bool:
    stamp = None if text_of(cell).isdigit() else parse_stamp(cell)
    return stamp is not None and bool(stamp.days)


def header_score(row: Row, options: SampleOptions, sites: SiteFinder) -> float:
    """Above 0 for a row that could head samples. A title has fewer cells, and a row of data has fewer roles."""
    if row.filled < 2:
        return 0
    roles: dict[str, int] = {}
    for role, match in map(role_of, row.cells[:500]):
        roles[role] = max(match, roles.get(role, 0))
    roles |= {role: 2 * EXACT for role, name in (options.columns or {}).items() if columns_named(row, name)}
    roles.pop("", None)
    known_sites = sum(sites.knows(text_of(cell)) for cell in row.cells[:500] if cell != "")
    if not (max(roles.values(), default=0) >= EXACT or len(roles) > 1 or known_sites == row.filled):
        return 0
    return 3 * sum(roles.values()) + min(row.filled, 20)


def assign_roles(
    headed: Headed, options: SampleOptions, sites: SiteFinder, named: dict[str, str]
) -> dict[str, list[int]]:
    """The candidate columns of each role. Those that the user `named` are certain."""
    given = {role: headed.column(name, "columns") for role, name in named.items()}
    if len(set(given.values())) < len(given):
        raise InputError(f"{headed.table.name}: one column is given two roles.", "columns", code="bad-setting")
    found: dict[str, list[int]] = {}
    for column, cell in enumerate(headed.header.cells):
        role, match = role_of(cell)
        if role and role not in given and column not in given.values():
            is_site_name = match < EXACT and sites.knows(text_of(cell))
            if not is_site_name and (match == EXACT or role not in WHEN or _holds_times(headed, column, role)):
                found.setdefault(role, []).append(column)
    if "datetime" in given:
        found.pop("date", None), found.pop("time", None)
    elif "date" in given or "time" in given:
        found.pop("datetime", None)
    return found | {role: [column] for role, column in given.items()}


def _holds_times(headed: Headed, column: int, role: str) -> bool:
    cells = [cell for row in headed.body[:50] if (cell := row.at(column)) != ""]
    if role == "hour":
        return label_of(text_of(headed.header.at(column))).words[-1] != "h"
    return 2 * sum(parse_stamp(cell) is not None for cell in cells) > len(cells)


def one_column(headed: Headed, role: str, columns: Sequence[int]) -> int:
    """The best of the candidates, where there is one."""
    filled = [column for column in columns if any(row.at(column) != "" for row in headed.body)] or columns[:1]
    top = max(role_of(headed.header.at(column))[1] for column in filled)
    best = [column for column in filled if role_of(headed.header.at(column))[1] == top]
    if role == "campaign" or all(headed.cells(column) == headed.cells(best[0]) for column in best[1:]):
        return best[0]
    place, names = headed.table.place(headed.header.line), some_of([headed.name_of(column) for column in best])
    raise InputError(f"{place}: the {role} could be any of {names}. Name one.", "columns", code="which-column")


def site_column(headed: Headed, columns: Sequence[int], sites: SiteFinder) -> int:
    """Tables often have a code, a name and a node. The one that the network knows best serves."""

    def merit(column: int) -> tuple[int, bool, int, int]:
        names = [text_of(cell) for cell in headed.cells(column) if cell != ""]
        known = set(filter(sites.knows, set(names)))
        header = headed.header.at(column)
        match = role_of(header)[1] if label_of(text_of(header)).words != ("id",) else 0
        # A row number called "ID" matches numbered nodes by chance.
        return sum(name in known for name in names) * (match == EXACT), bool(names), match, NODE.match(header)

    return max(columns, key=merit)


def chosen_chlorine(names: Sequence[Cell], options: SampleOptions, place: str, account: Account) -> list[Cell]:
    """Those of the names that are the kind of chlorine to be read."""
    total = [name for name in names if TOTAL.match(name) and not FREE.match(name)]
    free = [name for name in names if FREE.match(name)]
    plain = [name for name in names if name not in total and name not in free]
    rivals = free or [name for name in plain if role_of(name)[1] == EXACT]
    if options.chlorine is None:
        if total and rivals:
            message = f"{place}: both {shown(rivals[0])} and {shown(total[0])} are given. Choose one."
            raise InputError(message, "chlorine=free", "chlorine=total", code="free-or-total")
        if total:
            account.warn("total-chlorine", f"{shown(total[0])} includes chloramines. It was read as chlorine.")
        return total or free + plain
    wanted = (free if options.chlorine == "free" else total) or plain
    if names and not wanted:
        message = f"{place}: {options.chlorine} chlorine was asked for, but there is only {shown(names[0])}."
        raise InputError(f"{message} Leave the choice out to read that.", "chlorine", code="free-or-total")
    return wanted
