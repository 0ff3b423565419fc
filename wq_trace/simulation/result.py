"""What a run returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from wq_trace.network.model import Network
from wq_trace.settings import Limits


@dataclass(frozen=True, eq=False)
class Result:
    """Water quality at every node.

    `nodes`, `links` and `sources` have the columns of the CSV files of the same names. The rows of `nodes` and
    `links` are in the network's order. A value that does not exist is NaN.
    """

    network: Network = field(repr=False)
    mode: str
    nodes: pd.DataFrame = field(repr=False)
    links: pd.DataFrame = field(repr=False)
    sources: pd.DataFrame = field(repr=False)
    limits: Limits
    warnings: tuple[str, ...]
    summary: dict[str, Any] = field(repr=False)

    def series_parts(self) -> Iterator[pd.DataFrame]:
        """The rows of `series`, a few report times at once."""
        yield self.nodes.assign(hour=0.0)[["hour", "node", "age_h", "chlorine_mg_l", "thm_ug_l"]]

    @property
    def series(self) -> pd.DataFrame:
        """Each node at each report time."""
        return pd.concat(self.series_parts(), ignore_index=True)
