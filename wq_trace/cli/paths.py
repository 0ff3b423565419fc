"""The command `paths`."""

from enum import StrEnum
from itertools import groupby
from typing import TYPE_CHECKING, Annotated, Any

import typer

import wq_trace
from wq_trace.cli.app import RUN_OPTIONS, NetworkFile, command
from wq_trace.cli.terminal import notices_in, number, say, say_table, warn
from wq_trace.report.folder import json_text
from wq_trace.report.words import basis_in_words
from wq_trace.wording import count_of, percent, some_of

if TYPE_CHECKING:
    import pandas as pd

    from wq_trace.simulation.routes import Paths

_NODES_SHOWN = 9


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


@command(RUN_OPTIONS)
def paths(
    network: NetworkFile,
    to: Annotated[
        list[str] | None, typer.Option(metavar="NODE", help="Where the water arrives. Repeat for a table by site.")
    ] = None,
    from_node: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="NODE", help="Only routes from here. Without --to: where the water from here goes."
        ),
    ] = None,
    top: Annotated[int, typer.Option(metavar="N", help="How many routes to list.")] = 20,
    output: Annotated[Format, typer.Option("--format")] = Format.TABLE,
    **settings: Any,
) -> None:
    """List the routes by which water reaches a node, largest share first."""
    from wq_trace.commands.paths import paths_to_each, site_table
    from wq_trace.report.tables import csv_text

    if not to:
        if from_node is None:
            raise wq_trace.InputError("Give --to NODE for where its water came from, or --from NODE for where it goes.")
        _say_destinations(wq_trace.destinations(network, from_node, **settings), from_node, top, output)
        return
    study, encoding = settings.pop("study", None), settings.pop("encoding", None)
    found = paths_to_each(network, to, from_node, top, study, encoding, settings)
    warn(notice for each in found for notice in each.notices)
    several = len(found) > 1
    if output == Format.JSON:
        say(json_text([each.to_dict() for each in found] if several else found[0].to_dict()).rstrip())
    elif output == Format.CSV:
        say(csv_text(site_table(found) if several else _flat(found[0].paths)).rstrip())
    elif several:
        times = ([number(age) for age in (each.mean_age_h, each.min_age_h, each.max_age_h)] for each in found)
        rows = ([each.node, _count(each), *ages] for each, ages in zip(found, times, strict=True))
        say_table(["Site", "Paths", "Mean h", "Quickest h", "Slowest h"], rows)
    else:
        _say_paths(found[0])


def _say_destinations(table: "pd.DataFrame", origin: str, top: int, output: Format) -> None:
    from wq_trace.report.tables import csv_text

    warn(notices_in(table.attrs))
    if output == Format.JSON:
        say(json_text({"from": origin, "destinations": table.to_dict("records")}).rstrip())
    elif output == Format.CSV:
        say(csv_text(table).rstrip())
    else:
        drawn = f"{table.drawn_l_s.sum():,.2f} L/s"
        say(f"Water from {origin} reaches {count_of(len(table), 'node')}, which draw {drawn} of it.")
        rows = (
            [row.node, percent(row.share), number(row.travel_time_h), number(row.drawn_l_s)]
            for row in table.head(top).itertuples()
        )
        say_table(["Node", "Of its water", "Hours", "Drawn L/s"], rows)


def _flat(paths: "pd.DataFrame") -> "pd.DataFrame":
    table = paths.drop(columns=["time_along_h", "chlorine_along_mg_l"])
    return table.assign(
        nodes=[" > ".join(nodes) for nodes in table.nodes],
        links=[" > ".join(links) for links in table.links],
        tank_hours=[_tank_hours(hours) for hours in table.tank_hours],
    )


def _tank_hours(hours: dict[str, float]) -> str:
    return "; ".join(f"{tank}: {time:.1f} h" for tank, time in hours.items())


def _count(found: "Paths") -> str:
    return "more than are listed" if found.path_count is None else f"{found.path_count:,}"


def _route(path: Any, largest: Any) -> str:
    """Long routes look alike at both ends, so show the pipes in which one departs from the largest."""
    if len(path.nodes) <= _NODES_SHOWN and (path.links == largest.links or path.nodes != largest.nodes):
        return " > ".join(path.nodes)
    usual = set(largest.links)
    detours = [next(run) for is_usual, run in groupby(path.links, usual.__contains__) if not is_usual]
    if detours and path.source == largest.source:
        return f"as 1, but turning into {'pipes' if detours[1:] else 'pipe'} {some_of(detours)}"
    return " > ".join([*path.nodes[:3], "…", *path.nodes[-4:]])


def _say_paths(found: "Paths") -> None:
    if found.paths.empty:
        say(f"No paths lead to {found.node}.")
        return
    slowest = "" if found.max_age_h is None else f", slowest {number(found.max_age_h)} h"
    say(f"Paths to {found.node}: {_count(found)}.", *basis_in_words(found.basis))
    say(f"Mean age {number(found.mean_age_h)} h; quickest {number(found.min_age_h)} h{slowest}.")
    if spread := found.age_distribution:
        say(f"Half the water is younger than {spread['median_h']:,.1f} h, and 90% than {spread['p90_h']:,.1f} h.")
    say("")
    rows = []
    for rank, path in enumerate(found.paths.itertuples(), 1):
        tanks = f"  (in {_tank_hours(path.tank_hours)})" if path.tank_hours else ""
        shares = (f"{100 * share:.3g}%" for share in (path.share, path.source_fraction))
        values = number(path.travel_time_h), number(path.chlorine_mg_l, 3), str(len(path.links))
        rows.append([str(rank), *shares, *values, _route(path, found.paths.iloc[0]) + tanks])
    say_table(["#", "Share", "Of source", "Hours", "Cl mg/L", "Links", "Route"], rows, text_columns=[6])
    left = 1 - found.listed_share
    if left > 1e-9:
        say("", f"Not listed: {percent(left)} of the water. --top lists more; --format csv gives every pipe and node.")
