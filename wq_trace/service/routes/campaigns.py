"""Sampling campaigns."""

from pathlib import PurePath
from typing import Annotated

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import FileResponse
from pydantic import ValidationError

from wq_trace.service import schemas
from wq_trace.service.context import Context
from wq_trace.service.problems import Problem
from wq_trace.service.records import Item
from wq_trace.service.store import new_item
from wq_trace.service.uploads import safe_name, save

router = APIRouter(tags=["campaigns"])


def _shown(item: Item) -> schemas.Campaign:
    stored = {"id": item.id, "name": item.name, "created": item.created, "network_id": item.network_id}
    chosen = {name: item.request[name] for name in ("reading", "conditions")}
    return schemas.Campaign.model_validate(
        stored | chosen | {"sha256": item.provenance["sha256"]} | (item.outcome or {})
    )


@router.post("/networks/{network_id}/campaigns", status_code=201)
def add_campaign(
    service: Context,
    network_id: str,
    file: UploadFile,
    reading: Annotated[str, Form(description="A `Reading` as JSON, for a table that is ambiguous.")] = "{}",
) -> schemas.Campaign:
    """Upload a table of samples. Sites that are not nodes are listed; match them with PATCH."""
    network, name = service.store.get(network_id, "network"), safe_name(file.filename)
    try:
        options = schemas.Reading.model_validate_json(reading).model_dump(exclude_none=True)
    except ValidationError as error:
        details = [f"reading.{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()]
        raise Problem("invalid_request", "; ".join(details), details) from None
    request = {"file": name, "reading": options, "sites": {}, "conditions": {}}
    with service.store.scratch() as folder:
        provenance = {"sha256": save(file.file, name, folder)}
        outcome = service.reader.call(
            "reading:campaign", service.store.files(network.id), network.request, folder, request
        )
        item = new_item(
            "campaign", PurePath(name).stem, network.id, "done", request=request, provenance=provenance, outcome=outcome
        )
        return _shown(service.store.add(item, folder))


@router.get("/networks/{network_id}/campaigns")
def list_campaigns(service: Context, network_id: str) -> list[schemas.Campaign]:
    service.store.get(network_id, "network")
    return [_shown(item) for item in service.store.find(Item.network_id == network_id, Item.kind == "campaign")]


@router.get("/campaigns/{campaign_id}")
def get_campaign(service: Context, campaign_id: str) -> schemas.Campaign:
    return _shown(service.store.get(campaign_id, "campaign"))


@router.patch("/campaigns/{campaign_id}")
def change_campaign(service: Context, campaign_id: str, change: schemas.CampaignChange) -> schemas.Campaign:
    store = service.store
    item = store.get(campaign_id, "campaign")
    network, outcome = store.get(item.network_id or "", "network"), item.outcome
    request = item.request | change.model_dump(mode="json", exclude_none=True, exclude={"name"})
    if change.sites is not None:
        outcome = service.reader.call(
            "reading:campaign", store.files(network.id), network.request, store.files(item.id), request
        )
    return _shown(store.update(item.id, name=change.name or item.name, request=request, outcome=outcome))


@router.delete("/campaigns/{campaign_id}", status_code=204)
def delete_campaign(service: Context, campaign_id: str) -> None:
    """Calibrations that used it keep their results."""
    service.delete(campaign_id, "campaign")


@router.get("/campaigns/{campaign_id}/file", response_class=FileResponse)
def campaign_file(service: Context, campaign_id: str) -> FileResponse:
    item = service.store.get(campaign_id, "campaign")
    return FileResponse(service.path(item, f"input/{item.request['file']}"), filename=item.request["file"])
