"""What a run returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.network.model import Network
from wq_trace.notices import Notice, gravest_first
from wq_trace.settings import Limits
from wq_trace.simulation.series import QUANTITIES, Frames

_ROWS_A_PART = 100_000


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
    notices: tuple[Notice, ...]  # the gravest first
    summary: dict[str, Any] = field(repr=False)
    frames: Frames | None = field(default=None, repr=False)  # None under steady flow

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(each.message for each in gravest_first(self.notices))

    @property
    def quantities(self) -> tuple[str, ...]:
        """The value columns of `series`."""
        return QUANTITIES + ("haa5_ug_l",) * ("haa5_ug_l" in self.nodes)

    def series_parts(self) -> Iterator[pd.DataFrame]:
        """The rows of `series`, a few report times at once."""
        if self.frames is None:
            yield self.nodes.assign(hour=0.0)[["hour", "node", *self.quantities]]
            return
        hours, ids = self.frames.hours, self.nodes.node.to_numpy()
        at_once = max(1, _ROWS_A_PART // len(ids))
        for first in range(0, len(hours), at_once):
            part = range(first, min(first + at_once, len(hours)))
            values = np.concatenate([self.frames.read(position) for position in part], axis=1).astype(float).round(6)
            columns = {"hour": np.repeat(hours[first : part.stop], len(ids)), "node": np.tile(ids, len(part))}
            yield pd.DataFrame(columns | dict(zip(self.quantities, values, strict=True)))

    @property
    def series(self) -> pd.DataFrame:
        """Each node at each report time."""
        return pd.concat(self.series_parts(), ignore_index=True)
