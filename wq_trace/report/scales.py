"""Colour scales in classes, shared by pages and figures. A limit is always a boundary between two classes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wq_trace.network.model import Floats, Ints

# Ramps run from light to dark, so their order survives colour blindness and a grey printer.
BLUES = ("#8fd3b6", "#41b0c4", "#2272b5", "#1a2a78")
PURPLES = ("#a5c2e0", "#8c8cc4", "#8548a5", "#4a0a57")
AGES = ("#d8cf2a", "#4ab970", "#26808e", "#414487", "#440154")
CHANCES = ("#fdc27a", "#f0801f", "#c43c02", "#6b1d03")
# Orange and blue stay apart under every common kind of colour blindness.
DIVERGING = ("#a34a00", "#f5ad55", "#ffffff", "#86bde0", "#17558f")
# Okabe and Ito's palette, and two of Paul Tol's colours.
CATEGORIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#332288", "#882255")
OTHER = "#6b5b3e"
BELOW_LIMIT = "#d94801"
ABOVE_LIMIT = "#f0a000"
NO_VALUE = "#b4bac1"


@dataclass(frozen=True)
class Scale:
    """Class i lies between edges i - 1 and i. A value on an edge is in the class above."""

    edges: tuple[float, ...]
    colours: tuple[str, ...]
    labels: tuple[str, ...]
    no_value: str = NO_VALUE

    def classify(self, values: Floats) -> Ints:
        """The class of each value, or -1 where there is none."""
        return np.where(np.isfinite(values), np.searchsorted(self.edges, values, side="right"), -1).astype(np.int32)


def numeric_scale(values: Floats, ramp: Sequence[str], low: float | None = None, high: float | None = None) -> Scale:
    """Round classes over the bulk of the values, and a class of its own beyond each limit."""
    floor, ceiling = -np.inf if low is None else low, np.inf if high is None else high
    inner = _round_edges(values[np.isfinite(values) & (values >= floor) & (values <= ceiling)])
    edges = [edge for edge in inner if floor < edge < ceiling]
    colours = _sample(ramp, len(edges) + 1)
    labels = [_range_label(a, b) for a, b in pairwise([low, *edges, high])]
    if low is not None:
        edges, colours, labels = [low, *edges], [BELOW_LIMIT, *colours], [f"below {low:g} (lower limit)", *labels]
    if high is not None:
        edges.append(float(np.nextafter(high, np.inf)))  # a value at the limit is within it
        colours.append(BELOW_LIMIT if low is None else ABOVE_LIMIT)
        labels.append(f"above {high:g} (upper limit)")
    return Scale(tuple(edges), tuple(colours), tuple(labels))


def stepped_scale(edges: Sequence[float], ramp: Sequence[str]) -> Scale:
    labels = tuple(_range_label(bottom, top) for bottom, top in pairwise([None, *edges, None]))
    return Scale(tuple(edges), tuple(_sample(ramp, len(labels))), labels)


def category_scale(names: Sequence[str], other: str = "other") -> Scale:
    """For values 0, 1, 2... that stand for `names`. Names beyond the palette share one class."""
    labels = tuple(names[: len(CATEGORIES)])
    colours = CATEGORIES[: len(labels)]
    if len(names) > len(labels):
        labels, colours = (*labels, other), (*colours, OTHER)
    return Scale(tuple(index + 0.5 for index in range(len(labels) - 1)), colours, labels)


def diverging_scale(values: Floats, smallest_step: float) -> Scale:
    """Five classes about zero. The step has a floor, so that trifling differences do not look alarming."""
    sizes = np.abs(values[np.isfinite(values)])
    rough = max(smallest_step, float(np.percentile(sizes, 90)) / 3 if len(sizes) else 0.0)
    decade = 10 ** np.floor(np.log10(rough))
    near = next(float(f"{factor * decade:.6g}") for factor in (1, 2, 5, 10) if factor * decade >= rough * 0.999)
    far = 2 * near
    labels = (
        f"too low by over {far:g}",
        f"too low by {near:g} – {far:g}",
        f"within {near:g}",
        f"too high by {near:g} – {far:g}",
        f"too high by over {far:g}",
    )
    return Scale((-far, -near, near, far), DIVERGING, labels)


def chance_scale() -> Scale:
    """For probabilities, from 0 to 1."""
    labels = ("under 5%", "5 – 25%", "25 – 50%", "50 – 95%", "95% or more")
    return Scale((0.05, 0.25, 0.5, 0.95), ("#86bde0", *CHANCES), labels)


def likelihood_scale(names: Sequence[str]) -> Scale:
    """For values 0, 1 and 2 that stand for `names`, from unlikely to likely."""
    return Scale((0.5, 1.5), ("#86bde0", CHANCES[0], CHANCES[2]), tuple(names))


def _round_edges(values: Floats) -> list[float]:
    if not len(values):
        return []
    # A few very old dead ends must not flatten the rest into one colour.
    bottom, lower, upper, top = np.percentile(values, [1, 25, 75, 98])
    if upper > lower:
        top = min(top, upper + 2 * (upper - lower))
    if top - bottom <= 1e-3 * abs(top) + 1e-6:
        bottom, top = min(0.0, bottom), max(1.5 * top, 0.01)
    decade = 10 ** np.floor(np.log10((top - bottom) / 7))
    step = next(factor * decade for factor in (1, 2, 2.5, 5, 10) if factor * decade >= (top - bottom) / 7)
    return [float(f"{count * step:.6g}") for count in range(int(bottom // step) + 1, int(np.ceil(top / step)))]


def _range_label(bottom: float | None, top: float | None) -> str:
    if bottom is None:
        return "any value" if top is None else f"up to {top:,g}"
    return f"{bottom:,g} or more" if top is None else f"{bottom:,g} – {top:,g}"


def _sample(ramp: Sequence[str], count: int) -> list[str]:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    stops = np.linspace(0, 1, len(ramp))
    places = np.linspace(0, 1, count) if count > 1 else [0.5]
    return ["#" + bytes(round(np.interp(place, stops, channel)) for channel in channels).hex() for place in places]
