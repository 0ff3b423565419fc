"""Calibrating again from an earlier calibration's study. What that one measured or fitted is not the user's word."""

from typing import Any

import numpy as np
import pandas as pd

from wq_trace.display_units import amount
from wq_trace.notices import Notice, warning
from wq_trace.settings import Settings, SourceSettings
from wq_trace.settings.schema import CalibrationRecord, CampaignSettings
from wq_trace.wording import some_of

_ROUNDING = 0.01
AT_INLETS = {"chlorine_mg_l": "chlorine", "thm_ug_l": "THM", "haa5_ug_l": "HAA5"}


def earlier_fit(settings: Settings) -> CalibrationRecord | None:
    """The record of the calibration to field samples that these settings come from."""
    return settings.calibration if settings.calibration and settings.calibration.sites else None


def is_given(settings: Settings, name: str) -> bool:
    value, was_fitted = getattr(settings, name), False
    if record := earlier_fit(settings):
        was_fitted = bool(settings.uncertainty and name in settings.uncertainty.parameters)
        was_fitted |= record.fitted.get(name) == value
    return name in settings.model_fields_set and value is not None and not was_fitted


def without_earlier_readings(settings: Settings, samples: pd.DataFrame) -> Settings:
    """The earlier samples' inlet values and temperatures give way to the new samples' own."""
    if (record := earlier_fit(settings)) is None:
        return settings

    def cleared(water: Any, taken: pd.DataFrame) -> Any:
        sources = {name: _cleared(own, taken[taken.source == name], record) for name, own in water.sources.items()}
        is_stale = taken.temperature_c.notna().any() and _is_within(water.temperature_c, record.temperatures_c)
        return water.model_copy(update={"sources": sources} | ({"temperature_c": None} if is_stale else {}))

    campaigns = {name: cleared(own, samples[samples.campaign == name]) for name, own in settings.campaigns.items()}
    return _under_stated(cleared(settings, samples), samples).model_copy(update={"campaigns": campaigns})


def _new_campaigns(settings: Settings, samples: pd.DataFrame) -> dict[str, CampaignSettings]:
    """Those that the earlier calibration left no inlet values for, with what is stated of each."""
    stated = {name: settings.campaigns.get(name, CampaignSettings()) for name in samples.campaign.unique()}
    return {name: own for name, own in stated.items() if not own.sources}


def _under_stated(settings: Settings, samples: pd.DataFrame) -> Settings:
    """A source's own value beats a campaign's for all sources, so the earlier one must go."""
    new = _new_campaigns(settings, samples).values()
    stated = [name for name in AT_INLETS if new and all(getattr(own, f"source_{name}") is not None for own in new)]
    update = dict.fromkeys(stated) | ({"chlorine_series": ()} if "chlorine_mg_l" in stated else {})
    sources = {name: own.model_copy(update=update) for name, own in settings.sources.items()}
    return settings.model_copy(update={"sources": sources})


def _cleared(own: SourceSettings, taken: pd.DataFrame, record: CalibrationRecord) -> SourceSettings:
    update: dict[str, Any] = {column: None for column in AT_INLETS if taken[column].notna().any()}
    if "chlorine_mg_l" in update:
        update["chlorine_series"] = ()
        if not own.chlorine_series and not _is_within(own.chlorine_mg_l, record.doses_mg_l):
            del update["chlorine_mg_l"]
    return own.model_copy(update=update)


def carried_over(settings: Settings, samples: pd.DataFrame) -> list[Notice]:
    """What new samples lack is taken from the earlier calibration, which may be of another season."""
    stated = _new_campaigns(settings, samples)
    new, settings = samples[samples.campaign.isin(list(stated))], _under_stated(settings, samples)
    if (record := earlier_fit(settings)) is None or new.empty:
        return []
    kept, cures = [], []
    is_unknown = samples.temperature_c.isna().all() and any(own.temperature_c is None for own in stated.values())
    if is_unknown and _is_within(settings.temperature_c, record.temperatures_c):
        kept, cures = [f"a temperature of {amount(settings.temperature_c or 0, '°C', '.3g')}"], ["temperature_c"]
    for column, label in AT_INLETS.items():
        for name, own in settings.sources.items():
            value, is_chlorine = getattr(own, column), column == "chlorine_mg_l"
            is_earlier = _is_within(value, record.doses_mg_l) if is_chlorine else value is not None
            if is_earlier and new[column].notna().any() and samples[column][samples.source == name].isna().all():
                kept.append(f"{value:.3g} {'mg/L' if is_chlorine else 'µg/L'} of {label} at {name}")
                cures.append(f"source_{column}")
    message = (
        f"These samples do not give all the day's conditions, so the earlier calibration's are used: "
        f"{some_of(kept, 7)}. If they have changed, add the readings or give the values."
    )
    return [warning("conditions-carried", message, *dict.fromkeys(cures))] * bool(kept)


def _is_within(value: float | None, fitted: tuple[float, float] | None) -> bool:
    """A value outside the range was given since. The first format of record has no range."""
    return value is not None and (fitted is None or abs(value - np.clip(value, *fitted)) < _ROUNDING)
