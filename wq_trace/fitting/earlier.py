"""Calibrating again from an earlier calibration's study. What that one measured or fitted is not the user's word."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wq_trace.settings import Settings
from wq_trace.settings.schema import CalibrationRecord

_ROUNDING = 0.01


def earlier_fit(settings: Settings) -> CalibrationRecord | None:
    """The record of the calibration to field samples that these settings come from."""
    return settings.calibration if settings.calibration and settings.calibration.sites else None


def is_given(settings: Settings, name: str) -> bool:
    was_fitted = earlier_fit(settings) and settings.uncertainty and name in settings.uncertainty.parameters
    return name in settings.model_fields_set and getattr(settings, name) is not None and not was_fitted


def without_earlier_readings(settings: Settings, inlets: Iterable[str], has_temperatures: bool) -> Settings:
    """The earlier samples' chlorine at these inlets, and their temperature, give way to the new samples' own."""
    if (record := earlier_fit(settings)) is None:
        return settings
    sources = dict(settings.sources)
    for inlet in sources.keys() & set(inlets):
        own = sources[inlet]
        if own.chlorine_series or _is_within(own.chlorine_mg_l, record.doses_mg_l):
            sources[inlet] = own.model_copy(update={"chlorine_mg_l": None, "chlorine_series": ()})
    update: dict[str, Any] = {"sources": sources}
    if has_temperatures and _is_within(settings.temperature_c, record.temperatures_c):
        update["temperature_c"] = None
    return settings.model_copy(update=update)


def _is_within(value: float | None, fitted: tuple[float, float] | None) -> bool:
    """A value outside the range was given since. The first format of record has no range."""
    return value is not None and (fitted is None or abs(value - np.clip(value, *fitted)) < _ROUNDING)
