"""Read the cells of a node or pipe table by role, in the units of a metric .inp file."""

from statistics import median

from wq_trace.network.inp.rows import Findings
from wq_trace.network.tables.finding import Part
from wq_trace.network.tables.headers import QUANTITIES, SAND_ROUGHNESS_MM, UNIT_NAMES
from wq_trace.reading.cells import Row, text_of
from wq_trace.reading.numbers import decimal_marks, parse_number
from wq_trace.wording import some_of

_NUMERIC = {*QUANTITIES, "x", "y", "roughness", "manning", "minor_loss"}
_SIGNED = {"elevation", "head", "demand", "x", "y"}
_BLANKS = {"-", "\u2013", "\u2014"}
_LOWEST_HAZEN_WILLIAMS = 20


class Columns:
    def __init__(self, part: Part, is_us: bool, findings: Findings) -> None:
        self.part, self._findings = part, findings
        headed = part.headed
        self.at: dict[str, int] = {}
        for column, header in enumerate(part.headers):
            role = "roughness" if header.role == "manning" else header.role
            if role and self.at.setdefault(role, column) != column:
                names = f"{headed.name_of(self.at[role])} and {headed.name_of(column)}"
                findings.refuse(f"{names} both give the {_spoken(role)}. Rename or remove one.", part.place)
        if unread := [headed.name_of(at) for at, each in enumerate(part.headers) if not each.role and self._filled(at)]:
            findings.warn(f"columns that were not recognised were passed over: {some_of(unread, 12)}", part.place)
        numeric = [role for role in self.at if role in _NUMERIC]
        cells = ([(row.line, row.at(self.at[role])) for row in headed.body] for role in numeric)
        remedy = "Write one number in that column with one or two decimals, such as 12.0, or save it as a workbook."
        self._marks = dict(zip(numeric, decimal_marks(headed.table, cells, remedy=remedy), strict=True))
        self._factors: dict[str, float] = {}
        self._units: dict[str, str] = {}
        self._settle_units(is_us)
        self.headloss = self._headloss() if "roughness" in self.at else None

    def note(self) -> str:
        table, read = self.part.headed.table, []
        for role, column in self.at.items():
            unit = f" in {self._units[role]}" if role in self._units else ""
            read.append(f"{self.part.headed.name_of(column)} as {_spoken(role)}{unit}")
        how = table.notes if table.sheet is None else ()
        return " ".join([f"{self.part.place}: {', '.join(read)}.", *how])

    def text(self, row: Row, role: str) -> str:
        text = text_of(row.at(self.at.get(role)))
        return "" if text in _BLANKS else text

    def value(self, row: Row, role: str) -> float | None:
        return parse_number(row.at(self.at[role]), self._marks[role]) if role in self.at else None

    def token(self, row: Row, role: str, default: str = "") -> str:
        """A bad value stays as written, so that the assembler's message quotes the user."""
        value = self.value(row, role)
        if value is None or (value <= 0 and role not in _SIGNED):
            return (self.text(row, role) if value is None else text_of(value)) or default
        return repr(value * self._factors.get(role, 1.0))

    def _filled(self, column: int) -> bool:
        return any(row.at(column) != "" for row in self.part.headed.body)

    def _settle_units(self, is_us: bool) -> None:
        assumed = []
        for role, column in self.at.items():
            if quantity := QUANTITIES.get(role):
                stated, name = self.part.headers[column].unit, self.part.headed.name_of(column)
                unit = stated or (quantity.us if is_us else quantity.metric)
                self._factors[role], self._units[role] = quantity.factors.get(unit, 1.0), UNIT_NAMES.get(unit, unit)
                if unit not in quantity.factors:
                    self._findings.refuse(f"the unit of {name} is not known. Use {quantity.choices}.", self.part.place)
                elif not stated and self._filled(column):
                    assumed.append(f"{name} in {self._units[role]}")
        if assumed:
            message = f"headers give no unit, so these were assumed: {', '.join(assumed)}. Put units in the headers"
            self._findings.warn(message, self.part.place)

    def _headloss(self) -> str:
        header = self.part.headers[self.at["roughness"]]
        if header.role == "manning":
            return "C-M"
        if header.unit in SAND_ROUGHNESS_MM:
            self._factors["roughness"] = SAND_ROUGHNESS_MM[header.unit]
            self._units["roughness"] = UNIT_NAMES.get(header.unit, header.unit)
            return "D-W"
        values = [value for row in self.part.headed.body if (value := self.value(row, "roughness")) and value > 0]
        if header.unit or (values and median(values) < _LOWEST_HAZEN_WILLIAMS):
            self._findings.refuse(
                f"{self.part.headed.name_of(self.at['roughness'])} does not look like Hazen-Williams C. "
                "Head it 'roughness (mm)' for Darcy-Weisbach, or 'Manning n'.",
                self.part.place,
            )
        return "H-W"


def _spoken(role: str) -> str:
    return role.replace("_", " ")
