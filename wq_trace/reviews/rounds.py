"""Samples sorted into rounds, each with the conditions that were measured in it, and each site's mean in each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wq_trace.fitting.campaigns import dated_rounds
from wq_trace.fitting.rounds import starts_of
from wq_trace.network.model import Network
from wq_trace.notices import Notice, flagged, note
from wq_trace.reading.cells import loose_id
from wq_trace.reviews.quantities import QUANTITIES, above_column, results_of
from wq_trace.settings import Settings, SourceSettings
from wq_trace.settings.schema import CampaignSettings
from wq_trace.wording import count_of

_SITE_MEANS = [
    *("round", "start", "site", "node", "quantity", "n", "observed", "modelled", "inlet"),
    *("below_detection", "at_least"),
]


@dataclass(frozen=True, eq=False)
class Rounds:
    samples: pd.DataFrame  # `campaign` is the round, and `source` the source that an inlet stands for
    table: pd.DataFrame  # by round, the earliest first: start, end, label, n, sites, temperature_c
    settings: Settings  # whose campaigns are the rounds
    inlets: dict[str, str]
    notices: tuple[Notice, ...]

    @property
    def latest(self) -> str:
        return str(self.table.index[-1])

    @property
    def in_future(self) -> pd.Series:
        """Which samples are dated after tomorrow, which is today somewhere."""
        return self.samples.date > pd.Timestamp.today() + pd.Timedelta(days=1)

    @property
    def last_day(self) -> pd.Timestamp:
        return self.samples.date[~self.in_future].max()


def into_rounds(
    network: Network, settings: Settings, tables: Sequence[pd.DataFrame], inlets: Sequence[str], rounds: str
) -> Rounds:
    """What a round measured beats the settings, whose doses and temperature are those of some other day."""
    node_of = {site: node for table in tables for site, node in zip(table.site, table.node, strict=True) if node}
    source_of = {node_of.get(site, site): source for site, _, source in (each.partition("=") for each in inlets)}
    tables, notices = _each_result_once(_spelt_alike(tables))
    # Temperatures are held back, as a gap would be filled from later rounds.
    held_back = [
        table.assign(temperature_c=np.nan, measured_c=table.temperature_c, origin=table.campaign) for table in tables
    ]
    samples, measured, _, gaps = dated_rounds(network, Settings(), held_back, source_of, rounds)
    by_round = samples.groupby("campaign")
    table = by_round.agg(
        start=("date", "min"), end=("date", "max"), n=("site", "size"), sites=("site", "nunique"),
        temperature_c=("measured_c", "mean"),
    ).loc[starts_of(samples).index]  # fmt: skip
    table["label"] = _labels(table)
    temperatures, campaigns, carried = table.temperature_c.round(2).ffill(), {}, []
    for name, own in by_round:
        stated = settings.campaigns.get(name) or settings.campaigns.get(own.origin.iloc[0], CampaignSettings())
        update = {"sources": _sources(stated, measured.campaigns[name], own, settings.haa5_yield_ug_mg is not None)}
        is_measured = pd.notna(table.temperature_c[name])
        if pd.notna(temperatures[name]) and (is_measured or stated.temperature_c is None):
            update["temperature_c"] = temperatures[name].item()
            carried += [name] * (not is_measured)
        campaigns[name] = stated.model_copy(update=update)
    text = "No temperature was measured in {count}, so the last one before was used: {names}."
    notices += [*gaps, *flagged("round-filled", carried, text, noun="round")]
    settings = settings.model_copy(update={"campaigns": campaigns, "campaign": None})
    return Rounds(samples, table, settings, source_of, tuple(notices))


def _spelt_alike(tables: Sequence[pd.DataFrame]) -> list[pd.DataFrame]:
    """A site keeps its first spelling. Two spellings would split its averages, and so hide a breach."""
    first: dict[tuple[str, str], str] = {}
    spelt = []
    for table in tables:
        places = dict(zip(table.site, table.node, strict=True))
        names = {site: first.setdefault((loose_id(site), node), site) for site, node in places.items()}
        spelt.append(table.assign(site=table.site.map(names).astype(table.site.dtype)))
    return spelt


def _each_result_once(tables: list[pd.DataFrame]) -> tuple[list[pd.DataFrame], list[Notice]]:
    """A year-to-date export repeats the rows of earlier ones. Replicates within one table all count."""
    every = pd.concat(tables, keys=range(len(tables)), names=["table", "row"])
    every["time"] = every.time.fillna(every.date)
    measured, repeats = [name for name in (*QUANTITIES, *map(above_column, QUANTITIES)) if name in every], 0
    differing: list[str] = []
    for quantity in measured:
        own = every[every.time.notna() & every[quantity].notna()]
        day = own.time.dt.normalize()
        by_day = (own.time == day).groupby([own.site, day]).transform("any")  # One export may lack the times.
        keys = own[["site", quantity]].assign(time=own.time.mask(by_day, day))
        again = keys.assign(nth=keys.groupby(["table", *keys.columns]).cumcount()).duplicated()
        every.loc[again.index[again], quantity] = np.nan
        repeats += int(again.sum())
        holders = keys[~again].reset_index().groupby(["site", "time"]).table.nunique()
        differing += [f"{site} on {time:%Y-%m-%d}" for site, time in holders.index[holders > 1]]
    kept = [table.reset_index(drop=True) for _, table in every.dropna(subset=measured, how="all").groupby("table")]
    message = f"The tables overlap: {count_of(repeats, 'result')} that an earlier table has too counted only once."
    text = (
        "Two tables give different results for {count}, and both count: {names}. If one corrects the other, take the "
        "wrong one out."
    )
    doubts = flagged("results-differ", list(dict.fromkeys(differing)), text, noun="sample")
    return kept, [note("repeated-results", message)] * bool(repeats) + doubts


def _sources(
    stated: CampaignSettings, measured: CampaignSettings, samples: pd.DataFrame, with_haa5: bool
) -> dict[str, SourceSettings]:
    values = {name: own.model_dump(exclude_defaults=True) for name, own in measured.sources.items()}
    haa5 = results_of(samples if with_haa5 else samples.iloc[:0], "haa5_ug_l")
    haa5 = haa5[~haa5.above]
    for name, mean in (haa5.value / (1 + haa5.below)).groupby(haa5.source).mean().items():
        values.setdefault(name, {})["haa5_ug_l"] = mean
    own = {name: stated.sources.get(name, SourceSettings()).model_copy(update=each) for name, each in values.items()}
    return stated.sources | own


def _labels(table: pd.DataFrame) -> list[str]:
    """A month's name where it has just one round, else the dates."""
    months, labels = table.start.dt.to_period("M"), []
    for name, start, end in zip(table.index, table.start, table.end, strict=True):
        if pd.isna(start):
            labels.append(f"Undated samples ({name})")
        elif end.to_period("M") == months[name] and (months == months[name]).sum() == 1:
            labels.append(f"{start:%B %Y}")
        else:
            labels.append(" to ".join(f"{day.day} {day:%B %Y}" for day in dict.fromkeys((start, end))))
    return labels


def site_means(rounds: Rounds, modelled: pd.DataFrame) -> pd.DataFrame:
    """A result below detection counts as half the limit. `modelled` has the model's value for each sample."""
    parts = []
    for quantity in QUANTITIES:
        own = results_of(rounds.samples, quantity)
        own = own.assign(
            value=own.value / (1 + own.below), inlet=own.source.notna(), modelled=modelled.get(quantity, np.nan)
        ).loc[own.index]
        means = own.groupby(["campaign", "site"], sort=False).agg(
            node=("node", "last"), n=("value", "size"), observed=("value", "mean"), modelled=("modelled", "mean"),
            inlet=("inlet", "any"), below_detection=("below", "all"), at_least=("above", "any"),
        )  # fmt: skip
        parts += [means.reset_index(names=["round", "site"]).assign(quantity=quantity)] * bool(len(means))
    means = pd.concat(parts, ignore_index=True)
    means["start"] = means["round"].map(rounds.table.start.dt.strftime("%Y-%m-%d")).fillna("")
    order = np.argsort(rounds.table.index.get_indexer(means["round"]), kind="stable")
    return means.iloc[order][_SITE_MEANS].reset_index(drop=True)
