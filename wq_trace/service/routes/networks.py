"""Networks."""

from typing import Annotated, Any, BinaryIO

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import FileResponse

from wq_trace.service import schemas
from wq_trace.service.context import Context, Service
from wq_trace.service.records import Item
from wq_trace.service.store import new_item
from wq_trace.service.uploads import safe_name, save

router = APIRouter(tags=["networks"])


def _shown(item: Item) -> schemas.Network:
    stored = {"id": item.id, "name": item.name, "created": item.created, "revision": item.revision}
    stored["sha256"] = item.provenance["sha256"]
    return schemas.Network.model_validate(stored | {"crs": item.request.get("crs")} | (item.outcome or {}))


def add_file(service: Service, source: BinaryIO, file: str, name: str, encoding: str | None) -> schemas.Network:
    request = {"file": file, "encoding": encoding}
    with service.store.scratch() as folder:
        provenance = {"sha256": save(source, file, folder)}
        outcome = service.reader.call("reading:network", folder, request)
        item = new_item("network", name, None, "done", request=request, provenance=provenance, outcome=outcome)
        return _shown(service.store.add(item, folder))


@router.post("/networks", status_code=201)
def add_network(
    service: Context, file: UploadFile, encoding: Annotated[str | None, Form(max_length=40)] = None
) -> schemas.Network:
    """Upload an EPANET .inp file, or a workbook of node and pipe tables."""
    name = safe_name(file.filename)
    return add_file(service, file.file, name, name, encoding or None)


@router.get("/networks")
def list_networks(service: Context) -> list[schemas.Network]:
    return [_shown(item) for item in service.store.find(Item.kind == "network")]


@router.get("/networks/{network_id}")
def get_network(service: Context, network_id: str) -> schemas.Network:
    return _shown(service.store.get(network_id, "network"))


@router.patch("/networks/{network_id}")
def change_network(service: Context, network_id: str, change: schemas.NetworkChange) -> schemas.Network:
    store, given = service.store, change.model_dump(exclude_none=True, exclude={"revision"})
    with store.editing(store.get(network_id, "network"), given, change.revision) as item:
        item.name = change.name or item.name
        if change.crs is not None:
            item.request["crs"] = change.crs or None
            placement = service.reader.call("reading:placement", *service.located(item)) if change.crs else None
            item.request["placement"] = placement
        return _shown(store.revise(item))


@router.delete("/networks/{network_id}", status_code=204)
def delete_network(service: Context, network_id: str) -> None:
    """Also deletes its campaigns and results, and stops its jobs."""
    service.delete(network_id, "network")


@router.get("/networks/{network_id}/file", response_class=FileResponse)
def network_file(service: Context, network_id: str) -> FileResponse:
    item = service.store.get(network_id, "network")
    return FileResponse(service.path(item, f"input/{item.request['file']}"), filename=item.request["file"])


@router.get("/networks/{network_id}/view", include_in_schema=False)
def network_view(service: Context, network_id: str) -> FileResponse:
    return FileResponse(service.path(service.store.get(network_id, "network"), "view.json"))


@router.get("/networks/{network_id}/placement", include_in_schema=False)
def network_placement(service: Context, network_id: str) -> dict[str, Any]:
    return {"placement": service.store.get(network_id, "network").request.get("placement")}
