"""What a calibration returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from wq_trace.network.model import Flags, Network
from wq_trace.settings import Settings


@dataclass(frozen=True, eq=False)
class Calibration:
    """`study` holds the fitted values, for `run(network, study=...)`. `fit` is the content of fit.json."""

    network: Network = field(repr=False)
    study: Settings = field(repr=False)
    fit: dict[str, Any]
    # node, hour, quantity, observed, predicted, lower, upper, campaign, below_detection, age_h, predicted_unseen,
    # outlier
    residuals: pd.DataFrame = field(repr=False)
    # node, n, observed, predicted, bias, rmse, age_h, unexplained; chlorine only, the worst fit first
    sites: pd.DataFrame = field(repr=False)
    # node, demand_l_s, chlorine_mg_l, lower, upper, chance_below_limit; in the network's order, at each one's worst
    # time
    nodes: pd.DataFrame = field(repr=False)
    # campaign, node, hour, chlorine_mg_l: the model at each site; empty under steady flow
    series: pd.DataFrame = field(repr=False)
    # file, line, node, reason
    unused: pd.DataFrame = field(repr=False)
    informed_links: Flags = field(repr=False)  # those through which some sample's water came
    cycle_s: int | None = None  # the length of a settled fit's cycle
