"""Split dated samples into rounds, each a campaign with its own inlet values and temperature."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd

from wq_trace.errors import InputError
from wq_trace.settings import Settings
from wq_trace.settings.schema import CampaignSettings

Rounds = Literal["auto", "week", "month", "quarter", "file"]
_PERIODS = {"week": "W", "month": "M", "quarter": "Q"}
_DAY, _WEEK = pd.Timedelta(days=1), pd.Timedelta(days=7)
LONGEST_ROUND = pd.Timedelta(days=31)
_LOGGED_A_DAY = 12  # Nobody takes this many grab samples at one site in a day.


def in_rounds(tables: Sequence[pd.DataFrame], rounds: str, settings: Settings) -> tuple[pd.DataFrame, Settings]:
    """The samples of all tables with their round as `campaign`, and settings that give it its table's conditions.

    Tables are pooled, so that one's inlets serve another's sites. A campaign that has a name within its table, or
    conditions in the settings, is never pooled. Samples without a date, or with a model hour, stay as they are.
    """
    if rounds not in get_args(Rounds):
        message = f"Rounds cannot go by {rounds!r}. Choose one of: {', '.join(get_args(Rounds))}."
        raise InputError(message, "rounds", code="bad-setting")
    samples = pd.concat(tables, ignore_index=True)
    dated = samples.assign(time=_dates(samples))[samples.hour.isna()].dropna(subset="time")
    if rounds == "file" or dated.empty:
        return samples, settings
    named = {name for table in tables if table.campaign.nunique() > 1 for name in table.campaign.unique()}
    apart = named | {name for name, own in settings.campaigns.items() if own != CampaignSettings()}
    sizes, conditions = samples.campaign.value_counts(), dict(settings.campaigns)
    pools = dated.groupby(dated.campaign.where(dated.campaign.isin(apart), ""))
    for pool, rows in pools:
        if rounds == "auto" and (pool in named or _is_one_run(settings.during(pool), rows.time)):
            continue
        labels = _by_gaps(rows) if rounds == "auto" else rows.time.dt.to_period(_PERIODS[rounds])
        for _, own in rows.groupby(labels):
            origins = own.campaign.unique()
            if len(origins) == 1 and (len(own) == sizes[origins[0]] or len(own) == len(rows)):
                continue
            name = f"{pool} " * (len(pools) > 1 and pool != "") + f"{own.time.min():%Y-%m-%d}"
            samples.loc[own.index, "campaign"] = name
            if pool in settings.campaigns:
                conditions.setdefault(name, settings.campaigns[pool])
    gone = set(sizes.index) - set(samples.campaign)
    conditions = {name: own for name, own in conditions.items() if name not in gone}
    return samples, settings.model_copy(update={"campaigns": conditions})


def starts_of(samples: pd.DataFrame) -> pd.Series:
    """When each campaign began, the earliest first. Those without dates come before them, as they were given."""
    return _dates(samples).groupby(samples.campaign, sort=False).min().sort_values(na_position="first", kind="stable")


def _dates(samples: pd.DataFrame) -> pd.Series:
    """A sample with a date and no time of day counts from its midnight."""
    return samples.time.fillna(samples.date) if "date" in samples else samples.time


def later_rounds(samples: pd.DataFrame) -> list[str]:
    """The last third of the dated rounds, to be predicted from the others."""
    dated = starts_of(samples).dropna().index.tolist()
    return dated[-max(len(dated) // 3, 1) :] if dated[1:] else []


def _is_one_run(settings: Settings, times: pd.Series) -> bool:
    """Whether the user has put these samples on the clock of one dynamic run."""
    if settings.start is None or settings.mode not in ("auto", "dynamic"):
        return False
    return settings.mode == "dynamic" or settings.hours is not None or times.max() - settings.start <= LONGEST_ROUND


def _by_gaps(samples: pd.DataFrame) -> pd.Series:
    """A round ends at a pause of over a week, or of over a day between loggers. One over a month long is split."""
    times = samples.time.sort_values()
    logged, days = _is_logged(samples)[times.index], times.dt.normalize()
    logged = logged.groupby(days).transform("any")
    stretch = ((days.diff() > _WEEK) | ((times.diff() > _DAY) & logged & logged.shift(fill_value=False))).cumsum()
    is_long = times.groupby(stretch).transform("max") - times.groupby(stretch).transform("min") > LONGEST_ROUND
    return (stretch + (is_long & (times.dt.month.diff() != 0)).cumsum()).reindex(samples.index)


def _is_logged(samples: pd.DataFrame) -> pd.Series:
    """Which of these dated samples are one of many from their site that day."""
    return samples.groupby([samples.node, samples.time.dt.normalize()]).time.transform("nunique") >= _LOGGED_A_DAY


def with_loggers_averaged(samples: pd.DataFrame, mode: str) -> pd.DataFrame:
    """Dated loggers' readings as means over what the model cannot tell apart.

    That is a day under steady flow, else an hour of the run or, without a start, an hour of the day in each round.
    """
    dated = samples[
        samples.time.notna() & samples.chlorine_mg_l.notna() & samples.thm_ug_l.isna() & samples.haa5_ug_l.isna()
    ]
    if dated.empty or (logged := dated[_is_logged(dated)]).empty:
        return samples
    slot = logged.time.dt.normalize() if mode == "steady" else np.floor(logged.hour.fillna(logged.clock_h))
    logged = logged.assign(halved=logged.chlorine_mg_l / (1 + logged.chlorine_below))
    groups = logged.groupby([logged.campaign, logged.node, slot.rename("slot")], sort=False, dropna=False)
    means, below = groups.head(1).copy(), groups.chlorine_below.transform("all")
    means["chlorine_below"] = below
    means["chlorine_mg_l"] = groups.chlorine_mg_l.transform("mean").where(below, groups.halved.transform("mean"))
    for column in ("hour", "clock_h"):
        means[column] = groups[column].transform("mean")
    return pd.concat([samples.drop(logged.index), means.drop(columns="halved")]).sort_index()
