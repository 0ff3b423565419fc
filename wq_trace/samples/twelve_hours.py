"""Times from 1:00 to 12:59 with no AM or PM, which may have been read off a twelve-hour clock."""

import datetime as dt
import re

import numpy as np
import pandas as pd

from wq_trace.reading.cells import Cell, fold, shown, text_of
from wq_trace.reading.grid import Array, Column
from wq_trace.reading.headers import Meaning
from wq_trace.samples.account import Account, Spot
from wq_trace.samples.options import SampleOptions

_AFTERNOON = Meaning("pm afternoon evening 午後", never="am morning 午前")
_DAWN_H = 6
_CHOICES = {
    "use": "they are right as written",
    "daytime": "1:00 to 5:59 are in the afternoon",
    "in-order": "each day's times run in order, from before noon",
}


def is_afternoon(header: str, cells: Column) -> bool:
    """Whether a header such as "PM reading" says what its cells do not."""
    return bool(_AFTERNOON.match(header)) and not cells.share(_names_half)


def settle_afternoons(
    cells: Column, key: str, spot: Spot, day: Array, clock_h: Array, options: SampleOptions, account: Account
) -> None:
    """Moves times of `clock_h` to the afternoon as the user has said, or asks if they suggest it."""
    rows = np.flatnonzero(~np.isnan(clock_h))
    hours, days = clock_h[rows], np.nan_to_num(day[rows])
    is_night = hours < _DAWN_H
    if not is_night.any() or hours.min() < 1 or hours.max() >= 13 or cells.share(_names_half):
        return
    given = options.meaning_for(key, "clock")
    if given == "daytime":
        clock_h[rows[is_night]] += 12
    elif given == "in-order":
        turns = (pd.Series(hours % 12).groupby(days).diff() < 0).groupby(days).cumsum()
        clock_h[rows] = hours % 12 + 12 * (turns.to_numpy() % 2)
    elif not given:
        by_day = pd.Series(hours).groupby(days)
        before, first = by_day.shift().to_numpy(), by_day.transform("first").to_numpy()
        goes_back = is_night & (before >= _DAWN_H) & ((first >= _DAWN_H) | (before >= 12))
        steps = np.diff(np.unique(hours))
        is_logged = (len(steps) > 1 and np.ptp(steps) < 0.02) or cells.share(_is_padded) > 0
        if (odd := goes_back if goes_back.any() or is_logged else is_night).any():
            time = shown(cells.at(rows[odd.argmax()]))
            text = f"the times under {shown(key)} have no AM or PM, and {time} would be at night."
            choices = {label: f"meanings={key}: clock={meaning}" for meaning, label in _CHOICES.items()}
            account.ask("time-form", spot, text, choices)
    if given in ("daytime", "in-order"):
        account.note(f"Times are from a twelve-hour clock: {_CHOICES[given]}.")


def _names_half(cell: Cell) -> bool:
    return re.search(r"\d ?[ap]\.? ?m|午[前後]", fold(text_of(cell))) is not None


def _is_padded(cell: Cell) -> bool:
    """Whoever writes 03:00 means the night. A spreadsheet's own time of day does not show how it was typed."""
    return not isinstance(cell, dt.time) and re.search(r"(?:^|[ T])0\d(?:[:h]|\.?\d\d$)", text_of(cell)) is not None
