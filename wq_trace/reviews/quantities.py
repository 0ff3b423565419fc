"""What can be measured, and how it is written."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from wq_trace.samples import Samples
from wq_trace.wording import some_of

CHLORINE = "chlorine_mg_l"


class Quantity(NamedTuple):
    name: str  # as it stands within a sentence
    unit: str = "µg/L"
    decimals: int = 1

    @property
    def title(self) -> str:
        return self.name[0].upper() + self.name[1:]

    def number(self, value: float) -> str:
        return f"{value:,.{self.decimals}f}"

    def amount(self, value: float) -> str:
        return f"{self.number(value)} {self.unit}"


QUANTITIES = {
    CHLORINE: Quantity("chlorine", "mg/L", 2),
    "thm_ug_l": Quantity("THM"),
    "haa5_ug_l": Quantity("HAA5"),
    **{
        f"{name}_ug_l": Quantity(name)
        for name in ("chloroform", "bromodichloromethane", "dibromochloromethane", "bromoform")
    },
}


def listed(names: Sequence[str], most: int = 5) -> str:
    return some_of(names, most) if not 1 < len(names) <= most else f"{', '.join(names[:-1])} and {names[-1]}"


def above_column(quantity: str) -> str:
    """The column of samples that holds the least value of a result above the range of its method."""
    return f"{quantity.split('_')[0]}_above"


def all_results(read: Samples) -> pd.DataFrame:
    """The samples, and a row for each result above the range of its method, with its bound in its `above_column`."""
    over = read.over_range[read.over_range.quantity.map(above_column).isin(list(map(above_column, QUANTITIES)))]
    if over.empty:
        return read.table
    rows = over.drop(columns=["quantity", "least", "unit"]).assign(
        chlorine_kind="",
        **{name: False for name in read.table if name.endswith("_below")},
        **{above_column(name): over.least.where(over.quantity == name) for name in over.quantity.unique()},
    )
    return pd.concat([read.table, rows], ignore_index=True).astype(read.table.dtypes.to_dict())


def results_of(samples: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """The samples that measured it. `value` is the detection limit where `below`, and the least it is where `above`."""
    names = [quantity, f"{quantity.split('_')[0]}_below", above_column(quantity)]
    exact, below, least = (column for _, column in samples.reindex(columns=names).items())
    own = samples.assign(value=exact.fillna(least).astype(float), below=below.eq(True), above=least.notna())
    return own[own.value.notna()]
