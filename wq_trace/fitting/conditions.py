"""Each campaign's temperature and inlet values, from its own samples or, failing those, from the rounds beside it."""

from typing import Any

import numpy as np
import pandas as pd

from wq_trace.display_units import amount
from wq_trace.fitting.earlier import AT_INLETS, carried_over, is_given, without_earlier_readings
from wq_trace.fitting.rounds import starts_of
from wq_trace.notices import Notice, note, warning
from wq_trace.settings import Settings, SourceSettings
from wq_trace.settings.schema import CampaignSettings
from wq_trace.wording import count_of, some_of


def with_conditions(settings: Settings, samples: pd.DataFrame) -> tuple[Settings, list[str], list[Notice]]:
    """What the user stated, completed from the samples. Their column `source` names the source that one stands for."""
    carried, settings = carried_over(settings, samples), without_earlier_readings(settings, samples)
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
    settings, notices = _with_gaps_filled(settings, starts.dropna(), samples)
    own = {each.temperature_c for each in settings.campaigns.values()}
    if settings.temperature_c is not None and not own & {None, settings.temperature_c} and len(own) > 1:
        given = amount(settings.temperature_c, "°C")
        message = f"Each round has its own temperature, so the {given} that is given is not used."
        notices.append(note("setting-unused", message))
    return settings, notes, carried + notices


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
            is_stated = getattr(own, column) is not None or is_given(effective, f"source_{column}")
            if taken[column].notna().any() and not is_stated:
                measured[column] = float(np.nanmean(taken[column] / (1 + below)))
        update["sources"][source] = stated.sources.get(source, SourceSettings()).model_copy(update=measured)
        used[source] = bool(measured)
    return stated.model_copy(update=update), used


def _chlorine_at(settings: Settings, source: str) -> float | None:
    own = settings.sources.get(source, SourceSettings())
    if own.chlorine_mg_l is None and own.chlorine_series:
        return float(np.mean([value for _, value in own.chlorine_series]))
    return settings.source_chlorine_mg_l if own.chlorine_mg_l is None else own.chlorine_mg_l


def _at_inlet(settings: Settings, source: str, column: str) -> float | None:
    if column == "chlorine_mg_l":
        return _chlorine_at(settings, source)
    own: float | None = getattr(settings.sources.get(source, SourceSettings()), column)
    for_all = f"source_{column}"
    return getattr(settings, for_all) if own is None and is_given(settings, for_all) else own


def _with_gaps_filled(settings: Settings, starts: pd.Series, samples: pd.DataFrame) -> tuple[Settings, list[Notice]]:
    """The file's dose is that of another time, so a round that lacks a value is better off with its neighbours'."""
    campaigns, notices = dict(settings.campaigns), []
    during = [settings.during(name) for name in starts.index]

    def filled(what: str, values: list[float | None], matters_in: pd.Series) -> dict[str, float]:
        known = pd.Series(values, starts.index, dtype=float)
        if known.isna().all() or known.notna().all():
            return {}
        days, missing = (starts - starts.iloc[0]) / pd.Timedelta(days=1), known.index[known.isna()].tolist()
        if said := [name for name in missing if name in {*matters_in, starts.index[-1]}]:  # The study runs the last.
            message = (
                f"No {what} was measured in {count_of(len(said), 'round')}: {some_of(said)}. It was taken from the "
                "rounds before and after. Add the readings if you have them."
            )
            notices.append(warning("round-filled", message))
        between = np.interp(days[missing], days[known.notna()], known.dropna())
        return dict(zip(missing, between.round(3).tolist(), strict=True))

    for name, value in filled("temperature", [each.temperature_c for each in during], samples.campaign).items():
        campaigns[name] = campaigns[name].model_copy(update={"temperature_c": value})
    for column, label in AT_INLETS.items():
        taken = samples.dropna(subset=column)
        for inlet in taken.source.dropna().unique():
            values = [_at_inlet(each, inlet, column) for each in during]
            for name, value in filled(f"{label} at the inlet {inlet}", values, taken.campaign).items():
                sources = campaigns[name].sources
                own = sources.get(inlet, SourceSettings()).model_copy(update={column: value})
                campaigns[name] = campaigns[name].model_copy(update={"sources": sources | {inlet: own}})
    return settings.model_copy(update={"campaigns": campaigns}), notices
