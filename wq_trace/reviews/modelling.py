"""The model's value for each sample, under its own round's inlets and temperature."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wq_trace.errors import HydraulicsError, InputError
from wq_trace.fitting.campaigns import organise
from wq_trace.fitting.predictor import Predictor
from wq_trace.network.model import Network
from wq_trace.notices import Notice, flagged, warning
from wq_trace.reviews.quantities import QUANTITIES
from wq_trace.reviews.rounds import Rounds
from wq_trace.settings import Settings
from wq_trace.simulation.basis import calibration_of
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.operation import Hydraulics
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.simulation.timing import Stopwatch
from wq_trace.site_names import some_nodes


@dataclass(frozen=True, eq=False)
class Modelled:
    values: pd.DataFrame  # by sample and quantity; what is not modelled is missing
    notices: tuple[Notice, ...]
    settings: Settings  # of the latest round
    hydraulics: Hydraulics | None = None
    result: Result | None = None  # a run of the latest round


class _EveryQuantity(Predictor):
    def values(self, settings: Settings) -> pd.DataFrame:
        values = np.full((len(self._usable), len(QUANTITIES)), np.nan)
        for part in self._parts:
            during = settings.during(part.campaign)
            found = part.weights @ part.sweeper.reacting(during, True)
            for column, name in enumerate(part.sweeper.columns(during, True)):
                if name in QUANTITIES:
                    values[part.rows, list(QUANTITIES).index(name)] = found[:, column]
        return pd.DataFrame(values[self._usable], self.samples["sample"], list(QUANTITIES))


def model_rounds(network: Network, rounds: Rounds) -> Modelled:
    """Compliance does not rest on the model, so a model that cannot run is a warning."""
    settings = _for_the_long_run(rounds.settings, rounds.samples)
    QualitySetup(network, settings).check()
    try:
        return _modelled(network, rounds, settings)
    except HydraulicsError as failure:
        return Modelled(pd.DataFrame(), (_without_model(failure.notice),), settings.during(rounds.latest))


def _for_the_long_run(settings: Settings, samples: pd.DataFrame) -> Settings:
    """A calibration's dynamic run is its own campaign's. Samples that give no hour of it belong to no such run."""
    if settings.mode != "dynamic" or calibration_of(settings) is None or samples.hour.notna().any():
        return settings
    campaigns = {name: own.model_copy(update={"start": None}) for name, own in settings.campaigns.items()}
    return settings.model_copy(update={"mode": "auto", "hours": None, "start": None, "campaigns": campaigns})


def _modelled(network: Network, rounds: Rounds, settings: Settings) -> Modelled:
    samples = rounds.samples.assign(sample=rounds.samples.index).query("node != ''")
    values, notices, hydraulics, latest = pd.DataFrame(), [], None, settings.during(rounds.latest)
    if samples.source.isna().any():
        placed = {name: own for name, own in settings.campaigns.items() if name in set(samples.campaign)}
        survey = organise(network, settings.model_copy(update={"campaigns": placed}), [samples], rounds.inlets, "file")
        latest = survey.settings.model_copy(update={"campaigns": settings.campaigns}).during(rounds.latest)
        try:
            predictor = _EveryQuantity(network, survey, Stopwatch())
        except InputError as refusal:
            if refusal.notice.code != "no-source-chlorine":
                raise
            notices.append(_without_model(refusal.notice))
        else:
            values, hydraulics = predictor.values(survey.settings), predictor.hydraulics.get(rounds.latest)
            missed = sorted(set(survey.unused.node) | set(predictor.unused.node))
            text = "The model has no water, or no such hour, for samples at {count}: {names}."
            notices += [*flagged("not-modelled", missed, text, listed=some_nodes), *survey.notices, *predictor.notices]
    result = simulate(network, latest.model_copy(update={"campaigns": {}}), None, hydraulics)
    return Modelled(values, (*notices, *result.notices), latest, hydraulics, result)


def _without_model(cause: Notice) -> Notice:
    message = f"The model was not used, so each site is judged by its own past and the inlets. {cause.message}"
    return replace(warning("not-modelled", message), cures=cause.cures)
