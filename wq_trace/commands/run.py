"""Age, chlorine, THM and sources at every node."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.errors import InputError
from wq_trace.progress import report_progress
from wq_trace.report.folder import FilePath, check_folder, replacing, write_json
from wq_trace.report.tables import write_csv
from wq_trace.settings import Study, resolve_settings
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.simulation.timing import Stopwatch

_OPTIONAL_FILES = {"series.csv", "map.html", "map.png", "map.pdf"}


def run(
    network: NetworkLike,
    *,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    series: bool = False,
    no_map: bool = False,
    figure: Literal["png", "pdf"] | None = None,
    **settings: Any,
) -> Result:
    """Work out water quality, and write the result files if `out` names a folder.

    `settings` are the command's options, such as `source_chlorine=0.8` or `mode="steady"`. They beat the study.
    """
    if figure not in (None, "png", "pdf"):
        raise InputError(f"--figure is {figure!r}, but it must be png or pdf.")
    check_folder(out)
    stopwatch = Stopwatch("read", "hydraulics", "quality", "write")
    with stopwatch.timing("read"):
        resolved = resolve_settings(study, settings)
        model = load_network(network, encoding)
    result = simulate(model, resolved, stopwatch)
    if out is not None:
        report_progress("Writing the results")
        with replacing(out, _earlier_files(Path(out)), [network, study]) as folder:
            with stopwatch.timing("write"):
                _write_files(result, folder, series, not no_map, figure)
            result.summary["files"] = sorted(path.name for path in folder.iterdir())
            write_json(folder / "summary.json", result.summary)
    return result


def _write_files(result: Result, folder: Path, series: bool, with_map: bool, figure: str | None) -> None:
    for name in ("nodes", "links", "sources"):
        write_csv(folder / f"{name}.csv", getattr(result, name))
    if series:
        write_csv(folder / "series.csv", result.series_parts())
    if with_map:
        from wq_trace.report.map_page import map_html

        (folder / "map.html").write_text(map_html(result), encoding="utf-8")
    if figure:
        from wq_trace.report.figure import save_figure

        save_figure(result, folder / f"map.{figure}")


def _earlier_files(folder: Path) -> Iterable[str]:
    """What an earlier run wrote here. Left beside new tables, its map would pass for theirs."""
    try:
        return _OPTIONAL_FILES & set(json.loads((folder / "summary.json").read_text(encoding="utf-8"))["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return ()
