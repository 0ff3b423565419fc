"""Sampling campaigns."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import PurePath
from typing import Annotated, Any, BinaryIO

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import FileResponse, PlainTextResponse
from pydantic import ValidationError
from sqlalchemy.exc import OperationalError

from wq_trace.samples import SampleOptions, corrections_text
from wq_trace.service import register, schemas
from wq_trace.service.context import Context, Service
from wq_trace.service.problems import Problem
from wq_trace.service.records import Item
from wq_trace.service.routes.sites import check_nodes
from wq_trace.service.store import new_item
from wq_trace.service.uploads import safe_name, save

router = APIRouter(tags=["campaigns"])


def _shown(item: Item, whole: bool = True) -> schemas.Campaign:
    stored = {name: getattr(item, name) for name in ("id", "name", "created", "revision", "network_id")}
    chosen = {name: item.request[name] for name in ("reading", "conditions")}
    outcome = (item.outcome or {}) | ({} if whole else {"account": None})
    return schemas.Campaign.model_validate(stored | chosen | {"sha256": item.provenance["sha256"]} | outcome)


def _checked(reading: Any) -> dict[str, Any]:
    try:
        parse = schemas.Reading.model_validate_json if isinstance(reading, str) else schemas.Reading.model_validate
        return parse(reading).model_dump(exclude_none=True)
    except ValidationError as error:
        details = [f"reading.{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors()]
        raise Problem("invalid_request", "; ".join(details), details) from None


def _read_again(service: Service, item: Item) -> None:
    """Changes `item`, and stores nothing."""
    network = service.store.get(item.network_id or "", "network")
    nodes = register.nodes_of(service.store, network.id)
    request = item.request | {"sites": nodes | item.request["sites"]}
    arguments = service.located(network), service.store.files(item.id), request
    if "form" in (item.outcome or {}):
        read = service.reader.call("tables:campaign", *arguments)
    else:  # An earlier version read it.
        read = service.reader.call("tables:new_campaign", *arguments, {}, True)[1]
    item.outcome = (item.outcome or {}) | read
    item.outcome["matches"] = register.matches_for(nodes, item)


def current(service: Service, item: Item) -> Item:
    """A campaign is read again when the register has changed for one of its sites."""
    matches = register.matches_for(register.nodes_of(service.store, item.network_id or ""), item)
    if matches == (item.outcome or {}).get("matches", item.request["sites"]):
        return item
    with service.store.editing(item) as item:
        _read_again(service, item)
        with suppress(OperationalError):  # It can be shown on a full disk too.
            service.store.update(item.id, outcome=item.outcome)
    return item


def campaigns_of(service: Service, network_id: str, ids: list[str] | None = None) -> list[Item]:
    """Those with these ids, or all."""
    if ids is None:
        found = service.store.find(Item.network_id == network_id, Item.kind == "campaign")
    else:
        found = [service.store.get(each, "campaign") for each in dict.fromkeys(ids)]
    if any(campaign.network_id != network_id for campaign in found):
        raise Problem("input_refused", "A campaign belongs to another network.")
    return [current(service, each) for each in found]


def add_table(
    service: Service, network: Item, source: BinaryIO, name: str, given: dict[str, Any], may_ask: bool = False
) -> Item:
    store = service.store
    nodes, saved = register.nodes_of(store, network.id), register.corrections_of(store, network.id)
    request = {"file": name, "reading": given, "sites": {}, "conditions": {}}
    with store.scratch() as folder:
        provenance = {"sha256": save(source, name, folder)}
        request["reading"], outcome = service.reader.call(
            "tables:new_campaign", service.located(network), folder, request | {"sites": nodes}, saved, may_ask
        )
        item = new_item(
            "campaign", PurePath(name).stem, network.id, "done", request=request, provenance=provenance, outcome=outcome
        )
        outcome["matches"] = register.matches_for(nodes, item)
        return store.add(item, folder)


@router.post("/networks/{network_id}/campaigns", status_code=201)
def add_campaign(
    service: Context,
    network_id: str,
    file: UploadFile,
    reading: Annotated[str, Form(description="A `Reading` as JSON, for a table that is ambiguous.")] = "{}",
    ask: Annotated[
        bool, Form(description="Keep an ambiguous table, with its questions, rather than refuse it.")
    ] = False,
) -> schemas.Campaign:
    """Upload a table of samples. It is read with the network's register, and the corrections saved for its form."""
    network = service.store.get(network_id, "network")
    return _shown(add_table(service, network, file.file, safe_name(file.filename), _checked(reading), ask))


@router.get("/networks/{network_id}/campaigns")
def list_campaigns(service: Context, network_id: str) -> list[schemas.Campaign]:
    return [_shown(item, whole=False) for item in campaigns_of(service, service.store.get(network_id, "network").id)]


@router.get("/campaigns/{campaign_id}")
def get_campaign(service: Context, campaign_id: str) -> schemas.Campaign:
    return _shown(current(service, service.store.get(campaign_id, "campaign")))


@router.patch("/campaigns/{campaign_id}")
def change_campaign(service: Context, campaign_id: str, change: schemas.CampaignChange) -> schemas.Campaign:
    """A new `reading`, or `answers` that leave no question open, are saved for later tables of the same form."""
    store, given = service.store, change.model_dump(mode="json", exclude_none=True, exclude={"revision", "answers"})
    seen, corrects = store.get(campaign_id, "campaign"), change.reading is not None or bool(change.answers)
    network = store.get(seen.network_id or "", "network")
    check_nodes(service, network, change.sites or {})
    with store.editing(seen, given, change.revision) as item:
        unknown = {each["site"] for each in (item.outcome or {})["sites"] if each["node"] is None}
        item.name, item.request = given.pop("name", item.name), item.request | given
        if change.answers:
            answered = asdict(SampleOptions(**item.request["reading"]).answered(*change.answers))
            item.request["reading"] = _checked({name: value for name, value in answered.items() if value})
        if corrects or change.sites is not None:
            _read_again(service, item)
        outcome = item.outcome or {}
        if corrects:
            outcome["recalled"] = False
            if not (outcome["problem"] and item.request["reading"]):
                register.save_corrections(store, network.id, outcome["form"], item.request["reading"])
        if learnt := {site: {"node": node} for site, node in (change.sites or {}).items() if site in unknown}:
            register.change_sites(store, network.id, learnt)
        return _shown(store.revise(item))


@router.delete("/campaigns/{campaign_id}", status_code=204)
def delete_campaign(service: Context, campaign_id: str) -> None:
    """Calibrations that used it keep their results."""
    service.delete(campaign_id, "campaign")


@router.get("/campaigns/{campaign_id}/file", response_class=FileResponse)
def campaign_file(service: Context, campaign_id: str) -> FileResponse:
    item = service.store.get(campaign_id, "campaign")
    return FileResponse(service.path(item, f"input/{item.request['file']}"), filename=item.request["file"])


@router.get("/campaigns/{campaign_id}/corrections", response_class=PlainTextResponse)
def campaign_corrections(service: Context, campaign_id: str) -> PlainTextResponse:
    """Its reading, as a file of corrections for the commands."""
    item = service.store.get(campaign_id, "campaign")
    account = (item.outcome or {}).get("account") or {}
    text = corrections_text(SampleOptions(**item.request["reading"]), account.get("form", []))
    return PlainTextResponse(text, headers={"Content-Disposition": 'attachment; filename="corrections.toml"'})
