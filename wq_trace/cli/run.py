"""The command `run`."""

from pathlib import Path
from typing import Any

import wq_trace
from wq_trace.cli.app import RUN_OPTIONS, UNITS, NetworkFile, Options, OutFolder, command
from wq_trace.cli.terminal import say, warn
from wq_trace.report.words import run_in_words

_FILES: Options = {
    "series": (bool, None, None, "Also write series.csv."),
    "no_map": (bool, None, None, "Skip map.html."),
    "figure": (str, "png|pdf", None, "Also draw the map for a report."),
    "geojson": (bool, None, None, "Also write nodes and links for a GIS."),
    "crs": (str, "EPSG:NUMBER", None, "The network's coordinate system. Implies --geojson."),
    "xlsx": (bool, None, None, "Also write results.xlsx."),
    "report": (bool, None, None, "Also write report.html and report.pdf, to hand over. --sites and --units imply it."),
    "sites": (Path, "FILE", None, "Table of named sites and their nodes, for the report, the map and nodes.csv."),
}


@command(_FILES | UNITS | RUN_OPTIONS)
def run(network: NetworkFile, out: OutFolder, **options: Any) -> None:
    """Map water age, chlorine and by-products at every node."""
    result = wq_trace.run(network, out=out, **options)
    warn(result.notices)
    where = f"Results are in {out}." + ("" if "no_map" in options else f" Open {out / 'map.html'}.")
    where += f" Hand over {out / 'report.pdf'}." * ("report.pdf" in result.summary["files"])
    say(*run_in_words(result.summary), where)
