"""What a network remembers from month to month: its sites, and how each form of table is read."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import select

from wq_trace.reading.cells import IdFinder
from wq_trace.service.problems import Problem
from wq_trace.service.records import Form, Item, Site
from wq_trace.service.store import Store

# The next table of a form may come from another tap.
_NOT_CARRIED_OVER = ("site",)


def sites_of(store: Store, network_id: str) -> list[Site]:
    with store.reading() as session:
        return list(session.scalars(select(Site).where(Site.network_id == network_id).order_by(Site.name)))


def nodes_of(store: Store, network_id: str) -> dict[str, str]:
    return {site.name: site.node for site in sites_of(store, network_id)}


def change_sites(store: Store, network_id: str, changes: Mapping[str, Mapping[str, str] | None]) -> None:
    """Only the fields that are given change. None removes a site."""
    with store.writing() as session:
        store.get(network_id, "network")
        for name, fields in changes.items():
            site = session.get(Site, (network_id, name))
            if fields is None:
                if site is not None:
                    session.delete(site)
            elif site is not None:
                site.node, site.purpose = fields.get("node", site.node), fields.get("purpose", site.purpose)
            elif "node" in fields:
                session.add(Site(network_id=network_id, name=name, **{"purpose": "", **fields}))
            else:
                raise Problem("input_refused", f"The site {name!r} is not in the register. Give its node.")


def matches_for(register: Mapping[str, str], campaign: Item) -> dict[str, str]:
    """The part of the register that a campaign's sites use, under its own matches."""
    names, finder = [each["site"] for each in (campaign.outcome or {})["sites"]], IdFinder(register)
    used = {found: register[found] for found in map(finder.find, names) if found is not None}
    spoilt = {each["node"] for each in (campaign.outcome or {}).get("unused", ())}  # sites with no usable result too
    used |= {site: node for site, node in register.items() if node in spoilt}
    return {**(used if names else register), **campaign.request["sites"]}


def corrections_of(store: Store, network_id: str) -> dict[str, dict[str, Any]]:
    with store.reading() as session:
        return {form.headers: form.reading for form in session.scalars(select(Form).filter_by(network_id=network_id))}


def save_corrections(store: Store, network_id: str, headers: str, reading: Mapping[str, Any]) -> None:
    kept = {name: value for name, value in reading.items() if name not in _NOT_CARRIED_OVER}
    with store.writing() as session:
        store.get(network_id, "network")
        session.merge(Form(network_id=network_id, headers=headers, reading=kept))
