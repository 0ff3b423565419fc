"""The cases of a pressure study: the network as it is, at other supply levels, and with a link closed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from wq_trace.errors import InputError
from wq_trace.network.model import NONE, Network, NodeKind, Rule
from wq_trace.wording import some_of, suggestion


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    network: Network
    level_m: float | None = None


def cases_of(network: Network, levels_m: Sequence[float], source: str | None, close: Sequence[str]) -> list[Case]:
    cases = [Case("As it is", network)]
    if levels_m:
        node = _source_node(network, source)
        cases += [
            Case(f"{network.nodes.ids[node]} at {level:g} m", _at_level(network, node, level), level)
            for level in sorted(set(levels_m), reverse=True)
        ]
    elif source is not None:
        raise InputError(
            "A source is named, but no levels to move it to. Give those too.", "levels", code="bad-setting"
        )
    for name in dict.fromkeys(close):
        if name not in network.links.index:
            raise InputError(
                f"{network.name} has no link '{name}' to close.{suggestion(name, network.links.ids)}",
                "close",
                code="unknown-id",
                elements=[name],
            )
        cases.append(Case(f"{name} closed", _with_closed(network, network.links.index[name])))
    return cases


def _source_node(network: Network, source: str | None) -> int:
    names = network.nodes.names(network.nodes.kind != NodeKind.JUNCTION)
    if source is None and len(names) == 1:
        source = names[0]
    if source is None or source not in names:
        problem = "has several sources" if source is None else f"has no reservoir or tank '{source}'"
        raise InputError(f"{network.name} {problem}. Name one of {some_of(names, 20)}.", "source", code="bad-setting")
    return network.nodes.index[source]


def _at_level(network: Network, node: int, level_m: float) -> Network:
    nodes = network.nodes
    if not math.isfinite(level_m) or abs(level_m) > 10_000:
        raise InputError(
            f"One level is {level_m:g}. Give water levels in metres, on the datum of the elevations.",
            "levels",
            code="bad-setting",
        )
    if nodes.kind[node] == NodeKind.RESERVOIR:
        elevation, pattern = nodes.elevation_m.copy(), nodes.head_pattern.copy()
        elevation[node], pattern[node] = level_m, NONE
        return replace(network, nodes=replace(nodes, elevation_m=elevation, head_pattern=pattern))
    tank, floor_m = next(tank for tank in network.tanks if tank.node == node), float(nodes.elevation_m[node])
    if not tank.min_level_m <= level_m - floor_m <= tank.max_level_m:
        raise InputError(
            f"One level is {level_m:g}, but the water in tank {nodes.ids[node]} stands between "
            f"{floor_m + tank.min_level_m:g} and {floor_m + tank.max_level_m:g} m. Give levels in that range.",
            "levels",
            code="bad-setting",
        )
    moved = replace(tank, initial_level_m=level_m - floor_m)
    return replace(network, tanks=tuple(moved if each is tank else each for each in network.tanks))


def _with_closed(network: Network, link: int) -> Network:
    """No control, rule or pump timetable may open the link again."""
    closed, check_valve = network.links.closed.copy(), network.links.check_valve.copy()
    closed[link], check_valve[link] = True, False
    return replace(
        network,
        links=replace(network.links, closed=closed, check_valve=check_valve),
        pumps=tuple(replace(pump, speed_pattern=NONE) if pump.link == link else pump for pump in network.pumps),
        controls=tuple(control for control in network.controls if control.link != link),
        rules=tuple(_keeping_closed(rule, link) for rule in network.rules),
    )


def _keeping_closed(rule: Rule, link: int) -> Rule:
    clauses, acting = [], False
    for clause in rule.clauses:
        acting |= clause.keyword == "THEN"
        opens = acting and clause.subject == "LINK" and clause.element == link
        clauses.append(replace(clause, words=("STATUS", "IS", "CLOSED")) if opens else clause)
    return replace(rule, clauses=tuple(clauses))
