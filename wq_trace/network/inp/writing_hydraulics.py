"""The lines of an input file that hydraulics depend on, in the network's own units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wq_trace.network.inp.options import RELATIVE_VISCOSITY_ABOVE
from wq_trace.network.model import NONE, WATER_VISCOSITY_M2_S, Clause, Flags, LinkKind, Network, NodeKind, Rule
from wq_trace.network.units import HOUR_S, Units

Line = tuple[str, str]  # section, text
_MULTIPLIERS_A_LINE = 8


@dataclass(frozen=True)
class Names:
    """The ids to write."""

    nodes: Sequence[str]
    links: Sequence[str]
    patterns: Sequence[str]
    curves: Mapping[str, str]
    rules: Sequence[str]

    def pattern(self, position: int) -> str:
        """An optional last column."""
        return "" if position == NONE else f" {self.patterns[position]}"


def relative_or_absolute(value_m2_s: float, usual_m2_s: float, relative_above: float, units: Units) -> float:
    ratio = value_m2_s / usual_m2_s
    return ratio if ratio > relative_above else value_m2_s / units.length_m**2


def _clock(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole // HOUR_S}:{whole // 60 % 60:02}:{whole % 60:02}"


def _control_time(seconds: float) -> str:
    """EPANET turns a control's time into hours and rounds down, which can lose a second unless half is added."""
    text = _clock(seconds)
    hour, minute, second = map(int, text.split(":"))
    return text if int(HOUR_S * (hour + minute / 60 + second / HOUR_S)) == round(seconds) else f"{text}.5"


class HydraulicSections:
    """Nodes and links are written in the model's order, so EPANET numbers them the same way."""

    def __init__(self, network: Network, names: Names, omit_nodes: Flags | None) -> None:
        self.network, self.names = network, names
        self.has_node = np.ones(len(network.nodes), bool) if omit_nodes is None else ~np.asarray(omit_nodes, bool)
        self.has_link = self.has_node[network.links.start] & self.has_node[network.links.end]

    def lines(self) -> Iterator[Line]:
        yield from self._nodes()
        yield from self._links()
        yield from self._tables()
        yield from (("CONTROLS", line) for line in self._controls())
        yield from (("RULES", line) for line in self._rules())
        yield from (("TIMES", line) for line in self._times())
        yield from (("OPTIONS", line) for line in self._options())

    def _nodes(self) -> Iterator[Line]:
        network, names = self.network, self.names
        nodes, demands, metres = network.nodes, network.demands, network.units.length_m
        is_junction = self.has_node & (nodes.kind == NodeKind.JUNCTION)
        is_only = np.bincount(demands.node, minlength=len(nodes))[demands.node] == 1
        flows = (demands.base_m3_s / network.units.flow_m3_s).tolist()
        texts = [f"{flow:.15g}{names.pattern(at)}" for flow, at in zip(flows, demands.pattern.tolist(), strict=True)]
        own = {node: text for node, text, only in zip(demands.node.tolist(), texts, is_only, strict=True) if only}
        elevation = (nodes.elevation_m / metres).tolist()
        for node in np.flatnonzero(is_junction).tolist():
            yield "JUNCTIONS", f"{names.nodes[node]} {elevation[node]:.15g} {own.get(node, 0)}"
        tanks = {tank.node: tank for tank in network.tanks}
        for node in np.flatnonzero(self.has_node & ~is_junction).tolist():
            line = f"{names.nodes[node]} {elevation[node]:.15g}"
            if nodes.kind[node] == NodeKind.RESERVOIR:
                yield "RESERVOIRS", line + names.pattern(nodes.head_pattern[node])
                continue
            tank = tanks[node]
            for length_m in (tank.initial_level_m, tank.min_level_m, tank.max_level_m, tank.diameter_m):
                line += f" {length_m / metres:.15g}"
            line += f" {tank.min_volume_m3 / metres**3:.15g}"
            if tank.volume_curve is not None or tank.can_overflow:
                line += " *" if tank.volume_curve is None else f" {names.curves[tank.volume_curve]}"
            yield "TANKS", line + (" YES" if tank.can_overflow else "")
        for row in np.flatnonzero(~is_only & is_junction[demands.node]).tolist():
            yield "DEMANDS", f"{names.nodes[demands.node[row]]} {texts[row]}"
        for node in np.flatnonzero(is_junction & (nodes.emitter > 0)).tolist():
            yield "EMITTERS", f"{names.nodes[node]} {nodes.emitter[node]:.15g}"

    def _links(self) -> Iterator[Line]:
        network, names, links = self.network, self.names, self.network.links
        pumps = {pump.link: pump for pump in network.pumps}
        valves = {valve.link: valve for valve in network.valves}
        is_pipe = links.kind == LinkKind.PIPE
        status = np.where(links.closed, 2, links.check_valve.astype(int))
        sizes = (links.length_m / network.units.length_m, links.diameter_m / network.units.diameter_m)
        columns = (np.arange(len(links)), is_pipe, links.start, links.end, *sizes, links.roughness, links.minor_loss)
        rows = zip(*(column[self.has_link].tolist() for column in (*columns, status)), strict=True)
        for link, pipe, start, end, length, diameter, roughness, loss, state in rows:
            line = f"{names.links[link]} {names.nodes[start]} {names.nodes[end]}"
            if pipe:
                word = ("OPEN", "CV", "CLOSED")[state]
                yield "PIPES", f"{line} {length:.15g} {diameter:.15g} {roughness:.15g} {loss:.15g} {word}"
            elif pump := pumps.get(link):
                if pump.head_curve is not None:
                    line += f" HEAD {names.curves[pump.head_curve]}"
                if pump.power is not None:
                    line += f" POWER {pump.power:.15g}"
                if pump.speed_pattern != NONE:
                    line += f" PATTERN{names.pattern(pump.speed_pattern)}"
                yield "PUMPS", f"{line} SPEED {pump.speed:.15g}"
            else:
                valve = valves[link]
                curve = "" if valve.curve is None else names.curves[valve.curve]
                setting, last = (curve, "") if valve.type == "GPV" else (f"{valve.setting:.15g}", curve)
                yield "VALVES", f"{line} {diameter:.15g} {valve.type} {setting} {loss:.15g} {last}".rstrip()
        for link in np.flatnonzero(self.has_link & ~is_pipe).tolist():
            if links.closed[link] or (link in valves and valves[link].held_open):
                yield "STATUS", f"{names.links[link]} {'CLOSED' if links.closed[link] else 'OPEN'}"
        for link in np.flatnonzero(self.has_link & (links.leak_area + links.leak_expansion > 0)).tolist():
            yield "LEAKAGE", f"{names.links[link]} {links.leak_area[link]:.15g} {links.leak_expansion[link]:.15g}"

    def _tables(self) -> Iterator[Line]:
        for name, pattern in zip(self.names.patterns, self.network.patterns, strict=True):
            for first in range(0, len(pattern.multipliers), _MULTIPLIERS_A_LINE):
                values = pattern.multipliers[first : first + _MULTIPLIERS_A_LINE]
                yield "PATTERNS", " ".join([name, *(f"{value:.15g}" for value in values)])
        for curve, name in self.names.curves.items():
            yield from (("CURVES", f"{name} {x:.15g} {y:.15g}") for x, y in self.network.curves[curve])

    def _controls(self) -> Iterator[str]:
        for control in self.network.controls:
            if not self.has_link[control.link] or (control.node != NONE and not self.has_node[control.node]):
                continue
            action = control.action if isinstance(control.action, str) else f"{control.action:.15g}"
            if control.trigger in ("time", "clock"):
                when = f"AT {'TIME' if control.trigger == 'time' else 'CLOCKTIME'} {_control_time(control.value)}"
            else:
                when = f"IF NODE {self.names.nodes[control.node]} {control.trigger.upper()} {control.value:.15g}"
            yield f"LINK {self.names.links[control.link]} {action} {when}{'' if control.enabled else ' DISABLED'}"

    def _rules(self) -> Iterator[str]:
        for name, rule in zip(self.names.rules, self.network.rules, strict=True):
            clauses = self._remaining_clauses(rule)
            if clauses:
                yield f"RULE {name}"
                yield from map(self._clause, clauses)
                if rule.priority is not None:
                    yield f"PRIORITY {rule.priority:.15g}"
                if not rule.enabled:
                    yield "DISABLED"

    def _clause(self, clause: Clause) -> str:
        ids = self.names.nodes if clause.subject == "NODE" else self.names.links
        element = [] if clause.subject == "SYSTEM" else [ids[clause.element]]
        return " ".join([clause.keyword, clause.subject, *element, *clause.words])

    def _remaining_clauses(self, rule: Rule) -> list[Clause]:
        """The rule without what is left out, or nothing if no action remains."""
        parts: dict[str, list[Clause]] = {"IF": [], "THEN": [], "ELSE": []}
        part = "IF"
        for clause in rule.clauses:
            part = clause.keyword if clause.keyword in parts else part
            present = self.has_node if clause.subject == "NODE" else self.has_link
            if clause.subject == "SYSTEM" or present[clause.element]:
                parts[part].append(clause if parts[part] else replace(clause, keyword=part))
            elif part == "IF":
                parts[part].append(Clause(clause.keyword, "SYSTEM", NONE, ("TIME", "<", "0")))
        if not parts["THEN"]:
            if not parts["ELSE"]:
                return []
            parts["THEN"].append(self._idle_action(parts["ELSE"][0].element))
        return [*parts["IF"], *parts["THEN"], *parts["ELSE"]]

    def _idle_action(self, fallback_link: int) -> Clause:
        """EPANET demands a THEN. ACTIVE changes nothing, and on a link that no rule names it outranks nothing."""
        free = self.has_link & ~self.network.links.check_valve
        free[[c.element for rule in self.network.rules for c in rule.clauses if c.subject == "LINK"]] = False
        return Clause("THEN", "LINK", int(free.argmax()) if free.any() else fallback_link, ("STATUS", "IS", "ACTIVE"))

    def _times(self) -> Iterator[str]:
        times = self.network.times
        settings = {
            "DURATION": times.duration,
            "HYDRAULIC TIMESTEP": times.hydraulic_step,
            "QUALITY TIMESTEP": times.quality_step,
            "RULE TIMESTEP": times.rule_step,
            "PATTERN TIMESTEP": times.pattern_step,
            "PATTERN START": times.pattern_start,
            "REPORT TIMESTEP": times.report_step,
            "REPORT START": times.report_start,
            "START CLOCKTIME": times.start_clock,
        }
        return (f"{name} {_clock(seconds)}" for name, seconds in settings.items())

    def _options(self) -> Iterator[str]:
        options, units = self.network.options, self.network.units
        viscosity = relative_or_absolute(options.viscosity_m2_s, WATER_VISCOSITY_M2_S, RELATIVE_VISCOSITY_ABOVE, units)
        yield f"UNITS {units.flow}"
        yield f"HEADLOSS {options.headloss}"
        yield f"VISCOSITY {viscosity:.15g}"
        yield f"SPECIFIC GRAVITY {options.specific_gravity:.15g}"
        yield f"DEMAND MULTIPLIER {options.demand_multiplier:.15g}"
        yield from (f"{name} {value}" for name, value in options.solver.items())
        if "1" in self.names.patterns:
            # EPANET would apply the pattern named 1 to every constant demand.
            unused = "none"
            while unused in self.names.patterns:
                unused += "+"
            yield f"PATTERN {unused}"
