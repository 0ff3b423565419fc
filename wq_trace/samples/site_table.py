"""Read the table that gives each sampling site a node or coordinates."""

from collections.abc import Mapping
from typing import NamedTuple

from wq_trace.errors import InputError
from wq_trace.reading.cells import Row, shown, text_of, trim
from wq_trace.reading.headers import EXACT, Headed, Meaning, find_header
from wq_trace.reading.numbers import decimal_marks, parse_number
from wq_trace.reading.table import TableSource, read_tables
from wq_trace.samples.vocabulary import NODE, SITE

_COORDINATE = "coord coordinate koordinate coordonnee coordenada m ft utm 座標"
_PLANE = (
    Meaning("x xcoord easting east rechtswert ostwert", _COORDINATE),
    Meaning("y ycoord northing north hochwert nordwert", _COORDINATE),
)
_DEGREES = (Meaning("longitude lon lng long longitud 経度"), Meaning("latitude lat latitud 緯度"))
_LARGEST_COORDINATE = 1e12


class Place(NamedTuple):
    node: str = ""
    point: tuple[float, float] | None = None
    in_degrees: bool = False


def read_places(
    source: TableSource | Mapping[str, str], encoding: str | None, decimal: str | None
) -> tuple[dict[str, Place], list[str]]:
    """The place of each site, and notes on how they were read."""
    if isinstance(source, Mapping):
        return {trim(text_of(site)): Place(trim(text_of(node))) for site, node in source.items()}, []
    try:
        tables = list(read_tables(source))
        if encoding and "guessed" in " ".join(tables[0].notes):
            tables = list(read_tables(source, encoding))
    except InputError:
        if not encoding:
            raise
        tables = list(read_tables(source, encoding))
    for table in tables:
        if headed := find_header(table, _score):
            return _places(headed, decimal)
    raise InputError(
        f"{tables[0].place(tables[0].rows[0].line)}: the table of sites has no header that is recognised. "
        "Head its columns site,node or site,x,y."
    )


def _axes(header: Row) -> tuple[list[int], bool]:
    for meanings in (_PLANE, _DEGREES):
        x, y = (meaning.best(header.cells) for meaning in meanings)
        if x and y and x[0] != y[0]:
            return [x[0], y[0]], meanings is _DEGREES
    return [], False


def _score(row: Row) -> float:
    found = max(map(NODE.match, row.cells)) + EXACT * len(_axes(row)[0])
    return found + max(map(SITE.match, row.cells)) + row.filled if found and row.filled > 1 else 0


def _places(headed: Headed, decimal: str | None) -> tuple[dict[str, Place], list[str]]:
    table, header = headed.table, headed.header
    node = next(iter(NODE.best(header.cells)), None)
    axes, in_degrees = _axes(header)
    rest = [column for column, cell in enumerate(header.cells) if cell != "" and column not in (node, *axes)]
    if not rest:
        raise InputError(f"{table.place(header.line)}: the table of sites has no column of sites. Add one headed site.")
    site = max(rest, key=lambda column: SITE.match(header.at(column)))
    marks = decimal_marks(table, ([(row.line, row.at(axis)) for row in headed.body] for axis in axes), decimal)
    places: dict[str, Place] = {}
    for row in headed.body:
        name, place = text_of(row.at(site)), Place(text_of(row.at(node)))
        if misfit := headed.misfit(row):
            raise InputError(f"{table.place(row.line)}: {misfit}.")
        if not place.node and any(row.at(axis) != "" for axis in axes):
            x, y = (parse_number(row.at(axis), mark) for axis, mark in zip(axes, marks, strict=True))
            if x is None or y is None or max(abs(x), abs(y)) > _LARGEST_COORDINATE:
                written = " and ".join(shown(row.at(axis)) for axis in axes)
                raise InputError(f"{table.place(row.line)}: {written} are not coordinates. Give two plain numbers.")
            place = Place("", (x, y), in_degrees)
        if name and place != Place() and places.setdefault(name, place) != place:
            raise InputError(f"{table.place(row.line)}: site {shown(name)} already has another place. Keep one.")
    by = " and ".join(headed.name_of(column) for column in (node, *axes) if column is not None)
    return places, [f"Sites: {len(places):,} in {table.name}, named in {headed.name_of(site)} and placed by {by}."]
