"""The command `run`."""

from typing import Any

import wq_trace
from wq_trace.cli.app import RUN_OPTIONS, NetworkFile, Options, OutFolder, command
from wq_trace.cli.terminal import say, warn
from wq_trace.report.words import run_in_words

_FILES: Options = {
    "series": (bool, None, None, "Also write series.csv."),
    "no_map": (bool, None, None, "Skip map.html."),
    "figure": (str, "png|pdf", None, "Also draw the map for a report."),
    "geojson": (bool, None, None, "Also write nodes and links for a GIS."),
    "crs": (str, "EPSG:NUMBER", None, "The network's coordinate system. Implies --geojson."),
    "xlsx": (bool, None, None, "Also write results.xlsx."),
}


@command(_FILES | RUN_OPTIONS)
def run(network: NetworkFile, out: OutFolder, **options: Any) -> None:
    """Map water age, chlorine and THM at every node."""
    result = wq_trace.run(network, out=out, **options)
    warn(result.notices)
    where = f"Results are in {out}." + ("" if "no_map" in options else f" Open {out / 'map.html'}.")
    say(*run_in_words(result.summary), where)
