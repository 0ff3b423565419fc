"""Each campaign's temperature and inlet values, from its own samples or, failing those, from the rounds beside it."""

from typing import Any

import numpy as np
import pandas as pd

from wq_trace.fitting.earlier import without_earlier_readings
from wq_trace.fitting.rounds import starts_of
from wq_trace.notices import Notice, warning
from wq_trace.settings import Settings, SourceSettings
from wq_trace.settings.schema import CampaignSettings
from wq_trace.wording import count_of, some_of


def with_conditions(settings: Settings, samples: pd.DataFrame) -> tuple[Settings, list[str], list[Notice]]:
    """What the user stated, completed from the samples. Their column `source` names the source that one stands for."""
    inlets = samples.source[samples.chlorine_mg_l.notna()].dropna().unique().tolist()
    settings = without_earlier_readings(settings, inlets, bool(samples.temperature_c.notna().any()))
    starts, uses = starts_of(samples), []
    campaigns = {}
    for name in starts.index:
        own = samples[samples.campaign == name]
        campaigns[name], used = _conditions(settings, name, own, len(starts) > 1)
        uses += [(name, source, (own.source == source).sum(), was_used) for source, was_used in used.items()]
    notes = []
    for (source, was_used), rows in pd.DataFrame(uses, columns=["name", "source", "n", "used"]).groupby(
        ["source", "used"]
    ):
        where = f"Campaign {rows.name.iloc[0]}" if len(rows) == 1 else f"In {len(rows)} campaigns"
        role = "set its quality" if was_used else "are not used, as its quality is given"
        notes.append(f"{where}: {count_of(int(rows.n.sum()), 'sample')} at the inlet {source} {role}.")
    settings = settings.model_copy(update={"campaigns": campaigns, "campaign": None})
    settings, notices = _with_gaps_filled(settings, starts.dropna(), inlets)
    return settings, notes, notices


def _conditions(
    settings: Settings, name: str, samples: pd.DataFrame, is_one_of_several: bool
) -> tuple[CampaignSettings, dict[Any, bool]]:
    stated, effective = settings.campaigns.get(name, CampaignSettings()), settings.during(name)
    update: dict[str, Any] = {"sources": dict(stated.sources)}
    wants_own = is_one_of_several or effective.temperature_c is None
    if stated.temperature_c is None and wants_own and samples.temperature_c.notna().any():
        update["temperature_c"] = round(float(samples.temperature_c.mean()), 2)
    used = {}
    for source, taken in samples.groupby("source"):
        own, measured = effective.sources.get(source, SourceSettings()), {}  # type: SourceSettings, dict[str, Any]
        chlorine = taken.assign(value=taken.chlorine_mg_l / (1 + taken.chlorine_below)).dropna(subset="value")
        if len(chlorine) and _chlorine_at(effective, source) is None:
            by_hour = chlorine.groupby("hour").value.mean()
            if settings.mode == "dynamic" and len(by_hour) > 1:
                measured["chlorine_series"] = tuple((float(hour), float(value)) for hour, value in by_hour.items())
            else:
                measured["chlorine_mg_l"] = float(chlorine.value.mean())
        for column, below in (("thm_ug_l", taken.thm_below), ("haa5_ug_l", taken.haa5_below)):
            is_given = getattr(own, column) is not None or getattr(effective, f"source_{column}") is not None
            if taken[column].notna().any() and not is_given:
                measured[column] = float(np.nanmean(taken[column] / (1 + below)))
        update["sources"][source] = stated.sources.get(source, SourceSettings()).model_copy(update=measured)
        used[source] = bool(measured)
    return stated.model_copy(update=update), used


def _chlorine_at(settings: Settings, source: str) -> float | None:
    own = settings.sources.get(source, SourceSettings())
    if own.chlorine_mg_l is None and own.chlorine_series:
        return float(np.mean([value for _, value in own.chlorine_series]))
    return settings.source_chlorine_mg_l if own.chlorine_mg_l is None else own.chlorine_mg_l


def _with_gaps_filled(settings: Settings, starts: pd.Series, inlets: list[str]) -> tuple[Settings, list[Notice]]:
    """The file's dose is that of another time, so a round that lacks a value is better off with its neighbours'."""
    campaigns, notices = dict(settings.campaigns), []
    during = [settings.during(name) for name in starts.index]

    def filled(what: str, values: list[float | None]) -> dict[str, float]:
        known = pd.Series(values, starts.index, dtype=float)
        if known.isna().all() or known.notna().all():
            return {}
        days, missing = (starts - starts.iloc[0]) / pd.Timedelta(days=1), known.index[known.isna()].tolist()
        message = (
            f"No {what} was measured in {count_of(len(missing), 'round')}: {some_of(missing)}. It was taken from the "
            "rounds before and after. Add the readings if you have them."
        )
        notices.append(warning("round-filled", message))
        between = np.interp(days[missing], days[known.notna()], known.dropna())
        return dict(zip(missing, between.round(3).tolist(), strict=True))

    for name, value in filled("temperature", [each.temperature_c for each in during]).items():
        campaigns[name] = campaigns[name].model_copy(update={"temperature_c": value})
    for inlet in inlets:
        for name, value in filled(f"chlorine at the inlet {inlet}", [_chlorine_at(x, inlet) for x in during]).items():
            sources = campaigns[name].sources
            own = sources.get(inlet, SourceSettings()).model_copy(update={"chlorine_mg_l": value})
            campaigns[name] = campaigns[name].model_copy(update={"sources": sources | {inlet: own}})
    return settings.model_copy(update={"campaigns": campaigns}), notices
