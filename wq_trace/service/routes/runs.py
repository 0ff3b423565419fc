"""Runs, and the questions that can be put to one."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from fastapi import APIRouter, Query
from fastapi.responses import FileResponse, Response

from wq_trace.display_units import showing
from wq_trace.report.comparison import Side, changes_in_words, write_comparison
from wq_trace.report.folder import plain
from wq_trace.service import schemas
from wq_trace.service.context import Context, Service
from wq_trace.service.naming import run_name
from wq_trace.service.problems import Problem
from wq_trace.service.records import Item
from wq_trace.service.register import nodes_of
from wq_trace.service.routes.results import add_result_routes
from wq_trace.settings import Settings, resolve_settings
from wq_trace.site_names import by_node

router = APIRouter(tags=["runs"])
add_result_routes(router, "run", "runs")
Hour = Annotated[float | None, Query(ge=0, le=87_600, description="Default: over the cycle, or the last day.")]
_COMPARED = (
    *("age_h", "chlorine_mg_l", "thm_ug_l", "haa5_ug_l"),
    *("age_max_h", "chlorine_min_mg_l", "thm_max_ug_l", "haa5_max_ug_l"),
)
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def stored_settings(settings: Settings, study: Settings | None = None) -> dict[str, Any]:
    """A campaign's conditions are applied here, once, so that they cannot beat the request's settings later."""
    resolved = resolve_settings(study, settings.model_dump(exclude_unset=True))
    return resolved.model_dump(mode="json", exclude_unset=True, exclude={"campaign"})


def study_of(service: Service, origin: Item) -> Settings:
    """The settings of a run, a calibration or a study."""
    if origin.kind == "run":
        return resolve_settings(None, origin.request["settings"])
    study = resolve_settings(service.path(origin, "study.toml"))
    if origin.kind == "calibration" and study.calibration is None and origin.outcome:
        return study.with_record_of(origin.outcome["summary"])  # Earlier versions kept the verdict out of the study.
    return study


@router.post("/networks/{network_id}/runs", status_code=202)
def start_run(service: Context, network_id: str, run: schemas.NewRun) -> schemas.Result:
    inputs, asked = [service.store.get(network_id, "network")], run.model_dump(mode="json", exclude_unset=True)
    kinds = [kind for kind in ("calibration", "study", "run") if asked.get(f"{kind}_id")]
    if len(kinds) > 1:
        raise Problem("input_refused", f"A run starts from one thing, but a {' and a '.join(kinds)} are given.")
    origin = study = None
    if kinds == ["run"]:  # also one that failed or was cancelled
        origin = service.store.get(asked["run_id"], "run")
        if origin.network_id != network_id:
            raise Problem("input_refused", "That run belongs to another network.")
        asked["calibration_id"] = origin.request["asked"].get("calibration_id")
    elif kinds:
        inputs.append(origin := service.origin(network_id, asked[f"{kinds[0]}_id"], kinds[0]))
    if origin is not None:
        study = study_of(service, origin)
        is_open = run.settings.mode == "auto" and run.settings.hours is None
        if origin.kind == "calibration" and study.mode == "dynamic" and is_open:
            study = resolve_settings(study, {"mode": "auto"})  # the long run
        if not run.keep_boosters:
            study = resolve_settings(study, {"boosters": {}})
    with showing(asked.get("units")):
        name = run.name or service.named(network_id, run_name(origin, run.settings, run.keep_boosters))
    return service.start_run(name, inputs, asked, stored_settings(run.settings, study))


@router.get("/runs/{run_id}/nodes", response_model=schemas.Table)
def run_nodes(service: Context, run_id: str) -> FileResponse:
    """The columns of nodes.csv."""
    return FileResponse(service.path(service.finished(run_id, "run"), "nodes.json"))


@lru_cache(maxsize=4)
def _columns(path: Path) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = json.loads(path.read_text(encoding="utf-8"))["columns"]
    return columns


@router.get("/runs/{run_id}/series")
def node_series(service: Context, run_id: str, node: str) -> schemas.NodeSeries:
    item = service.finished(run_id, "run")
    ids = _columns(service.path(item, "nodes.json"))["node"]
    if node not in ids:
        raise Problem("not_found", f"The network has no node {node!r}.")
    values = np.load(service.path(item, "series.npy"), mmap_mode="r")[:, :, ids.index(node)]
    series = dict(
        zip(("age_h", "chlorine_mg_l", "thm_ug_l", "haa5_ug_l"), plain(values.astype(float).round(6).T), strict=False)
    )
    return schemas.NodeSeries(node=node, hours=(item.outcome or {})["hours"], **series)


@router.get("/runs/{run_id}/difference")
def run_difference(service: Context, run_id: str, other_id: str) -> schemas.Table:
    """The other run less this one, at the nodes that both have."""
    own, other = (_columns(service.path(service.finished(each, "run"), "nodes.json")) for each in (run_id, other_id))
    position = {node: row for row, node in enumerate(other["node"])}
    rows = [row for row, node in enumerate(own["node"]) if node in position]
    columns = {"node": [own["node"][row] for row in rows]}
    for name in _COMPARED:
        if name in own and name in other:
            after = np.array(other[name], dtype=float)[[position[node] for node in columns["node"]]]
            columns[name] = plain(after - np.array(own[name], dtype=float)[rows])
    return schemas.Table(columns=columns)


def _compared(service: Service, run_id: str, other_id: str) -> tuple[Side, Side, dict[str, str]]:
    def side(run: Item) -> Side:
        nodes = pd.DataFrame(_columns(service.path(run, "nodes.json"))).set_index("node")
        nodes = nodes.drop(columns=["path_count"], errors="ignore").apply(pd.to_numeric, errors="coerce")
        fits = service.store.find(Item.id == run.request["asked"].get("calibration_id"))
        fit = next(((each.outcome or {})["summary"] for each in fits), None)
        settings = Settings.model_validate(run.provenance["settings"])
        return Side(run.name, nodes, (run.outcome or {})["summary"], settings, fit)

    before = service.finished(run_id, "run")
    after = service.origin(before.network_id or "", other_id, "run")
    names = {node: ", ".join(own) for node, own in by_node(nodes_of(service.store, before.network_id or "")).items()}
    return side(before), side(after), names


@router.get("/runs/{run_id}/comparison")
def run_comparison(service: Context, run_id: str, other_id: str) -> schemas.Comparison:
    """What changed from this run to the other, in words: first the measurements, then the model."""
    return schemas.Comparison(parts=changes_in_words(*_compared(service, run_id, other_id)))


@router.get("/runs/{run_id}/comparison.xlsx", response_class=Response)
def run_comparison_workbook(service: Context, run_id: str, other_id: str) -> Response:
    with service.store.scratch() as folder:
        write_comparison(folder / "comparison.xlsx", *_compared(service, run_id, other_id))
        content = (folder / "comparison.xlsx").read_bytes()
    return Response(content, 200, {"Content-Disposition": 'attachment; filename="comparison.xlsx"'}, _WORKBOOK)


def ask_run(service: Service, run_id: str, task: str, *arguments: Any) -> Any:
    item = service.finished(run_id, "run")
    return service.explorer.call(task, service.store.folder / "files", json.dumps(item.request), *arguments)


@router.post("/runs/{run_id}/prepare", status_code=204)
def prepare_run(service: Context, run_id: str) -> None:
    """Trace the run now, so that the first path query is as quick as the rest."""
    ask_run(service, run_id, "queries:prepare")


@router.get("/runs/{run_id}/paths")
def run_paths(
    service: Context,
    run_id: str,
    to: str,
    from_node: Annotated[str | None, Query(alias="from")] = None,
    top: Annotated[int, Query(ge=1, le=200)] = 20,
    at: Hour = None,
) -> schemas.Paths:
    return schemas.Paths.model_validate(ask_run(service, run_id, "queries:paths", to, from_node, top, at))


@router.get("/runs/{run_id}/destinations")
def run_destinations(
    service: Context, run_id: str, from_node: Annotated[str, Query(alias="from")], at: Hour = None
) -> schemas.Table:
    return schemas.Table(columns=ask_run(service, run_id, "queries:destinations", from_node, at))
