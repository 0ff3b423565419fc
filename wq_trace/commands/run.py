"""Age, chlorine, THM and sources at every node."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.display_units import showing
from wq_trace.errors import InputError
from wq_trace.network import Network
from wq_trace.notices import Notice, as_json, flagged, gravest_first, warning
from wq_trace.progress import report_progress
from wq_trace.report.folder import FilePath, check_folder, replacing, write_json
from wq_trace.report.tables import write_csv
from wq_trace.report.workbook import MAX_SHEET_ROWS, summary_table, write_workbook
from wq_trace.settings import Study, resolve_settings
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.simulation.timing import Stopwatch
from wq_trace.site_names import naming, with_sites

_OPTIONAL_FILES = {"series.csv", "map.html", "map.png", "map.pdf", "nodes.geojson", "links.geojson", "results.xlsx"}
_OPTIONAL_FILES |= {"report.html", "report.pdf"}


def run(
    network: NetworkLike,
    *,
    out: FilePath | None = None,
    study: Study = None,
    encoding: str | None = None,
    series: bool = False,
    no_map: bool = False,
    figure: Literal["png", "pdf"] | None = None,
    geojson: bool = False,
    crs: str | None = None,
    xlsx: bool = False,
    report: bool = False,
    sites: FilePath | Mapping[str, str] | None = None,
    units: str | None = None,
    **settings: Any,
) -> Result:
    """Work out water quality, and write the result files if `out` names a folder.

    `settings` are the command's options, such as `source_chlorine=0.8` or `mode="steady"`. They beat the study.
    `crs` names the system of the network's coordinates, such as "EPSG:25832", and implies `geojson`.
    `sites` names places, and `units` is "si" or "us". Either implies the `report` to hand over.
    """
    if figure not in (None, "png", "pdf"):
        raise InputError(f"The figure's format is {figure!r}, but it must be png or pdf.", "figure", code="bad-setting")
    check_folder(out)
    stopwatch = Stopwatch("read", "hydraulics", "quality", "write")
    with stopwatch.timing("read"):
        resolved = resolve_settings(study, settings, encoding)
        model = load_network(network, encoding)
        named, unplaced = ({}, []) if sites is None else _named_sites(model, sites, encoding)
        places = None
        if geojson or crs is not None:
            from wq_trace.report.geojson import locate, write_geojson

            places = locate(model, crs)
    with naming(named), showing(units):
        result = simulate(model, resolved, stopwatch)
    if out is not None:
        series_rows = len(result.nodes) * (1 if result.frames is None else len(result.frames.hours))
        series_fits = series_rows <= MAX_SHEET_ROWS
        warnings = [*result.notices, *unplaced, *(places.notices if places else ())]
        if xlsx and series and not series_fits:
            text = f"The series has {series_rows:,} rows, too many for a sheet. It is only in series.csv."
            warnings.append(warning("series-too-long", text))
        result = replace(result, notices=gravest_first(warnings), summary=result.summary | as_json(warnings))
        report_progress("Writing the results")
        with replacing(out, _earlier_files(Path(out)), [network, study, sites]) as folder:
            with stopwatch.timing("write"), naming(named), showing(units):
                _write_files(result, folder, series, not no_map, figure)
                if places:
                    write_geojson(folder, model, result.nodes, result.links, places)
                if xlsx:
                    _write_workbook(result, folder, series and series_fits)
                if report or units or sites is not None:
                    from wq_trace.report.handover.run import write_run_report

                    write_run_report(result, folder, named)
            result.summary["files"] = sorted(path.name for path in folder.iterdir())
            write_json(folder / "summary.json", result.summary)
    return result


def _named_sites(
    network: Network, sites: FilePath | Mapping[str, str], encoding: str | None
) -> tuple[dict[str, str], list[Notice]]:
    from wq_trace.samples.account import Account
    from wq_trace.samples.options import SampleOptions
    from wq_trace.samples.site_table import read_places
    from wq_trace.samples.sites import SiteFinder

    account, names = Account("The table of sites"), list(read_places(sites, encoding, None)[0])
    nodes, unplaced = SiteFinder(network, SampleOptions(encoding=encoding, sites=sites)).locate(names, account)
    text = "The report leaves out {count} with no place in the network: {names}."
    missing = flagged("unknown-sites", list(unplaced), text, "sites", noun="site")
    return {name: nodes[name] for name in names if name in nodes}, [*account.notices, *missing]


def _write_files(result: Result, folder: Path, series: bool, with_map: bool, figure: str | None) -> None:
    for name in ("nodes", "links", "sources"):
        write_csv(folder / f"{name}.csv", with_sites(getattr(result, name)))
    if series:
        write_csv(folder / "series.csv", result.series_parts())
    if with_map:
        from wq_trace.report.map_page import map_html

        (folder / "map.html").write_text(map_html(result), encoding="utf-8")
    if figure:
        from wq_trace.report.figure import save_figure

        save_figure(result, folder / f"map.{figure}")


def _write_workbook(result: Result, folder: Path, series: bool) -> None:
    # The timings are not final until this file is written.
    summary = summary_table({name: value for name, value in result.summary.items() if name != "timing_s"})
    sheets = {"summary": summary, "nodes": with_sites(result.nodes), "links": result.links, "sources": result.sources}
    write_workbook(folder / "results.xlsx", sheets | ({"series": result.series_parts()} if series else {}))


def _earlier_files(folder: Path) -> Iterable[str]:
    """What an earlier run wrote here. Left beside new tables, its map would pass for theirs."""
    try:
        return _OPTIONAL_FILES & set(json.loads((folder / "summary.json").read_text(encoding="utf-8"))["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return ()
