"""Runs, and the questions that can be put to one."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query
from fastapi.responses import FileResponse

from wq_trace.report.folder import plain
from wq_trace.service import schemas
from wq_trace.service.context import Context, Service
from wq_trace.service.problems import Problem
from wq_trace.service.records import Item
from wq_trace.settings import Settings, resolve_settings

router = APIRouter(tags=["runs"])
Hour = Annotated[float | None, Query(ge=0, le=87_600, description="Default: over the cycle, or the last day.")]
_COMPARED = ("age_h", "chlorine_mg_l", "thm_ug_l", "age_max_h", "chlorine_min_mg_l", "thm_max_ug_l")


def stored_settings(settings: Settings, study: Settings | None = None) -> dict[str, Any]:
    """A campaign's conditions are applied here, once, so that they cannot beat the request's settings later."""
    resolved = resolve_settings(study, settings.model_dump(exclude_unset=True))
    return resolved.model_dump(mode="json", exclude_unset=True, exclude={"campaign"})


@router.post("/networks/{network_id}/runs", status_code=202)
def start_run(service: Context, network_id: str, run: schemas.NewRun) -> schemas.Result:
    inputs, study, name = [service.store.get(network_id, "network")], None, "Run"
    if run.calibration_id is not None:
        calibration = service.finished(run.calibration_id, "calibration")
        if calibration.network_id != network_id:
            raise Problem("input_refused", "That calibration belongs to another network.")
        study, name = resolve_settings(service.path(calibration, "study.toml")), "Calibrated run"
        if study.calibration is None and calibration.outcome:  # Earlier versions kept the verdict out of the study.
            study = study.with_record_of(calibration.outcome["summary"])
        if study.mode == "dynamic" and run.settings.mode == "auto" and run.settings.hours is None:
            study = resolve_settings(study, {"mode": "auto"})  # the long run
        inputs.append(calibration)
    name = run.name or f"{name} {len(service.store.find(Item.network_id == network_id, Item.kind == 'run')) + 1}"
    asked = run.model_dump(mode="json", exclude_unset=True)
    return service.submit("run", name, inputs, "tasks:run", asked, settings=stored_settings(run.settings, study))


@router.get("/networks/{network_id}/runs")
def list_runs(service: Context, network_id: str) -> list[schemas.Result]:
    return service.results(network_id, "run")


@router.get("/runs/{run_id}")
def get_run(service: Context, run_id: str) -> schemas.Result:
    return service.result(service.store.get(run_id, "run"))


@router.delete("/runs/{run_id}", status_code=204)
def delete_run(service: Context, run_id: str) -> None:
    service.delete(run_id, "run")


@router.get("/runs/{run_id}/files/{name}", response_class=FileResponse)
def run_file(service: Context, run_id: str, name: str) -> FileResponse:
    return service.download(run_id, "run", name)


@router.get("/runs/{run_id}/view", include_in_schema=False)
def run_view(service: Context, run_id: str) -> FileResponse:
    return FileResponse(service.path(service.finished(run_id, "run"), "view.json"))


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
    age, chlorine, thm = plain(values.astype(float).round(6).T)
    return schemas.NodeSeries(
        node=node, hours=(item.outcome or {})["hours"], age_h=age, chlorine_mg_l=chlorine, thm_ug_l=thm
    )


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
