"""What a run or a calibration can start from: study files, bottle tests and tables of pipes."""

from pathlib import PurePath
from typing import Annotated

from fastapi import APIRouter, Form, UploadFile

import wq_trace
from wq_trace.service import schemas
from wq_trace.service.context import Context, Service
from wq_trace.service.routes.results import add_result_routes
from wq_trace.service.store import new_item
from wq_trace.service.uploads import safe_name, save

router = APIRouter(tags=["studies"])
add_result_routes(router, "study", "studies", has_view=False)


def _add(service: Service, network_id: str, file: UploadFile, task: str, title: str) -> schemas.Result:
    network, name = service.store.get(network_id, "network"), safe_name(file.filename)
    with service.store.scratch() as folder:
        given = {"id": "", "kind": "file", "name": name, "sha256": save(file.file, name, folder)}
        outcome = service.reader.call(task, folder, name)
        provenance = {"version": wq_trace.__version__, "inputs": [given]} | outcome.pop("provenance")
        kept = {"request": {"asked": {}}, "provenance": provenance, "outcome": outcome}
        item = new_item("study", f"{title}: {PurePath(name).stem}", network.id, "done", **kept)
        return service.result(service.store.add(item, folder / "out"))


@router.post("/networks/{network_id}/studies", status_code=201)
def add_study(service: Context, network_id: str, file: UploadFile) -> schemas.Result:
    """Upload a study file."""
    return _add(service, network_id, file, "tasks:study", "Study")


@router.post("/networks/{network_id}/bottles", status_code=201)
def add_bottles(service: Context, network_id: str, file: UploadFile) -> schemas.Result:
    """Fit a table of bottle tests. The result is a study."""
    return _add(service, network_id, file, "tasks:bottles", "Bottle tests")


@router.post("/networks/{network_id}/pipe-groups")
def read_pipe_table(
    service: Context, network_id: str, file: UploadFile, column: Annotated[str | None, Form(max_length=200)] = None
) -> schemas.PipeGroups:
    """Read a table of pipes into a calibration's `pipe_groups`. Nothing is stored."""
    network, name = service.store.get(network_id, "network"), safe_name(file.filename)
    with service.store.scratch() as folder:
        save(file.file, name, folder)
        groups, notes = service.reader.call("reading:pipe_table", service.located(network), folder, name, column)
    return schemas.PipeGroups(groups=groups, notes=notes)
