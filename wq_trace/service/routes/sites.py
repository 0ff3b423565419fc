"""A network's register of sites."""

import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from fastapi import APIRouter, UploadFile

from wq_trace.service import register, schemas
from wq_trace.service.context import Context, Service
from wq_trace.service.problems import Problem
from wq_trace.service.records import Item
from wq_trace.service.uploads import safe_name, save
from wq_trace.wording import closest_to

router = APIRouter(tags=["sites"])


@lru_cache(maxsize=2)
def _node_ids(view: Path) -> dict[str, None]:
    return dict.fromkeys(json.loads(view.read_text(encoding="utf-8"))["geometry"]["nodeIds"])


def check_nodes(service: Service, network: Item, matches: Mapping[str, str]) -> None:
    ids = _node_ids(service.path(network, "view.json"))
    for site, node in matches.items():
        if node not in ids:
            closest = ", ".join(closest_to(node, list(ids)))
            raise Problem("input_refused", f"Site {site} is matched to {node!r}, which is no node. Closest: {closest}")


def _change(service: Service, network: Item, changes: Mapping[str, Mapping[str, str] | None]) -> None:
    check_nodes(service, network, {name: own["node"] for name, own in changes.items() if own and "node" in own})
    register.change_sites(service.store, network.id, changes)
    # A campaign's own match would hide the register's later one.
    moved = {name for name, own in changes.items() if own is None or "node" in own}
    for each in service.store.find(Item.network_id == network.id, Item.kind == "campaign"):
        if moved & set(each.request["sites"]):
            with service.store.editing(each) as item:
                kept = {site: node for site, node in item.request["sites"].items() if site not in moved}
                item.outcome = {"matches": item.request["sites"]} | (item.outcome or {})
                item.request = item.request | {"sites": kept}
                service.store.revise(item)


@router.get("/networks/{network_id}/sites")
def list_sites(service: Context, network_id: str) -> list[schemas.RegisteredSite]:
    sites = register.sites_of(service.store, service.store.get(network_id, "network").id)
    return [schemas.RegisteredSite(name=each.name, node=each.node, purpose=each.purpose) for each in sites]


@router.patch("/networks/{network_id}/sites")
def change_sites(service: Context, network_id: str, change: schemas.SitesChange) -> list[schemas.RegisteredSite]:
    """Every campaign of the network follows the register. Results that are made already keep their numbers."""
    _change(service, service.store.get(network_id, "network"), change.model_dump(exclude_unset=True)["sites"])
    return list_sites(service, network_id)


@router.post("/networks/{network_id}/sites/table")
def add_site_table(service: Context, network_id: str, file: UploadFile) -> schemas.SitesRead:
    """Add the sites of a table, which gives each a node or coordinates, and may give its purpose."""
    network, name = service.store.get(network_id, "network"), safe_name(file.filename)
    with service.store.scratch() as folder:
        save(file.file, name, folder)
        read = service.reader.call("reading:site_table", service.located(network), folder, name)
    _change(service, network, read["sites"])
    return schemas.SitesRead(read=len(read["sites"]), notices=read["notices"], sites=list_sites(service, network_id))
