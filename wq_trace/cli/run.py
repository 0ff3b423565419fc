"""The command `run`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import wq_trace
from wq_trace.cli.app import NetworkFile, OutFolder, app, with_settings
from wq_trace.cli.terminal import say, warn
from wq_trace.report.words import run_in_words

if TYPE_CHECKING:
    pass


@app.command()
@with_settings
def run(
    network: NetworkFile,
    out: OutFolder,
    series: Annotated[bool, typer.Option("--series", help="Also write series.csv.")] = False,
    no_map: Annotated[bool, typer.Option("--no-map", help="Skip map.html.")] = False,
    figure: Annotated[str | None, typer.Option(metavar="png|pdf", help="Also draw the map for a report.")] = None,
    geojson: Annotated[bool, typer.Option("--geojson", help="Also write nodes and links for a GIS.")] = False,
    crs: Annotated[
        str | None, typer.Option(metavar="EPSG:NUMBER", help="The network's coordinate system. Implies --geojson.")
    ] = None,
    xlsx: Annotated[bool, typer.Option("--xlsx", help="Also write results.xlsx.")] = False,
    **settings: Any,
) -> None:
    """Map water age, chlorine and THM at every node."""
    files: dict[str, Any] = {"series": series, "no_map": no_map, "figure": figure, "geojson": geojson, "xlsx": xlsx}
    result = wq_trace.run(network, out=out, crs=crs, **files, **settings)
    warn(result.notices)
    say(*run_in_words(result.summary), f"Results are in {out}." + ("" if no_map else f" Open {out / 'map.html'}."))
