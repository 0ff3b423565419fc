"""Say what was read from a network and its samples, and what is suspicious."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from wq_trace.commands.calibrate import TableLike, read_campaigns, take_sample_options
from wq_trace.commands.inputs import NetworkLike, load_with_notes
from wq_trace.hydraulics.schedule import schedule_of
from wq_trace.hydraulics.schedule_words import schedule_sentences
from wq_trace.hydraulics.supply import demands_m3_s
from wq_trace.network.model import Floats, LinkKind, Network, NodeKind
from wq_trace.network.units import HOUR_S
from wq_trace.notices import Notice, gravest_first, warning
from wq_trace.progress import report_progress
from wq_trace.report.folder import plain
from wq_trace.samples import Samples
from wq_trace.settings import Settings, Study, resolve_settings
from wq_trace.simulation.decay import resolve_decay
from wq_trace.simulation.modes import wanted_step_s, with_mode
from wq_trace.simulation.suspicions import suspicions

CHECK_FORMAT = 1


@dataclass(frozen=True)
class Check:
    facts: dict[str, Any]
    findings: tuple[Notice, ...]
    samples: tuple[dict[str, Any], ...]  # one for each table

    def to_dict(self) -> dict[str, Any]:
        """Only what JSON can hold."""
        return {"format": CHECK_FORMAT, **plain(asdict(self)), "findings": [each.to_dict() for each in self.findings]}


def check(
    network: NetworkLike,
    *samples: TableLike | Sequence[TableLike],
    study: Study = None,
    encoding: str | None = None,
    **options: Any,
) -> Check:
    """Read a network and any samples, without running water quality. `options` are those of a run and of samples."""
    tables = [table for each in samples for table in (each if isinstance(each, list | tuple) else [each])]
    reading = take_sample_options(options, encoding)
    settings = resolve_settings(study, options, encoding)
    loaded, notes = load_with_notes(network, encoding)
    read = read_campaigns(tables, loaded, reading)
    facts = _facts(loaded, settings) | {"notes": notes}
    report_progress("Checking the network")
    findings = [*suspicions(loaded, settings), *loaded.notices, *(one for each in read for one in _of_samples(each))]
    return Check(facts, gravest_first(findings), tuple(map(_sample_facts, tables, read)))


def _facts(network: Network, settings: Settings) -> dict[str, Any]:
    nodes, links, times, is_us = network.nodes, network.links, network.times, network.units.is_us
    demand = demands_m3_s(network, factor=settings.demand_factor)
    counts = {f"{kind.name.lower()}s": int((nodes.kind == kind).sum()) for kind in NodeKind}
    counts |= {f"{kind.name.lower()}s": int((links.kind == kind).sum()) for kind in LinkKind}
    counts |= {name: len(getattr(network, name)) for name in ("patterns", "controls", "rules")}
    return {
        "network": network.name,
        "encoding": network.encoding,
        "counts": counts,
        "units": {"flow": network.units.flow, "length": "ft" if is_us else "m", "diameter": "in" if is_us else "mm"},
        "headloss": network.options.headloss,
        "length_km": float(links.length_m.sum()) / 1000,
        "demand_l_s": float(demand[demand > 0].sum()) * 1000,
        "sources": [nodes.ids[node] for node in np.flatnonzero((nodes.kind == NodeKind.RESERVOIR) | (demand < 0))],
        "duration_h": times.duration / HOUR_S,
        "hydraulic_step_s": times.hydraulic_step,
        "quality_step_s": wanted_step_s(network, settings),
        "reactions": _reactions_in_words(network, settings),
        "mode": with_mode(network, settings).mode,
        "schedule": schedule_sentences(network, schedule_of(network)),
    }


def _reactions_in_words(network: Network, settings: Settings) -> str:
    decay, pipes = resolve_decay(network, settings), np.flatnonzero(network.links.kind == LinkKind.PIPE)
    tanks = np.arange(len(network.links), len(decay.bulk_per_day))
    said: list[str] = []
    if settings.has_reactants:
        said.append(f"two reactants, at {decay.fast_l_mg_h.max():.3g} and {decay.slow_l_mg_h.max():.3g} L/mg/h")
    if settings.is_chloramine:
        said.append(f"chloramine's own decay {decay.chloramine_l_mg_h.max():.3g} L/mg/h")
    for name, vessels in (("bulk", pipes), ("tank", tanks)):
        for order in np.unique(decay.bulk_order[vessels]):
            rates = decay.bulk_per_day[vessels][decay.bulk_order[vessels] == order]
            said += _rate_in_words(name, rates, "a day" if order == 1 else f"a day (order {order:g})")
    said += _rate_in_words("wall", decay.wall_m_per_day[pipes], "m/day")
    said += _rate_in_words("wall", decay.wall_mg_m2_day[pipes], "mg/m²/day")
    if said and decay.limit_mg_l.any():
        said.append(f"limited at {decay.limit_mg_l.max():g} mg/L")
    for name, value in (("THM", settings.thm_yield_ug_mg), ("HAA5", settings.haa5_yield_ug_mg)):
        said += [] if value is None else [f"{name} yield {value:.3g} µg/mg"]
    return "; ".join(said) or "none"


def _rate_in_words(name: str, rates: Floats, unit: str) -> Iterator[str]:
    for change, sizes in (("decay", rates[rates > 0]), ("growth", -rates[rates < 0])):
        if len(sizes):
            span = " to ".join(dict.fromkeys(f"{size:.3g}" for size in (sizes.min(), sizes.max())))
            share = f" in {len(sizes):,} of {len(rates):,}" if len(sizes) < len(rates) else ""
            yield f"{name} {change} {span} {unit}{share}"


def _sample_facts(table: TableLike, samples: Samples) -> dict[str, Any]:
    return {
        "file": "DataFrame" if hasattr(table, "columns") else str(table),
        "rows": len(samples.table),
        "unused": len(samples.unused),
        "notes": list(samples.notes),
        "sites": dict(zip(samples.table["site"], samples.table["node"], strict=True)),
        "unknown_sites": dict(samples.unknown_sites),
    }


def _of_samples(samples: Samples) -> Iterator[Notice]:
    yield from samples.notices
    for site, closest in samples.unknown_sites.items():
        hint = f" Closest: {', '.join(closest)}." if closest else ""
        yield warning("unknown-site", f"Site {site!r} has no node.{hint} Give its node.", "sites", elements=[site])
