"""How a calibration's uncertainty carries over to a prediction."""

from collections.abc import Callable

import numpy as np

from wq_trace.network.model import Floats
from wq_trace.settings import Settings


def parameter_value(settings: Settings, name: str) -> float | None:
    """`name` is a setting, or one of a pipe group's, such as wall_m_per_day[iron]."""
    field, _, group = name.removesuffix("]").partition("[")
    value = getattr(settings.groups.get(group) if group else settings, field, None)
    return value if isinstance(value, float | int) else None


def with_parameter(settings: Settings, name: str, value: float) -> Settings:
    field, _, group = name.removesuffix("]").partition("[")
    if not group:
        return settings.model_copy(update={field: value})
    changed = settings.groups[group].model_copy(update={field: value})
    return settings.model_copy(update={"groups": settings.groups | {group: changed}})


def model_variance(settings: Settings, predict: Callable[[Settings], Floats]) -> Floats | None:
    """Of `predict(settings)`, from the fitted rates' covariance. None if the settings come from no calibration."""
    known = settings.uncertainty
    if known is None or not known.parameters:
        return None
    here, covariance, slopes = predict(settings).copy(), np.array(known.covariance), []
    for name, deviation in zip(known.parameters, np.sqrt(np.diag(covariance)), strict=True):
        value = parameter_value(settings, name)
        if value is None:
            return None
        step = max(min(0.02 * deviation, 0.02 * abs(value) + 1e-3), 1e-6)
        slopes.append((predict(with_parameter(settings, name, value + step)) - here) / step)
    gradient = np.stack(slopes, axis=-1)
    return np.maximum(((gradient @ covariance) * gradient).sum(axis=-1), 0)
