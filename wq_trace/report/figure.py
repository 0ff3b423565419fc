"""A result's maps as a PNG or PDF for reports."""

import io
import textwrap
from collections.abc import Callable
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

import numpy as np

from wq_trace.errors import InputError
from wq_trace.network.model import LinkKind, NodeKind
from wq_trace.notices import folded
from wq_trace.report import map_layers
from wq_trace.report.map_geometry import Geometry, geometry
from wq_trace.report.map_layers import Layer
from wq_trace.report.words import basis_in_words, supply_in_words
from wq_trace.simulation.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK = "#17212b"
ALARM = "#b23a00"
BAR_SHAPE = [(-1.5, -0.4), (1.5, -0.4), (1.5, 0.4), (-1.5, 0.4), (-1.5, -0.4)]
SHAPES = {"low": "v", "high": "^", "stagnant": "x", "unsettled": "D", "cut_off": BAR_SHAPE}
RESERVOIR_SHAPE = [(-1.2, 0.8), (1.2, 0.8), (0.7, -0.8), (-0.7, -0.8), (-1.2, 0.8)]
CJK_FONTS = (
    "Yu Gothic",
    "Meiryo",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Hiragino Sans",
    "Noto Sans CJK JP",
    "IPAexGothic",
)
MAX_WARNINGS = 6
MAX_VECTOR_SEGMENTS = 20_000


def save_figure(result: Result, path: str | Path, quantity: str | None = None) -> None:
    """Draw `quantity` (chlorine, thm, haa5, age, nitrification or source), or a panel for each that there is."""
    path = Path(path)
    file_format = path.suffix.lower().lstrip(".")
    if file_format not in ("png", "pdf"):
        raise InputError(f"{path}: a figure is a PNG or a PDF. End the name with .png or .pdf.")
    panels = _panels(result, quantity)

    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    drawing = geometry(result.network)
    columns = min(2, len(panels))
    rows = -(-len(panels) // columns)
    width, height = np.ptp(drawing.node_xy, axis=0) + 1e-9
    panel_inches = float(np.clip(5 * height / width, 3.2, 6)) + 0.5
    notes = _footnotes(result, drawing, line_length=115 * columns)
    inches = 7.5 * columns, panel_inches * rows + 0.5 + 0.15 * len(notes)
    figure = Figure(figsize=inches, layout=ConstrainedLayoutEngine(w_pad=0.15, h_pad=0.12))
    caption = map_layers.caption(result)
    title = f"{PureWindowsPath(result.network.name).name} · {caption}"
    basis = result.summary.get("basis_words", {})
    title += f" · {basis['label']}" if basis else ""
    figure.suptitle(_printable(title), x=0.01, ha="left", size=13, family=_fonts(), parse_math=False)
    if notes:
        figure.supxlabel("\n".join(notes), x=0.01, ha="left", size=8, family=_fonts(), parse_math=False)
    for index, layer in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, index)
        draw_panel(axes, result, drawing, layer)
        if basis.get("tone") == "alarm" and layer.quantity not in ("age", "source"):
            look: dict[str, Any] = {"ha": "center", "va": "center", "size": 24, "weight": "bold", "rotation": 20}
            axes.text(0.5, 0.5, basis["label"].upper(), color=ALARM, alpha=0.25, transform=axes.transAxes, **look)

    image = io.BytesIO()
    figure.savefig(image, format=file_format, dpi=200)
    try:
        path.write_bytes(image.getvalue())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check that the folder exists and the file is not open.") from error


def _panels(result: Result, quantity: str | None) -> list[Layer]:
    worst = {layer.quantity: layer for layer in map_layers.layers(result) if layer.statistic != "mean"}
    if quantity is None:
        panels = [layer for layer in worst.values() if not layer.missing]
        if len(panels) > 1 and len(worst["source"].scale.labels) == 1:
            panels.remove(worst["source"])
        return panels or [worst["age"]]
    if quantity not in worst:
        raise InputError(f"There is no figure of {quantity!r}. Choose one of: {', '.join(worst)}.", code="bad-setting")
    if missing := worst[quantity].missing:
        raise InputError(f"{result.network.name}: {missing.message}", *missing.settings, code=missing.code)
    return [worst[quantity]]


def _footnotes(result: Result, drawing: Geometry, line_length: int) -> list[str]:
    notes = [*basis_in_words(result.summary), *supply_in_words(result.summary)]
    notes += [operation["reason"]] if (operation := result.summary.get("operation")) else []
    groups = folded(result.notices)
    notes += [
        f"{first.level.capitalize()} ({first.code}): {textwrap.shorten(first.message, 400)}"
        for first, *_ in groups[:MAX_WARNINGS]
    ]
    if left_out := sum(map(len, groups)) - len(groups[:MAX_WARNINGS]):
        notes.append(f"The summary has {left_out} more.")
    return [line for note in [*notes, drawing.note] for line in textwrap.wrap(_printable(note), line_length)]


def draw_panel(axes: "Axes", result: Result, drawing: Geometry, layer: Layer) -> None:
    from matplotlib.colors import to_rgba_array
    from matplotlib.patches import Patch

    network, scale, xy = result.network, layer.scale, drawing.node_xy
    colours = [*scale.colours, scale.no_value]  # so that class -1 is the last
    node_class = scale.classify(layer.values)
    idle = np.isin(drawing.segment_link, map_layers.idle_links(result))
    segment_class = np.where(idle, -1, node_class[drawing.segment_node])
    size = float(np.clip(90 / np.sqrt(len(xy)), 0.6, 5))
    rasterized = len(drawing.segments) > MAX_VECTOR_SEGMENTS
    for index in range(-1, len(scale.colours)):
        style: dict[str, Any] = {"color": colours[index], "rasterized": rasterized}
        segments = drawing.segments[segment_class == index]
        broken_line = np.column_stack([segments, np.full((len(segments), 2), np.nan)])
        for start in range(0, len(segments), 5000):  # Agg refuses very long paths
            points = broken_line[start : start + 5000].reshape(-1, 2)
            axes.plot(*points.T, linewidth=max(0.4, size / 3), solid_capstyle="round", **style)
        axes.plot(*xy[node_class == index].T, "o", markersize=size, markeredgewidth=0, zorder=3, **style)

    keys: list[Any] = [Patch(color=c, label=_printable(t)) for c, t in zip(scale.colours, scale.labels, strict=True)]
    keys = [*(keys[::-1] if layer.unit else keys), Patch(color=scale.no_value, label="no value or no flow")]

    def mark(points: np.ndarray, shape: Any, label: str, fill: Any, across: float) -> None:
        edge: dict[str, Any] = {"c": "#66707a"} if shape == "x" else {"c": fill, "edgecolors": INK}
        axes.scatter(points[:, 0], points[:, 1], s=across**2, marker=shape, linewidths=across / 12, zorder=4, **edge)
        face = fill if isinstance(fill, str) else "white"
        look: dict[str, Any] = {"marker": shape, "mfc": face, "mec": INK, "mew": 0.6, "ls": "", "label": label}
        keys.extend(axes.plot([], [], **look))

    symbol_size = max(3, 1.5 * size)
    for kind, shape in ((NodeKind.RESERVOIR, RESERVOIR_SHAPE), (NodeKind.TANK, "s")):
        if (chosen := network.nodes.kind == kind).any():
            fill = to_rgba_array(colours)[node_class[chosen]]
            mark(xy[chosen], shape, kind.name.capitalize(), fill, symbol_size + 3)
    if (pumps := network.links.kind == LinkKind.PUMP).any():
        mark(drawing.link_middle[pumps], "o", "Pump", "white", symbol_size + 1)
    for marker in [*map_layers.status_markers(result), *layer.markers]:
        label = f"{marker.label.split(',')[0]}: {len(marker.nodes):,} node{'' if len(marker.nodes) == 1 else 's'}"
        face = marker.fill or to_rgba_array(colours)[node_class[marker.nodes]]
        mark(xy[marker.nodes], SHAPES[marker.shape], label, face, symbol_size * (1 + (marker.shape == "cut_off")))

    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    axes.set_title(layer.title, loc="left", size=11, weight="bold")
    font = {"family": _fonts(), "size": 8}
    legend = axes.legend(keys, [""] * len(keys), loc="upper left", bbox_to_anchor=(1, 1), frameon=False, prop=font)
    for text, key in zip(legend.get_texts(), keys, strict=True):
        text.set(text=key.get_label(), parse_math=False)


@cache
def _fonts() -> list[str]:
    from matplotlib.font_manager import fontManager

    installed = set(fontManager.get_font_names())
    return ["DejaVu Sans", *(name for name in CJK_FONTS if name in installed)]


@cache
def _glyph_finders() -> list[Callable[[int], int]]:
    from matplotlib.font_manager import FontProperties, findfont, get_font

    return [get_font(findfont(FontProperties(family=[name]))).get_char_index for name in _fonts()]


def _printable(text: str) -> str:
    """A character that no installed font has becomes its code, which still tells two ids apart."""
    return "".join(
        character if any(find(ord(character)) for find in _glyph_finders()) else f"[U+{ord(character):04X}]"
        for character in text
    )
