"""Assemble [CONTROLS] and [RULES]."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Literal

from wq_trace.network.inp.links import OPEN_OR_CLOSED
from wq_trace.network.inp.options import hours
from wq_trace.network.inp.rows import Row, vocabulary
from wq_trace.network.model import NONE, Clause, Control, LinkKind, Links, NodeKind, Nodes, Rule, Valve
from wq_trace.network.units import DAY_S, HOUR_S

_CONTROL_LAYOUT = "LINK id status AT TIME time, or LINK id status IF NODE id ABOVE or BELOW value"
_RULE_WORDS = vocabulary("RULE IF AND OR THEN ELSE PRIOrity DISABLED")
_SUBJECTS = vocabulary("NODE JUNCtion RESERvoir TANK LINK PIPE PUMP VALVE SYSTEM")
_ATTRIBUTES = {
    "NODE": vocabulary("DEMAND HEAD GRADE LEVEL PRESSURE FILLTIME DRAINTIME"),
    "LINK": vocabulary("FLOW STATUS SETTING"),
    "SYSTEM": vocabulary("DEMAND TIME CLOCKTIME"),
}
_RELATIONS = vocabulary("= <> <= >= < > IS NOT BELOW ABOVE")
_STATUSES = vocabulary("OPEN CLOSED ACTIVE")
# The parts of a rule in which each keyword may stand.
_ALLOWED_IN = {
    "IF": ("RULE",),
    "AND": ("IF", "THEN", "ELSE"),
    "OR": ("IF",),
    "THEN": ("IF",),
    "ELSE": ("THEN",),
    "PRIORITY": ("THEN", "ELSE"),
    "DISABLED": ("THEN", "ELSE", "PRIORITY"),
}


@dataclass(frozen=True)
class Operation:
    """Reads controls and rules against the nodes and links that they name."""

    nodes: Nodes
    links: Links
    valves: Mapping[int, Valve]

    def controls(self, rows: Iterable[Row]) -> tuple[Control, ...]:
        return tuple(control for row in rows if (control := self._control(row)))

    def rules(self, rows: Iterable[Row]) -> tuple[Rule, ...]:
        groups: list[list[Row]] = []
        for row in rows:
            if row.match(0, _RULE_WORDS) == "RULE":
                groups.append([row])
            elif groups:
                groups[-1].append(row)
            else:
                row.refuse(f"{row.quoted(0)} stands before the first rule. Start each rule with RULE and a name.")
        return tuple(self._rule(group[0], group[1:]) for group in groups)

    def _control(self, row: Row) -> Control | None:
        enabled = row.tokens[-1].upper() != "DISABLED"
        if not enabled:
            row.tokens.pop()
        timed = row.match(4, vocabulary("TIME CLOCKTIME"))
        if not row.has(6 if timed else 8, _CONTROL_LAYOUT):
            return None
        link = self._operated_link(row, 1)
        word = row.match(2, OPEN_OR_CLOSED)
        action: Literal["OPEN", "CLOSED"] | float = "OPEN" if word == "OPEN" else "CLOSED"
        if not word:
            action = self._setting(row, 2, link, -inf if link in self.valves else 0)
        if not timed:
            side = row.keyword(6, "comparison", vocabulary("ABOVE BELOW"))
            level, node = row.number(7, "level or pressure"), row.find(5, "node", self.nodes.index)
            return Control(link, action, "above" if side == "ABOVE" else "below", level, node, enabled)
        seconds = HOUR_S * hours(row, 5, row.text(6)) // 1  # EPANET rounds down
        if timed == "TIME":
            return Control(link, action, "time", seconds, enabled=enabled)
        return Control(link, action, "clock", seconds % DAY_S, enabled=enabled)

    def _operated_link(self, row: Row, column: int) -> int:
        link = row.find(column, "link", self.links.index)
        if link != NONE and self.links.check_valve[link]:
            row.refuse(f"{row.quoted(column)} is a check valve, which only the flow opens and shuts. Remove the line.")
        return link

    def _setting(self, row: Row, column: int, link: int, least: float) -> float:
        if link in self.valves and self.valves[link].type == "GPV":
            row.refuse(f"the GPV {self.links.ids[link]!r} takes no setting. Write OPEN or CLOSED.")
        return row.number(column, "action (OPEN, CLOSED or a setting)", least)

    def _rule(self, head: Row, body: list[Row]) -> Rule:
        head.has(2, "RULE and a name")
        part, priority, enabled = "RULE", None, True
        clauses: list[Clause | None] = []
        for row in body:
            word = row.keyword(0, "rule keyword", _RULE_WORDS)
            if not word:
                break
            if part not in _ALLOWED_IN[word]:
                row.refuse(f"{word} is out of place. Keep the order RULE, IF, AND or OR, THEN, ELSE, PRIORITY.")
                break
            part = part if word in ("AND", "OR", "DISABLED") else word
            if word == "DISABLED":
                enabled = False
            elif word == "PRIORITY":
                priority = row.number(1, "value")
            else:
                clauses.append(self._premise(row, word) if part == "IF" else self._action(row, word))
        else:
            if part in ("RULE", "IF"):
                head.refuse(f"rule {head.quoted(1)} does nothing. Give it an IF line and a THEN line, or remove it.")
        return Rule(" ".join(head.tokens[1:]), tuple(filter(None, clauses)), priority, enabled)

    def _premise(self, row: Row, keyword: str) -> Clause | None:
        word = row.keyword(1, "object", _SUBJECTS)
        column = 2 if word == "SYSTEM" else 3
        if not word or not row.has(column + 3, f"{keyword}, object, id, attribute, relation, value"):
            return None
        subject: Literal["NODE", "LINK", "SYSTEM"]
        if word == "SYSTEM":
            subject, element = "SYSTEM", NONE
        elif word == "LINK" or word in LinkKind.__members__:
            subject, element = "LINK", row.find(2, "link", self.links.index)
        else:
            subject, element = "NODE", row.find(2, "node", self.nodes.index)
        attribute = row.keyword(column, "attribute", _ATTRIBUTES[subject])
        if attribute in ("FILLTIME", "DRAINTIME") and element != NONE and self.nodes.kind[element] == NodeKind.JUNCTION:
            row.refuse(f"the junction {row.quoted(2)} has no {attribute}. Name a tank.")
        if attribute in ("TIME", "CLOCKTIME"):
            value = repr(hours(row, 4, row.text(5)))
        else:
            value = row.match(column + 2, _STATUSES) or f"{row.number(column + 2, 'value'):.15g}"
        return Clause(keyword, subject, element, (attribute, row.keyword(column + 1, "relation", _RELATIONS), value))

    def _action(self, row: Row, keyword: str) -> Clause | None:
        if not row.has(6, f"{keyword} LINK id STATUS IS status, or {keyword} LINK id SETTING IS value"):
            return None
        link = self._operated_link(row, 2)
        if status := row.match(5, _STATUSES):
            return Clause(keyword, "LINK", link, ("STATUS", "IS", status))
        return Clause(keyword, "LINK", link, ("SETTING", "IS", f"{self._setting(row, 5, link, 0):.15g}"))
