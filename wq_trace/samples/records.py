"""What the sample reader gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from wq_trace.notices import Notice

COLUMNS = (
    *("file", "line", "campaign", "site", "node", "hour", "time", "clock_h"),
    *("chlorine_mg_l", "chlorine_below", "thm_ug_l", "thm_below", "temperature_c"),
    *("date", "haa5_ug_l", "haa5_below", "chlorine_kind"),
)
VALUE_COLUMNS = ("chlorine_mg_l", "thm_ug_l", "haa5_ug_l", "temperature_c")
OVER_RANGE_COLUMNS = (*COLUMNS[:8], "date", "quantity", "least", "unit")
UNUSED_COLUMNS = ("file", "line", "node", "reason")


@dataclass(frozen=True, eq=False)
class Samples:
    table: pd.DataFrame  # COLUMNS; where a value is `below`, it is the detection limit
    unused: pd.DataFrame  # UNUSED_COLUMNS
    notes: tuple[str, ...] = ()  # how the file was read
    notices: tuple[Notice, ...] = ()
    unknown_sites: Mapping[str, list[str]] = field(default_factory=dict)  # site: closest node ids
    account: Mapping[str, Any] = field(default_factory=dict)  # of every sheet, block, column and row, as plain data
    # Results such as "> 100", which are never in `table`. `least` is in `unit`, and 0 where no bound is written.
    over_range: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(OVER_RANGE_COLUMNS)))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(each.message for each in self.notices)

    @property
    def summary(self) -> tuple[str, ...]:
        return tuple(self.account.get("summary", ()))
