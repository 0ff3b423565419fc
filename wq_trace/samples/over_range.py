"""Results above the range of their method. A fit cannot use them, but "> 100" can break a limit of 80."""

import numpy as np
import pandas as pd

from wq_trace.reading.grid import Array
from wq_trace.samples.account import Account
from wq_trace.samples.measurements import FAMILY, Measurements
from wq_trace.samples.options import QUANTITIES
from wq_trace.samples.units import NAMES, UNITS, spelt
from wq_trace.wording import count_of, some_of


def bounds(found: Measurements) -> tuple[Array, dict[str, Array]]:
    """Their positions, and what each is and the least it can be. A species also bounds a total that is not given."""
    above = found["above"]
    at = np.flatnonzero(np.isin(found["visit"], found["visit"][above]) if above.any() else above)
    at = at[above[at] | ((found["problem"][at] == 0) & ~np.isnan(found["number"][at]))]
    rows = pd.DataFrame({name: found[name][at] for name in ("visit", "quantity", "above")}, index=at)
    rows["least"] = np.where(found["below"][at] & ~above[at], 0, np.nan_to_num(found["number"][at]))
    rows["family"] = FAMILY[rows.quantity]
    rows["total"] = rows.visit.astype(np.int64) * len(QUANTITIES) + rows.family
    is_species = rows.quantity != rows.family
    parts = rows[is_species & ~rows.total.isin(rows.total[~is_species])]
    totals = parts[parts.above].drop_duplicates("total")
    sums = parts.groupby(["total", "quantity"]).least.max().groupby("total").sum().round(10)
    over = pd.concat([rows[rows.above], totals.assign(quantity=totals.family, least=totals.total.map(sums))])
    return over.index.to_numpy(), {
        "quantity": np.array(QUANTITIES, object)[over.quantity],
        "least": over.least.to_numpy(float),
        "unit": np.array([spelt(unit) for unit in UNITS.values()], object)[over.family],
    }


def warn_of_bounds(over: pd.DataFrame, account: Account) -> None:
    said = [
        f"{NAMES.get(row.quantity, row.quantity)} at {row.site}, line {row.line}"
        + f", over {row.least:g} {row.unit}" * (row.least > 0)
        for row in over.itertuples()
    ]
    message = (
        f"{count_of(len(over), 'result')} above the range of the method: {some_of(said, 3)}. Each counts as the least "
        "that it can be, so it can break an upper limit but cannot meet one. Ask the laboratory for the value."
    )
    account.warn("over-range", message, elements=over.site.unique())
