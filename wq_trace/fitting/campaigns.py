"""Sort samples into campaigns, each with its conditions, and choose the mode they are compared in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.errors import InputError
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import Network, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice, note, warning
from wq_trace.settings import Settings, SourceSettings
from wq_trace.settings.schema import CampaignSettings
from wq_trace.simulation.modes import with_mode
from wq_trace.simulation.operation import Hydraulics, with_flows
from wq_trace.wording import count_of, some_of, suggestion

UNUSED_COLUMNS = ["file", "line", "node", "reason"]
_LONGEST_EXTENSION_H = 24 * 90


@dataclass(frozen=True, eq=False)
class Survey:
    """The samples to fit, and settings that hold each campaign's conditions."""

    samples: pd.DataFrame
    settings: Settings
    unused: pd.DataFrame
    notes: tuple[str, ...]
    notices: tuple[Notice, ...]
    solved: dict[float, Hydraulics]  # by demand factor: the flows that had to be solved to choose the mode


def organise(network: Network, settings: Settings, samples: pd.DataFrame, inlets: Mapping[str, str]) -> Survey:
    """`inlets` maps a sampled node to the source that it stands for. Samples at a source always do."""
    names = samples.campaign.unique().tolist()
    notes: list[str] = []
    notices: list[Notice] = []
    strangers = sorted(settings.campaigns.keys() - set(names))
    if strangers:
        message = (
            f"The study describes campaigns that have no samples: {some_of(strangers)}. The samples' are: "
            f"{some_of(names)}."
        )
        notices.append(warning("campaign-without-samples", message))
    samples = samples.reset_index(drop=True)
    for name in names:
        start = settings.during(name).start
        if start is not None:
            dated = (samples.campaign == name) & samples.hour.isna() & samples.time.notna()
            samples.loc[dated, "hour"] = (samples.time[dated] - start) / pd.Timedelta(hours=1)
    if settings.mode == "auto" and settings.at_hour is None and samples.hour.notna().any():
        settings = settings.model_copy(update={"mode": "dynamic"})
    solved = {}
    if with_mode(network, settings).mode == "settled":
        settings, hydraulics = with_flows(network, settings)
        solved[settings.demand_factor] = hydraulics
    settings = with_mode(network, settings)
    reasons = pd.Series("", samples.index)
    if settings.mode == "dynamic":
        settings = _place_in_run(network, settings, samples, reasons, notices)

    source_of = _inlet_sources(network, inlets)
    at_inlet = samples.node.isin(source_of)
    campaigns = {}
    for name in names:
        own = samples[(samples.campaign == name) & ((reasons == "") | at_inlet)]
        campaigns[name] = _conditions(settings, name, own, own[at_inlet[own.index]], source_of, notes)
    unused = samples.assign(reason=reasons)[(reasons != "") & ~at_inlet][UNUSED_COLUMNS]
    kept = samples[(reasons == "") & ~at_inlet].reset_index(drop=True)
    settings = settings.model_copy(update={"campaigns": campaigns, "campaign": None})
    return Survey(kept, settings, unused, tuple(notes), tuple(notices), solved)


def _place_in_run(
    network: Network, settings: Settings, samples: pd.DataFrame, reasons: pd.Series, notices: list[Notice]
) -> Settings:
    """Give each timed sample its hour, and make the run long enough for them."""
    start_h = network.times.start_clock / HOUR_S
    undated = samples.hour.isna() & samples.time.notna()
    for name, times in samples.time[undated].groupby(samples.campaign):
        start = (times.min() - pd.Timedelta(hours=start_h)).normalize() + pd.Timedelta(hours=start_h)
        samples.loc[times.index, "hour"] = (times - start) / pd.Timedelta(hours=1)
        message = f"Hour 0 of campaign {name} was taken as {start:%Y-%m-%d %H:%M}. Give the start if it is not."
        notices.append(warning("start-assumed", message, "start"))
    file_h = network.times.duration / HOUR_S
    latest_h = settings.hours or max(file_h, _LONGEST_EXTENSION_H)
    reasons[samples.hour < 0] = "taken before the run starts"
    reasons[samples.hour > latest_h] = f"taken after hour {latest_h:g}; lengthen the run, or use settled mode"
    last_h = samples.hour[reasons == ""].max()
    if settings.hours is not None or not last_h > file_h:
        return settings
    if file_h:
        message = f"The run goes on past the file's {file_h:g} h to reach the sample at hour {last_h:.4g}."
        notices.append(note("run-extended", message))
    return settings.model_copy(update={"hours": float(math.ceil(last_h))})


def _inlet_sources(network: Network, inlets: Mapping[str, str]) -> dict[str, str]:
    nodes = network.nodes
    drawing = set(network.demands.node[network.demands.base_m3_s > 0].tolist())
    sources = [
        nodes.ids[node]
        for node in possible_sources(network)
        if nodes.kind[node] != NodeKind.TANK and node not in drawing
    ]
    source_of = {source: source for source in sources}
    for site, source in inlets.items():
        if site not in nodes.index:
            message = f"The inlet {site!r} is not in {network.name}.{suggestion(site, nodes.ids)}"
            raise InputError(message, "inlet", code="bad-setting", elements=[site])
        if not source and len(sources) == 1:
            source = sources[0]
        if source not in sources:
            message = (
                f"Say which source the inlet {site} stands for, as {site}=ID. The sources are: {some_of(sources, 12)}."
            )
            raise InputError(message, "inlet", code="bad-setting", elements=[site])
        source_of[site] = source
    return source_of


def _conditions(
    settings: Settings,
    name: str,
    samples: pd.DataFrame,
    inlet_samples: pd.DataFrame,
    source_of: dict[str, str],
    notes: list[str],
) -> CampaignSettings:
    """What the user stated, completed from the samples: their temperature, and their values at the inlets."""
    stated, effective = settings.campaigns.get(name, CampaignSettings()), settings.during(name)
    update: dict[str, Any] = {"sources": dict(stated.sources)}
    several = len(settings.campaigns) > 1 or effective.temperature_c is None
    if stated.temperature_c is None and several and samples.temperature_c.notna().any():
        update["temperature_c"] = round(float(samples.temperature_c.mean()), 2)
    for source, taken in inlet_samples.groupby(inlet_samples.node.map(source_of)):
        own, measured = effective.sources.get(source, SourceSettings()), {}  # type: SourceSettings, dict[str, Any]
        chlorine = taken.assign(value=taken.chlorine_mg_l / (1 + taken.chlorine_below)).dropna(subset="value")
        is_set = own.chlorine_mg_l is not None or own.chlorine_series or effective.source_chlorine_mg_l is not None
        if len(chlorine) and not is_set:
            by_hour = chlorine.groupby("hour").value.mean()
            if settings.mode == "dynamic" and len(by_hour) > 1:
                measured["chlorine_series"] = tuple((float(hour), float(value)) for hour, value in by_hour.items())
            else:
                measured["chlorine_mg_l"] = float(chlorine.value.mean())
        if taken.thm_ug_l.notna().any() and own.thm_ug_l is None and effective.source_thm_ug_l is None:
            measured["thm_ug_l"] = float(np.nanmean(taken.thm_ug_l / (1 + taken.thm_below)))
        update["sources"][source] = stated.sources.get(source, SourceSettings()).model_copy(update=measured)
        role = "set its quality" if measured else "are not used, as its quality is given"
        notes.append(f"Campaign {name}: {count_of(len(taken), 'sample')} at the inlet {source} {role}.")
    return stated.model_copy(update=update)
