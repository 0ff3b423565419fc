"""A run's map with numbered sites, for a report."""

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from wq_trace.report import map_layers
from wq_trace.report.figure import ALARM, INK, draw_panel
from wq_trace.report.handover.document import Block, Picture, Text
from wq_trace.report.map_geometry import geometry
from wq_trace.simulation.result import Result

_INCHES = 7.5
_MOST_NUMBERED = 60
_NUMBER_LOOK: dict[str, Any] = {"size": 7.5, "weight": "bold", "ha": "center", "va": "center", "zorder": 6}


class Pin(NamedTuple):
    number: int
    node: str
    alarming: bool = False


def site_maps(result: Result, quantities: Sequence[str], pins: Sequence[Pin], links: Sequence[str] = ()) -> list[Block]:
    """The worst of each of `quantities` that was modelled, or else of water age. `links` are picked out."""
    network, drawing = result.network, geometry(result.network)
    worst = {layer.quantity: layer for layer in map_layers.layers(result) if layer.statistic != "mean"}
    layers = [worst[name] for name in quantities if name in worst and not worst[name].missing] or [worst["age"]]
    width, height = np.ptp(drawing.node_xy, axis=0) + 1e-9
    aspect = float(np.clip(0.7 * height / width, 0.42, 0.6))
    pins = sorted((pin for pin in pins if pin.node in network.nodes.index), key=lambda pin: not pin.alarming)
    picked = drawing.segments[np.isin(drawing.segment_link, [network.links.index[link] for link in links])]
    blocks: list[Block] = []
    for layer in layers:
        figure = Figure(figsize=(_INCHES, _INCHES * aspect), layout="constrained")
        axes = figure.add_subplot()
        axes.margins(0.06)
        draw_panel(axes, result, drawing, layer)
        line = np.column_stack([picked, np.full((len(picked), 2), np.nan)]).reshape(-1, 2)
        axes.plot(*line.T, color="#ffd21f", linewidth=9, solid_capstyle="round", zorder=1)
        taken: list[np.ndarray] = []
        for pin in pins[:_MOST_NUMBERED]:
            place, colour = drawing.node_xy[network.nodes.index[pin.node]], ALARM if pin.alarming else INK
            axes.annotate(
                str(pin.number),
                tuple(place),
                tuple(_clear_offset(place * 72 * _INCHES * aspect, taken)),
                textcoords="offset points",
                color="white" if pin.alarming else INK,
                bbox={"boxstyle": "circle,pad=0.25", "fc": ALARM if pin.alarming else "white", "ec": colour, "lw": 0.7},
                arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.7, "shrinkA": 0, "shrinkB": 1},
                **_NUMBER_LOOK,
            )
        if (basis := result.summary["basis_words"])["tone"] == "alarm" and layer.quantity != "age":
            axes.text(1, 0, basis["label"].upper(), color=ALARM, weight="bold", ha="right", transform=axes.transAxes)
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=190)
        blocks.append(Picture(image.getvalue(), aspect, f"A map of the network: {layer.title}"))
    notes = [drawing.note, f"Only {_MOST_NUMBERED} of the sites are numbered." * (len(pins) > _MOST_NUMBERED)]
    return blocks + [Text(note, quiet=True) for note in notes if note]


def _clear_offset(place: np.ndarray, taken: list[np.ndarray]) -> np.ndarray:
    """In points: the first corner about a node that is clear of the numbers placed so far."""
    offsets = [reach * np.array(corner) for reach in (11, 22) for corner in ((1, 1), (-1, 1), (1, -1), (-1, -1))]
    offset = next((each for each in offsets if all(np.hypot(*(place + each - at)) > 16 for at in taken)), offsets[0])
    taken.append(place + offset)
    return offset
