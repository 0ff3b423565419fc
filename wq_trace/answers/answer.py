"""What every study returns. The terminal, the report and the web app all show it from this one form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from wq_trace.network.model import Floats, Network
from wq_trace.notices import Notice, gravest_first
from wq_trace.settings import Settings


@dataclass(frozen=True)
class Line:
    name: str
    x: Sequence[float]
    y: Sequence[float]
    points: bool = False  # dots, in place of a line


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    limits: Mapping[str, float] = field(default_factory=dict)  # label -> height


@dataclass(frozen=True, eq=False)
class MapView:
    """Values for each node, each link, or both. NaN is grey. Give the unit in the title."""

    title: str
    node_values: Floats | None = None
    link_values: Floats | None = None
    colours: Literal["amount", "harm", "change"] = "amount"
    low: float | None = None  # a limit, with a colour of its own below it
    high: float | None = None
    edges: Sequence[float] = ()  # between the colours, where round steps over the bulk of the values would mislead
    least_change: float = 0.01  # for "change": less than this is shown as none
    marked: Sequence[int] = ()  # nodes to ring and name
    marked_as: str = ""


@dataclass(frozen=True, eq=False)
class Answer:
    """`summary` is the content of `<kind>.json`, and each of `tables` that of `<name>.csv`."""

    kind: str
    title: str
    headline: str
    summary: dict[str, Any] = field(repr=False)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)  # the most important first
    points: Sequence[str] = ()
    notices: Sequence[Notice] = ()
    captions: Mapping[str, str] = field(default_factory=dict, repr=False)  # of the tables
    charts: Sequence[Chart] = field(default=(), repr=False)
    maps: Sequence[MapView] = field(default=(), repr=False)
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)  # further files, such as a changed .inp
    network: Network | None = field(default=None, repr=False)
    settings: Settings | None = field(default=None, repr=False)  # that its water quality was run with

    @property
    def warnings(self) -> list[str]:
        return [each.message for each in gravest_first(self.notices)]
