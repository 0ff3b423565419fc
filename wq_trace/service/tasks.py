"""The jobs. Each runs in a worker, writes its files into `scratch/out`, and returns what the database keeps."""

import hashlib
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import wq_trace
from wq_trace.commands.calibrate import calibrate_read
from wq_trace.fitting.calibrating import Method
from wq_trace.fitting.candidates import file_groups
from wq_trace.network.model import Network
from wq_trace.progress import report_progress
from wq_trace.report.folder import plain
from wq_trace.report.geojson import locate, write_geojson
from wq_trace.report.tables import write_csv
from wq_trace.report.workbook import summary_table, write_workbook
from wq_trace.reviews.quantities import all_results
from wq_trace.samples import Samples
from wq_trace.service import views
from wq_trace.service.reading import columns_of, inside, load_network, load_samples, write_compact
from wq_trace.settings import Settings, resolve_settings, study_text
from wq_trace.settings.schema import CalibrationRecord
from wq_trace.simulation.result import Result

_SERIES_ROWS = 1_000_000  # A spreadsheet holds no more. Beyond it, the series route gives one node at a time.


def opened(files: Path, request: dict[str, Any]) -> tuple[Network, Settings]:
    report_progress("Reading the network")
    return load_network(files / request["network"]["id"], request["network"]), resolve_settings(
        None, request["settings"]
    )


def outcome(out: Path, summary: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """Call this before writing files that are not for download."""
    used = {"version": wq_trace.__version__, "settings": settings.model_dump(mode="json")}
    return {"summary": plain(summary), "files": sorted(path.name for path in out.iterdir()), "provenance": used}


def run(files: Path, scratch: Path, request: dict[str, Any]) -> dict[str, Any]:
    network, settings = opened(files, request)
    out = scratch / "out"
    places = locate(network, request["network"].get("crs"))
    result = wq_trace.run(network, study=settings, out=out)
    if request["asked"].get("report"):
        _hand_over(result, out, request["sites"])
    write_geojson(out, network, result.nodes, result.links, places)
    if places.notices:  # They concern only those who take the GeoJSON, so they go with it and not on the map.
        (out / "geojson-notes.txt").write_text(
            "".join(f"{each.message}\n" for each in places.notices), encoding="utf-8"
        )
    hours = [0.0] if result.frames is None else result.frames.hours
    if 1 < len(hours) <= _SERIES_ROWS / len(result.nodes):
        write_csv(out / "series.csv", result.series_parts())
    kept = outcome(out, result.summary, settings.model_copy(update={"mode": result.mode})) | {"hours": hours}
    write_compact(out / "nodes.json", {"columns": columns_of(result.nodes)})
    write_compact(out / "view.json", views.run_view(result))
    _save_series(result, len(hours), out / "series.npy")
    return kept


def _hand_over(result: Result, out: Path, sites: dict[str, str]) -> None:
    from wq_trace.report.figure import save_figure
    from wq_trace.report.handover.run import write_run_report

    report_progress("Writing the report")
    write_run_report(result, out, sites)
    save_figure(result, out / "map.png")
    named = pd.DataFrame(list(sites.items()), columns=["site", "node"], dtype=str).merge(result.nodes)
    sheets = {"summary": summary_table(result.summary), **({"sites": named} if sites else {})}
    write_workbook(
        out / "results.xlsx", sheets | {name: getattr(result, name) for name in ("nodes", "links", "sources")}
    )


def _save_series(result: Result, count: int, path: Path) -> None:
    """[time, quantity, node], written a frame at a time."""
    with path.open("wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (count, len(result.quantities), len(result.nodes))}
        np.lib.format.write_array_header_1_0(file, header)
        for position in range(count):
            frame = (
                result.nodes[list(result.quantities)].to_numpy().T
                if result.frames is None
                else result.frames.read(position)
            )
            file.write(frame.astype("<f4").tobytes())


def with_samples(
    files: Path, request: dict[str, Any], for_review: bool = False
) -> tuple[Network, Settings, list[Samples]]:
    """The settings hold each campaign's conditions."""
    network, settings = opened(files, request)
    read = []
    conditions: dict[str, Any] = {}
    seen: Counter[str] = Counter()
    for campaign in request["campaigns"]:
        if settings.is_chloramine:
            campaign = campaign | {"reading": {"chlorine": "total"} | campaign["reading"]}
        samples = load_samples(files / campaign["id"], campaign, network, for_review)
        seen[campaign["name"]] += 1
        name = campaign["name"] + f" ({seen[campaign['name']]})" * (seen[campaign["name"]] > 1)
        renamed = {"campaign": {Path(campaign["file"]).stem: name}}
        table, over_range = samples.table.replace(renamed), samples.over_range.replace(renamed)
        read.append(replace(samples, table=table, over_range=over_range))
        counted = all_results(read[-1]) if for_review else table
        conditions |= dict.fromkeys(counted.campaign.unique(), campaign["conditions"])
    conditions |= request["settings"].get("campaigns", {})
    return network, resolve_settings(settings, {"campaigns": conditions}), read


def calibrate(files: Path, scratch: Path, request: dict[str, Any]) -> dict[str, Any]:
    (network, settings, read), method = with_samples(files, request), request["method"]
    groups = method["pipe_groups"] or file_groups(network, method["group_by"])
    chosen = Method(method["model"], method["folds"], method["robust"], groups, tuple(method["inlets"]))
    chosen = replace(chosen, rounds=method.get("rounds", "auto"), thm_law=method.get("thm_law", "auto"))
    if earlier := request.get("earlier"):
        chosen = replace(chosen, earlier=CalibrationRecord.model_validate(earlier))
    out = scratch / "out"
    calibration = calibrate_read(network, settings, read, chosen, out)
    kept = _with_study(out, calibration.fit, calibration.study)
    kept["summary"]["site_table"] = plain(calibration.sites.to_dict("records"))
    return kept


def _with_study(out: Path, summary: dict[str, Any], settings: Settings) -> dict[str, Any]:
    kept = outcome(out, summary, settings)
    kept["provenance"]["sha256"] = hashlib.sha256((out / "study.toml").read_bytes()).hexdigest()
    return kept


def study(folder: Path, name: str) -> dict[str, Any]:
    with inside(folder):
        settings = resolve_settings(name)
    (folder / "out").mkdir()
    (folder / "out" / "study.toml").write_text(study_text(settings), encoding="utf-8")
    return _with_study(folder / "out", {}, settings)


def bottles(folder: Path, name: str) -> dict[str, Any]:
    with inside(folder):
        fitted = wq_trace.bottles(name, folder / "out")
    return _with_study(folder / "out", fitted.fit, fitted.study)
