"""One site's results through time. One drawing serves the page and the PDF, and hundreds take under a second."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator
from reportlab.graphics.shapes import Circle, Drawing, Line, Polygon, PolyLine, Rect, String
from reportlab.lib.colors import HexColor

_WIDTH, _HEIGHT = 158, 88
_LEFT, _RIGHT, _BOTTOM, _TOP = 19, 154, 13, 84
_BLUE, _BAND, _SUMMER, _GRID, _QUIET, _ALARM = map(
    HexColor, ("#17558f", "#c3d9ee", "#fbf3e2", "#d9dee4", "#56616d", "#c43c02")
)
KEY = (
    "Dots are results, and the blue band is the range that was expected. A red diamond is a result outside it. "
    "The red line is the limit."
)


def trend_chart(rows: pd.DataFrame, rounds: pd.DataFrame, limits: Iterable[float]) -> Drawing:
    """`rows` are a site's rows of rounds.csv. `rounds` has every round's `start` and whether it was `warm`."""
    first, last = rounds.start.min(), rounds.start.max()
    margin = max((last - first) * 0.03, pd.Timedelta(days=2))
    first, last = first - margin, last + margin
    highest = max(rows.observed.max(), np.nan_to_num(rows.upper.dropna().median()), 0.01)
    shown = [limit for limit in limits if limit <= 2.5 * highest]  # One far above would flatten the results.
    ticks = MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(0, 1.05 * max([highest, *shown]))

    def across(day: pd.Timestamp) -> float:
        return float(_LEFT + (_RIGHT - _LEFT) * np.clip((day - first) / (last - first), 0, 1))

    def up(value: float) -> float:
        return float(_BOTTOM + (_TOP - _BOTTOM) * min(value / ticks[-1], 1))

    chart, label = Drawing(_WIDTH, _HEIGHT), {"fontName": "Helvetica", "fontSize": 6.5, "fillColor": _QUIET}
    places = [across(day) for day in rounds.start]
    edges = [_LEFT, *np.convolve(places, [0.5, 0.5], "valid")[: len(places) - 1], _RIGHT]
    for position in np.flatnonzero(rounds.warm):
        wide = edges[position + 1] - edges[position] + 0.2
        chart.add(Rect(edges[position], _BOTTOM, wide, _TOP - _BOTTOM, fillColor=_SUMMER, strokeColor=None))
    for tick in ticks:
        chart.add(Line(_LEFT, up(tick), _RIGHT, up(tick), strokeColor=_GRID, strokeWidth=0.4))
        chart.add(String(_LEFT - 2, up(tick) - 2, f"{tick:g}", textAnchor="end", **label))
    for day, text in _date_ticks(first, last):
        chart.add(Line(across(day), _BOTTOM, across(day), _BOTTOM - 2, strokeColor=_QUIET, strokeWidth=0.4))
        chart.add(String(min(across(day), _WIDTH - 14), 3, text, textAnchor="middle", **label))
    rows = rows.assign(x=[across(day) for day in pd.to_datetime(rows.start)])
    band = rows.dropna(subset="expected")
    outline = [
        *zip(band.x, map(up, band.lower), strict=True),
        *zip(band.x[::-1], map(up, band.upper[::-1]), strict=True),
    ]
    if outline:
        thickness = 0.3 if len(band) > 1 else 6
        chart.add(Polygon(np.ravel(outline).tolist(), fillColor=_BAND, strokeColor=_BAND, strokeWidth=thickness))
    for limit in shown:
        chart.add(
            Line(_LEFT, up(limit), _RIGHT, up(limit), strokeColor=_ALARM, strokeWidth=0.7, strokeDashArray=[3, 2])
        )
    points = list(zip(rows.x, map(up, rows.observed), strict=True))
    chart.add(PolyLine(np.ravel(points).tolist(), strokeColor=_BLUE, strokeWidth=0.5))
    for (x, y), surprising in zip(points, rows.surprising, strict=True):
        diamond = Polygon([x - 2.8, y, x, y + 2.8, x + 2.8, y, x, y - 2.8], fillColor=_ALARM, strokeColor=None)
        chart.add(diamond if surprising else Circle(x, y, 1.2, fillColor=_BLUE, strokeColor=None))
    return chart


def _date_ticks(first: pd.Timestamp, last: pd.Timestamp) -> list[tuple[pd.Timestamp, str]]:
    days = (last - first).days
    step, form = ("D", "%d %b") if days < 70 else ("MS", "%b %Y") if days < 3 * 365 else ("YS", "%Y")
    ticks = pd.date_range(first.ceil("D"), last, freq=step)
    return [(day, day.strftime(form)) for day in ticks[:: -(-len(ticks) // 4)]]
