"""Sort samples into campaigns, each with its conditions, and choose the mode they are compared in."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from wq_trace.errors import InputError
from wq_trace.fitting.conditions import with_conditions
from wq_trace.fitting.earlier import earlier_fit
from wq_trace.fitting.rounds import LONGEST_ROUND, in_rounds, starts_of, with_loggers_averaged
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import Network, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice, note, warning
from wq_trace.settings import Settings
from wq_trace.simulation.modes import FINE_STEP_S, with_mode
from wq_trace.simulation.operation import Hydraulics, with_flows
from wq_trace.wording import count_of, some_of, suggestion

UNUSED_COLUMNS = ["file", "line", "node", "reason"]
_LONGEST_EXTENSION_H = 24 * 90
_MOST_VERTICES = 5e6


@dataclass(frozen=True, eq=False)
class Survey:
    """The samples to fit, and settings that hold each campaign's conditions."""

    samples: pd.DataFrame
    settings: Settings
    unused: pd.DataFrame
    notes: tuple[str, ...]
    notices: tuple[Notice, ...]
    solved: dict[float, Hydraulics]  # by demand factor: the flows that had to be solved to choose the mode
    takes_mean_flows: bool  # in place of the settled state, to save time


def dated_rounds(
    network: Network,
    settings: Settings,
    tables: Sequence[pd.DataFrame],
    inlets: Mapping[str, str],
    rounds: str = "auto",
) -> tuple[pd.DataFrame, Settings, list[str], list[Notice]]:
    """All samples, with their round as `campaign` and the `source` that they stand for, and each round's conditions."""
    samples, settings = in_rounds(tables, rounds, settings)
    samples["source"] = _sources_of(network, samples, inlets)
    return samples, *with_conditions(settings, samples)


def organise(
    network: Network, settings: Settings, tables: Sequence[pd.DataFrame], inlets: Mapping[str, str], rounds: str
) -> Survey:
    """`inlets` maps a sampled node to the source that it stands for. Samples at a source always do."""
    samples, settings = in_rounds(tables, rounds, settings)
    names = starts_of(samples).index.tolist()
    notices: list[Notice] = []
    strangers = sorted(settings.campaigns.keys() - set(names))
    if strangers and earlier_fit(settings) is None:
        message = (
            f"The study describes campaigns that have no samples: {some_of(strangers)}. The samples' are: "
            f"{some_of(names)}."
        )
        notices.append(warning("campaign-without-samples", message))
    if rounds not in ("auto", "file") and starts_of(samples[samples.hour.isna()]).isna().all():
        message = f"The samples were not split by {rounds}, as they have no dates, or have the model's own hours."
        notices.append(warning("setting-unused", message, "rounds"))
    has_hours = samples.hour.notna().any()
    for name in names:
        start = settings.during(name).start
        if start is not None:
            dated = (samples.campaign == name) & samples.hour.isna() & samples.time.notna()
            samples.loc[dated, "hour"] = (samples.time[dated] - start) / pd.Timedelta(hours=1)
    is_one_run = has_hours or samples.hour.max() <= LONGEST_ROUND / pd.Timedelta(hours=1)
    if settings.mode == "auto" and settings.at_hour is None and is_one_run:
        settings = settings.model_copy(update={"mode": "dynamic"})
    solved, takes_mean_flows = {}, False
    if with_mode(network, settings).mode == "settled":
        settled, hydraulics = with_flows(network, settings)
        if settings.mode == "auto" and _is_too_much_to_settle(network, hydraulics, len(names)):
            settings, takes_mean_flows = settings.model_copy(update={"mode": "steady"}), True
            message = (
                f"To fit {len(names)} rounds in good time, the flows were taken at their mean, so the model has no "
                "daily highs and lows. Settled mode has them, and takes much longer."
            )
            notices.append(note("mean-flows", message, "mode=settled"))
        else:
            settings, solved[settings.demand_factor] = settled, hydraulics
    settings = with_mode(network, settings)
    reasons = pd.Series("", samples.index)
    if settings.mode == "dynamic":
        settings = _place_in_run(network, settings, samples, reasons, notices)

    source = _sources_of(network, samples, inlets)
    at_inlet = source.notna()
    settings, notes, gaps = with_conditions(settings, samples.assign(source=source)[(reasons == "") | at_inlet])
    unused = samples.assign(reason=reasons)[(reasons != "") & ~at_inlet][UNUSED_COLUMNS]
    usable = samples[(reasons == "") & ~at_inlet]
    kept = with_loggers_averaged(usable, settings.mode).reset_index(drop=True)
    if not set(names) <= {name for table in tables for name in table.campaign.unique()}:
        notes.insert(0, f"By their dates, the samples make {count_of(len(names), 'round')}: {some_of(names)}.")
    if len(kept) < len(usable):
        span = "daily" if settings.mode == "steady" else "hourly"
        notes.append(f"Loggers count by their {span} means, so {len(usable):,} samples became {len(kept):,}.")
    return Survey(kept, settings, unused, tuple(notes), (*notices, *gaps), solved, takes_mean_flows)


def _is_too_much_to_settle(network: Network, hydraulics: Hydraulics, campaigns: int) -> bool:
    """Every trial sweeps the cycle once for each campaign. Mean flows can stand in for it only without tanks."""
    size = len(network.nodes) * hydraulics.flows.times_s[-1] / FINE_STEP_S
    return campaigns > 2 and not network.tanks and hydraulics.cycle is not None and campaigns * size > _MOST_VERTICES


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


def _sources_of(network: Network, samples: pd.DataFrame, inlets: Mapping[str, str]) -> pd.Series:
    """The source that each sample stands for, if any. An inlet is a node, or a site as the table names it."""
    nodes = network.nodes
    drawing = set(network.demands.node[network.demands.base_m3_s > 0].tolist())
    sources = [
        nodes.ids[node]
        for node in possible_sources(network)
        if nodes.kind[node] != NodeKind.TANK and node not in drawing
    ]
    source_of = {source: source for source in sources}
    node_of = dict(zip(samples.site, samples.node, strict=True))
    for site, source in inlets.items():
        if (node := site if site in nodes.index else node_of.get(site)) not in nodes.index:
            message = f"The inlet {site!r} is not in {network.name}.{suggestion(site, nodes.ids)}"
            raise InputError(message, "inlet", code="bad-setting", elements=[site])
        if not source and len(sources) == 1:
            source = sources[0]
        if source not in sources:
            message = (
                f"Say which source the inlet {site} stands for, as {site}=ID. The sources are: {some_of(sources, 12)}."
            )
            raise InputError(message, "inlet", code="bad-setting", elements=[site])
        source_of[node] = source
    return samples.node.map(source_of)
