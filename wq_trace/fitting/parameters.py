"""A quantity to fit, and a model as a set of them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from wq_trace.settings import Settings

Values = Mapping[str, float]
AS_GIVEN = "file"


@dataclass(frozen=True)
class Parameter:
    """The optimiser moves `inner`. With a `knee`, that is logarithmic above the knee and still reaches zero."""

    name: str
    unit: str
    meaning: str
    starts: tuple[float, ...]
    low: float
    high: float
    knee: float | None = None
    pooled: bool = False  # drawn toward the other pooled parameters
    prior: tuple[float, float] | None = None  # mean and standard deviation

    def inner(self, value: float) -> float:
        return value if self.knee is None else math.asinh(value / self.knee)

    def outer(self, inner: float) -> float:
        return inner if self.knee is None else self.knee * math.sinh(inner)

    def slope(self, value: float) -> float:
        """d(outer)/d(inner)."""
        return 1.0 if self.knee is None else math.hypot(value, self.knee)

    def at_bound(self, value: float) -> bool:
        low, high = self.inner(self.low), self.inner(self.high)
        return min(self.inner(value) - low, high - self.inner(value)) < 2e-3 * (high - low)


@dataclass(frozen=True)
class Model:
    """A parameter that is named after a setting sets it. `updates` give the settings that the others stand for."""

    name: str
    meaning: str
    parameters: tuple[Parameter, ...]
    fixed: Mapping[str, Any] = field(default_factory=dict)
    updates: tuple[Callable[[Settings, Values], dict[str, Any]], ...] = ()

    @property
    def keeps_rates(self) -> bool:
        """Whether the rates stay those of the network file and the settings."""
        return self.name == AS_GIVEN

    def settings(self, base: Settings, values: Values) -> Settings:
        named = {name: value for name, value in values.items() if name in Settings.model_fields}
        settings = base.model_copy(update={**self.fixed, **named})
        for update in self.updates:
            settings = settings.model_copy(update=update(settings, values))
        return settings

    def plus(self, other: "Model") -> "Model":
        return Model(
            f"{self.name}+{other.name}",
            f"{self.meaning}, {other.meaning}",
            self.parameters + other.parameters,
            {**self.fixed, **other.fixed},
            self.updates + other.updates,
        )

    def without(self, *names: str) -> "Model":
        return replace(self, parameters=tuple(each for each in self.parameters if each.name not in names))
