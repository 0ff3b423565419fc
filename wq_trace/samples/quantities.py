"""What a number measures, where its own header does not say: the title, a parameter column or the cells beside it."""

from dataclasses import dataclass

from wq_trace.errors import InputError
from wq_trace.reading.cells import Cell, Row, fold, shown, text_of
from wq_trace.reading.headers import EXACT, Headed, Meaning, label_of, unit_of
from wq_trace.samples import vocabulary as words
from wq_trace.samples.columns import MEASURES, chosen_chlorine, role_of
from wq_trace.samples.records import Account, Reading, SampleOptions
from wq_trace.wording import some_of

_PARAMETER = Meaning(
    "parameter analyte determinand characteristic variable quantity parametre parametro messgrosse 項目",
    "name 名 検査 測定 水質",
)
_CHLORINE = Meaning("chlorine chlor chlore cloro cl2 restchlor 塩素 残塩")
_SIGNS = ("<", "<=", "≤", "≦", ">", "=", "")


def quantity_in(texts: list[str]) -> tuple[str, str]:
    """The one quantity and the one unit that a title names; "" for none or several."""
    named = [role for role, meaning in (("chlorine", _CHLORINE), ("thm", words.MEANINGS["thm"])) if meaning.best(texts)]
    units = {unit for text in texts if "/" in (unit := label_of(text).unit)}
    return named[0] if len(named) == 1 else "", units.pop() if len(units) == 1 and len(named) < 2 else ""


def from_title(headed: Headed, account: Account, needed: bool) -> tuple[str, str]:
    """The quantity and unit above the header. One that is `needed` and absent is chlorine, with a warning."""
    texts = [text_of(cell) for row in headed.title for cell in row.cells if cell != ""]
    role, unit = quantity_in([*texts, headed.table.sheet or ""])
    if needed and role:
        account.notes.append(f"The values are {'THM' if role == 'thm' else role}, as the title says.")
    elif needed:
        account.warn("quantity-assumed", "nothing says what was measured, so it was read as chlorine.")
    return role or ("chlorine" if needed else ""), unit


class Parameters:
    """A column that names each row's quantity, as laboratories export it."""

    def __init__(self, headed: Headed, column: int) -> None:
        self._headed, self.column = headed, column
        self._meanings: dict[Cell, tuple[str, str]] = {}
        self.passed_over: list[Cell] = []

    @classmethod
    def find(cls, headed: Headed, options: SampleOptions) -> "Parameters | None":
        roles = [role_of(cell) for cell in headed.header.cells]
        if ("chlorine", EXACT) in roles or ("thm", EXACT) in roles:
            return None
        headers = _PARAMETER.best(headed.header.cells)
        named = {fold(name) for role, name in (options.columns or {}).items() if role in MEASURES}
        others = [column for column, (role, _) in enumerate(roles[:100]) if not role and column not in headers]
        for column in headers + [c for c in others if not words.REMARK.match(headed.header.at(c))]:
            names = [
                cell for cell in set(headed.cells(column)) if isinstance(cell, str) and any(map(str.isalpha, cell))
            ]
            for name in names if len(names) <= 2000 else ():
                role, match = role_of(name)
                if fold(name) in named or (role in ("chlorine", "thm") and (match == EXACT or column in headers)):
                    return cls(headed, column)
        return cls(headed, headers[0]) if headers else None

    def choose(self, options: SampleOptions, account: Account) -> None:
        lines = {row.at(self.column): row.line for row in reversed(self._headed.body)}
        names = sorted(lines, key=lines.__getitem__)
        for role in MEASURES:
            given = fold((options.columns or {}).get(role, ""))
            chosen = [name for name in names if given and fold(text_of(name)) == given]
            if not chosen and (chosen := [name for name in names if role_of(name)[0] == role]):
                place = self._headed.table.place(lines[chosen[-1]])
                if role == "chlorine":
                    chosen = chosen_chlorine(chosen, options, place, account)
                exact = [name for name in chosen if role_of(name)[1] == EXACT]
                if not exact and len({label_of(text_of(name)).words for name in chosen}) > 1:
                    message = f"{place}: the {role} could be any of {some_of(list(map(shown, chosen)))}. Name one."
                    raise InputError(message, "columns", code="which-column")
                chosen = exact or chosen
            self._meanings |= {name: (role, label_of(text_of(name)).unit) for name in chosen}
        if not any(role != "temperature" for role, _ in self._meanings.values()):
            message = f"none of {some_of(list(map(shown, names)), 12)} was recognised as chlorine or THM. Name it."
            raise InputError(f"{self._headed.table.name}: {message}", "columns", code="which-column")
        listed = some_of([f"{shown(name)} is the {role}" for name, (role, _) in self._meanings.items()], 12)
        account.notes.append(f"Parameters in {self._headed.name_of(self.column)}: {listed}.")

    def of(self, row: Row) -> tuple[str, str]:
        """The row's quantity and unit; "" for a parameter that is not read."""
        name = row.at(self.column)
        if name not in self._meanings:
            self.passed_over.append(name)
        return self._meanings.get(name, ("", ""))


@dataclass(frozen=True)
class Beside:
    """The columns that qualify a column of values."""

    unit: int | None = None
    flag: int | None = None
    limit: int | None = None

    @classmethod
    def find(cls, headed: Headed, column: int, taken: set[int], value_columns: int) -> "Beside":
        """Each qualifies the value it follows. Signs such as "<" may also come just before their value."""
        header = headed.header
        kinds = {at: kind for at in range(len(header.cells)) if at not in taken and (kind := _kind(headed, at))}
        found: dict[str, int] = {}
        if kinds.get(column - 1) == "sign":
            found["flag"] = column - 1
        at = column + 1
        while at in kinds and not (
            kinds[at] == "sign" and at + 1 in taken and role_of(header.at(at + 1))[0] in MEASURES
        ):
            found.setdefault(kinds[at].replace("sign", "flag"), at)
            at += 1
        role = role_of(header.at(column))[0]
        for at, kind in kinds.items():
            unspecific = any(meaning.match(header.at(at)) == EXACT for meaning in (words.UNIT, words.QUALIFIER))
            only_one = role == "value" or (value_columns == 1 and unspecific and list(kinds.values()).count(kind) == 1)
            if only_one or (role == "chlorine" and _CHLORINE.match(header.at(at))):
                found.setdefault(kind.replace("sign", "flag"), at)
        return cls(**found)

    @property
    def columns(self) -> list[int]:
        return [column for column in (self.unit, self.flag, self.limit) if column is not None]

    def reading(self, row: Row, cell: Cell, unit: str) -> Reading:
        if (stated := row.at(self.unit)) not in ("", "-"):
            unit = unit_of(stated) or text_of(stated)
        flag = fold(text_of(row.at(self.flag)))
        return Reading(cell, unit, "<" if flag in ("true", "yes") else flag, row.at(self.limit))


def _kind(headed: Headed, column: int) -> str:
    header = headed.header.at(column)
    for kind, meaning in (("unit", words.UNIT), ("limit", words.LIMIT)):
        if meaning.match(header):
            return kind
    if all(row.at(column) in _SIGNS for row in headed.body) and any(row.at(column) != "" for row in headed.body):
        return "sign"
    if not words.QUALIFIER.match(header):
        return ""
    yes_or_no = any(fold(text_of(cell)) in ("true", "yes") for cell in set(headed.cells(column)))
    return "flag" if not yes_or_no or {"below", "censored"} & set(label_of(text_of(header)).words) else ""
