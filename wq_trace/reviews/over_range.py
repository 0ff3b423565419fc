"""Results above the range of their method. A fit cannot use them, but "> 100" can break a limit of 80."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from wq_trace.network.model import Network
from wq_trace.notices import warning
from wq_trace.reading.table import TableSource
from wq_trace.reviews.quantities import CHLORINE, QUANTITIES, above_column
from wq_trace.samples import SampleOptions, Samples
from wq_trace.samples.corrections import with_corrections
from wq_trace.samples.measurements import FAMILY, TEMPERATURE, Measurements, read_measurements
from wq_trace.samples.options import QUANTITIES as NAMES
from wq_trace.samples.sites import SiteFinder
from wq_trace.samples.times import FIRST_UNKNOWN_DAY, UNIX_DAY
from wq_trace.wording import count_of, some_of

_SAYS_SO = re.compile(r"above the range of the method|'(?:over|above)[ -]?range' is not a number", re.IGNORECASE)
_VISIT = ["site", "campaign", "day", "clock_h", "hour"]


def with_over_range(read: Samples, source: TableSource, network: Network, options: SampleOptions) -> Samples:
    """Add a row for each such result in the table that was read, with the least it can be in its `above_column`."""
    is_over = read.unused.reason.map(lambda reason: bool(_SAYS_SO.search(reason))).astype(bool)
    if not is_over.any():
        return read
    options = with_corrections(options)
    sites = SiteFinder(network, options)
    found = read_measurements(source, options, sites.knows)
    over = _over_range(found)
    if over.empty:
        return read
    nodes, _ = sites.locate(over.site.unique(), found.account)
    file, campaign = read.table.file.iloc[0], read.table.campaign.iloc[0]
    date = pd.to_datetime(over.day.where(over.day < FIRST_UNKNOWN_DAY).astype(float) - UNIX_DAY, unit="D")
    rows = over[["line", "site", "hour", "clock_h"]].assign(
        file=file,
        campaign=over.campaign.replace("", campaign),
        node=[nodes.get(site, "") for site in over.site],
        date=date,
        time=date + pd.to_timedelta((over.clock_h * 3600).round(), unit="s"),
        chlorine_kind="",
        **{name: False for name in read.table if name.endswith("_below")},
        **{above_column(name): over.least.where(over.quantity == name) for name in over.quantity.unique()},
    )
    table = pd.concat([read.table, rows], ignore_index=True).astype(read.table.dtypes.to_dict())
    said = [
        f"{QUANTITIES[row.quantity].name} at {row.site}, line {row.line}"
        + f", over {row.least:g} {QUANTITIES[row.quantity].unit}" * (row.least > 0)
        for row in over.itertuples()
    ]
    message = (
        f"{count_of(len(over), 'result')} above the range of the method: {some_of(said, 3)}. Each counts as the least "
        "that it can be, so it can break an upper limit but cannot meet one. Ask the laboratory for the value."
    )
    notices = [warning("over-range", message, elements=over.site.unique()).about(file)]
    unused = read.unused[~(is_over & read.unused.line.isin(over.line))].reset_index(drop=True)
    if len(unused):
        first = f"The first is line {unused.line[0]}: {unused.reason[0]}."
        notices.append(warning("rows-unused", f"{count_of(len(unused), 'row')} not used. {first}").about(file))
    outdated = f"{file}: {count_of(len(read.unused), 'row')} not used."
    notices += [each for each in read.notices if not each.message.startswith(outdated)]
    return replace(read, table=table, unused=unused, notices=tuple(notices))


def _over_range(found: Measurements) -> pd.DataFrame:
    """With the `least` of each, which is 0 where none is written. A species also sets the least of its total."""
    texts, family = found.names.texts, FAMILY[found["quantity"]]
    is_over = np.array([bool(_SAYS_SO.search(text)) for text in texts])[found["problem"]]
    is_detected = (found["problem"] == 0) & ~found["below"] & (found["number"] > 0)
    rows = pd.DataFrame({name: found[name] for name in (*_VISIT, "line", "quantity", "number")})
    rows = rows.assign(family=family, is_over=is_over)[
        (is_over | is_detected) & (family != TEMPERATURE) & (found["site"] > 0) & (found["untimely"] == 0)
    ]
    # These numbers are as written. No method's range ends under 1 µg/L of a by-product, or over 20 mg/L of chlorine.
    is_chlorine, number = rows.family == NAMES.index("chlorine"), rows.number.fillna(0)
    factor = np.select([is_chlorine & (number > 20), ~is_chlorine & (number < 1)], [0.001, 1000], 1)
    rows["least"] = (number * np.where(rows.is_over, factor, 1)).round(9)
    rows["visit"] = rows.groupby([*_VISIT, "family"], dropna=False).ngroup()
    is_species = rows.quantity != rows.family
    parts = rows[is_species & ~rows.visit.isin(rows.visit[~is_species])]
    totals = parts[parts.is_over].drop_duplicates("visit")
    sums = parts.groupby(["visit", "quantity"]).least.max().groupby("visit").sum()
    over = pd.concat([rows[rows.is_over], totals.assign(quantity=totals.family, least=totals.visit.map(sums))])
    over = over.assign(
        quantity=[CHLORINE if NAMES[code] == "chlorine" else f"{NAMES[code]}_ug_l" for code in over.quantity],
        **{name: texts[over[name].to_numpy()] for name in ("site", "campaign")},
    )
    return over[over.quantity.isin(list(QUANTITIES))].reset_index(drop=True)
