"""Find the node that each sampling site stands for."""

import bisect
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from wq_trace.errors import InputError
from wq_trace.network import Network
from wq_trace.reading.cells import IdFinder, shown
from wq_trace.samples.account import Account
from wq_trace.samples.options import SampleOptions
from wq_trace.samples.site_table import Place, read_places
from wq_trace.wording import closest_to, count_of, some_of

_COMPARISONS = 30_000  # for full searches of similar ids; past it only neighbours in sorted order are compared


class SiteFinder:
    def __init__(self, network: Network | None, options: SampleOptions) -> None:
        self._network = network
        self._nodes = IdFinder(network.nodes.ids if network else ())
        self._places: Mapping[str, Place] = {}
        self._notes: list[str] = []
        if options.sites is not None and network is not None:
            self._places, self._notes = read_places(options.sites, options.encoding, options.decimal)
        self._listed = IdFinder(self._places)
        self._comparisons_left = _COMPARISONS

    def knows(self, site: str) -> bool:
        return self._listed.find(site) is not None or self._nodes.find(site) is not None

    def locate(self, sites: Iterable[str], account: Account) -> tuple[dict[str, str], dict[str, str]]:
        """The node of each site that has one, and the reason for each that has none."""
        if self._network is None:
            return {site: site for site in sites}, {}
        account.notes.extend(self._notes)
        nodes, reasons, points, inexact, unlisted = {}, {}, {}, [], []
        for site in sites:
            listed = self._listed.find(site)
            place = Place(site) if listed is None else self._places[listed]
            if place.point is not None and not place.node:
                points[site] = place
            elif (node := self._nodes.find(place.node)) is not None:
                nodes[site] = node
                inexact += [f"{shown(place.node)} is {shown(node)}"] * (node != place.node)
                unlisted += [site] * (listed is None and bool(self._places))
                if place.node.isdigit() and place.node[0] != "0" and len(alike := self._nodes.alike(node)) > 1:
                    doubt = f"{shown(site)} was taken as node {node}, but the network has {some_of(alike)}."
                    account.warn("site-placement", f"{doubt} Check that no zeros were dropped.", elements=[site])
            elif listed is None:
                reasons[site] = f"unknown site {shown(site)}"
            else:
                reasons[site] = f"{shown(site)} is placed at {shown(place.node)}, which is not in the network"
        if inexact:
            account.notes.append(f"Ids matched apart from case, width or zeros: {some_of(inexact)}.")
        if unlisted:
            doubt = f"not in the table of sites, and taken as node ids: {some_of(list(map(shown, unlisted)))}."
            account.warn("site-placement", doubt, "sites", elements=unlisted)
        if points:
            nodes |= _nearest(self._network, points, account)
            reasons |= {site: f"site {shown(site)} lies outside the network" for site in points if site not in nodes}
        return nodes, reasons

    def closest(self, site: str) -> list[str]:
        listed = self._listed.find(site)
        name = (site if listed is None else self._places[listed].node)[:60]
        if alike := self._nodes.alike(name):
            return alike[:3]
        ids = self._sorted_ids
        if len(ids) <= self._comparisons_left:
            self._comparisons_left -= len(ids)
        else:
            at = bisect.bisect(ids, name.casefold(), key=str.casefold)
            ids = ids[max(at - 5, 0) : at + 5]
        return closest_to(name, ids)

    @cached_property
    def _sorted_ids(self) -> list[str]:
        return sorted(self._network.nodes.ids if self._network else (), key=str.casefold)


def _nearest(network: Network, places: dict[str, Place], account: Account) -> dict[str, str]:
    from scipy.spatial import KDTree

    xy = np.column_stack([network.nodes.x, network.nodes.y])
    drawn = np.flatnonzero(np.isfinite(xy).all(axis=1))
    if not len(drawn):
        raise InputError(f"{network.name} has no coordinates to place sites by. Give the sites their nodes.")
    points = np.array([place.point for place in places.values()])
    if any(place.in_degrees for place in places.values()):
        if (np.abs(xy[drawn]) > (360, 90)).any():
            raise InputError(
                f"The sites have longitude and latitude, but {network.name} is not drawn in degrees. "
                "Give x and y in the network's own coordinates, or a column of nodes."
            )
        scale = (np.cos(np.radians(xy[drawn, 1].mean())), 1.0)
        xy, points = xy * scale, points * scale
    lengths = np.hypot(*(xy[network.links.start] - xy[network.links.end]).T)
    usual_link = float(np.median(lengths[lengths > 0])) if (lengths > 0).any() else 0.0
    extent = float(np.hypot(*np.ptp(xy[drawn], axis=0)))
    nodes, near, far, outside = {}, [], {}, []
    for site, distance, at in zip(places, *KDTree(xy[drawn]).query(points), strict=True):
        if distance > extent:
            outside.append(site)
            continue
        nodes[site] = network.nodes.ids[drawn[at]]
        near.append(f"{shown(site)} at {nodes[site]} ({distance:.3g} away)")
        if distance > usual_link:
            far[site] = near[-1]
    if near:
        account.notes.append(f"Sites placed at the nearest node, in map units: {some_of(near, 10)}.")
    if far:
        doubt = f"far from any node, where a usual pipe is {usual_link:.3g} map units: {some_of([*far.values()], 10)}."
        account.warn("site-placement", f"{doubt} Check the coordinates, or name the node.", "sites", elements=far)
    if outside:
        doubt = f"{count_of(len(outside), 'site')} left out as far outside the network: {some_of(outside)}."
        remedy = "Use the network's coordinates, with x and y the right way round."
        account.warn("site-placement", f"{doubt} {remedy}", "sites", elements=outside)
    return nodes
