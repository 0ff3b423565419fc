"""What a result's chlorine and THM rest on: assumed, given or calibrated decay rates."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from wq_trace.display_units import amount
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.model import NONE, NodeKind, SourceKind
from wq_trace.notices import Notice, flagged, warning
from wq_trace.settings import Settings
from wq_trace.settings.schema import CalibrationRecord
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.conditions import outside_fit, temperature_notices
from wq_trace.simulation.laws import assumed_chloramine_water
from wq_trace.simulation.substance import models_another_chemical, sets_file_aside
from wq_trace.wording import count_of, some_of

_STAND_INS = {
    "source_chlorine_mg_l": ("source chlorine", "mg/L"),
    "bulk_per_day": ("bulk decay", "a day"),
    "wall_m_per_day": ("wall decay", "m/day"),
}
_TONES = {"good": "good", "poor": "alarm"}
_PATTERN_ONLY = "Read chlorine and THM for their pattern only, not for their values."


def calibration_of(settings: Settings) -> CalibrationRecord | None:
    """None unless the rates are as a calibration left them. Earlier studies record only its uncertainty."""
    record = settings.calibration
    if record is None:
        return None if settings.uncertainty is None else CalibrationRecord()
    return record if record.rates_digest in (None, settings.rates_digest()) else None


def basis_of(setup: QualitySetup, notices: Iterable[Notice] = ()) -> dict[str, Any]:
    """The summary's `basis` and `calibration`, and `basis_words` for every page to show.

    An answer's `notices` tell whether what it advises is outside the calibration.
    """
    settings, record = setup.settings, calibration_of(setup.settings)
    in_settings, stand_ins = bool(settings.rates().keys() - {"theta", "bulk_order"}), _stand_ins(setup)
    if stand_ins:
        basis, tone, label = "assumed", "alarm", "Assumed values"
        note = f"In place of what the file lacks, this uses {' and '.join(stand_ins)}. {_PATTERN_ONLY}"
    elif record is not None:
        basis, tone = "calibrated", _TONES.get(record.verdict or "", "caution")
        label, note = "Calibrated" + f", {record.verdict} fit" * bool(record.verdict), _calibration_note(record, setup)
        if any(each.code == "outside-calibration" for each in (*notices, *stretch_notices(setup))):
            tone, label = "alarm" if tone == "alarm" else "caution", "Calibrated for other conditions"
            note = f"The error here is not known. At the dose and temperature that were sampled: {note}"
    elif in_settings or setup.decay.has_rates:
        basis, tone, label = "given", "caution", "Given rates, not calibrated"
        origin = "were set for this run" if in_settings else "are the network file's own"
        origin = origin if settings.calibration is None else "have been changed since they were calibrated"
        note = f"The decay rates {origin}, and wq-trace has not checked them against samples."
    else:
        basis, tone, label = "assumed", "alarm", "Assumed rates"
        note = "Decay is taken as zero, so real chlorine is lower than this."
    if models_another_chemical(setup.network) and not sets_file_aside(setup.network, settings):
        tone, label = "alarm", "Not chlorine"
        note = f"The file models {setup.network.quality.substance}. What is shown as chlorine is that. {note}"
    if not setup.has_chlorine:
        tone, label = "plain", "Flows only"
        note = f"No chlorine is modelled, so the {basis} decay plays no part. This rests on the file's hydraulics."
    return {
        "basis": basis,
        "calibration": record.model_dump(exclude={"rates_digest"}) if record and basis == "calibrated" else None,
        "basis_words": {"label": label, "note": note, "tone": tone},
    }


def doses_of(setup: QualitySetup) -> list[float]:
    """The mean chlorine of each supply that has any, and each booster's set-point."""
    network, water = setup.network, setup.water
    kind, doses = network.nodes.kind, list(setup.settings.boosters.values())
    for node in possible_sources(network).tolist():
        held, source = water.held_chlorine(node), water.file_sources.get(node)
        if held is None and source is not None and source.kind != SourceKind.MASS:
            pattern = (1.0,) if source.pattern == NONE else network.patterns[source.pattern].multipliers
            held = source.strength * float(np.mean([each for each in pattern if each] or [0]))
        if held is None and kind[node] == NodeKind.RESERVOIR:
            held = float(water.initial_chlorine()[node])
        doses += [held] if held and kind[node] != NodeKind.TANK else []
    doses += [each.strength for each in water.boosters() if each.kind == SourceKind.SETPOINT and each.pattern == NONE]
    return sorted({round(dose, 3) for dose in doses if dose > 0})


def stretch_notices(setup: QualitySetup) -> list[Notice]:
    """Where the rates are taken to a temperature or a dose that they are not known to hold at."""
    if not setup.has_chlorine:
        return []
    settings = setup.settings
    far = outside_fit(settings, calibration_of(settings), doses_of(setup))
    return far + temperature_notices(settings) * setup.decay.has_rates


def campaign_warnings(setup: QualitySetup) -> list[Notice]:
    return [*stretch_notices(setup), *_short_run_warnings(setup)]


def _short_run_warnings(setup: QualitySetup) -> list[Notice]:
    """A study that was calibrated through time describes its campaign, which is not the long run."""
    settings, record = setup.settings, calibration_of(setup.settings)
    if settings.mode == "dynamic":
        text = (
            "This shows the last hours of the calibration's campaign, which still depend on how it started. "
            "For the long run, use settled mode."
        )
        return [warning("campaign-hours", text, "mode=settled")] * bool(record and record.mode in (None, "dynamic"))
    names = [name for name, own in settings.sources.items() if own.chlorine_series and own.chlorine_mg_l is None]
    means = some_of(
        [f"{name} ({setup.water.held_chlorine(setup.network.nodes.index[name]):.2f} mg/L)" for name in names]
    )
    text = f"Chlorine is held at the mean of the campaign's readings at {means}. Give the usual dose if it differs."
    return flagged("campaign-dose", names, text, "source_chlorine_mg_l")


def _stand_ins(setup: QualitySetup) -> list[str]:
    settings, kind = setup.settings, setup.network.nodes.kind
    used = {name: getattr(settings, name) for name in settings.assumed}
    supplies = [node for node in possible_sources(setup.network).tolist() if kind[node] != NodeKind.TANK]
    if supplies and all(setup.water.own(node).chlorine_mg_l is not None for node in supplies):
        used.pop("source_chlorine_mg_l", None)
    stated = [(*_STAND_INS[name], value) for name, value in used.items() if value is not None]
    found = [f"{words} of {amount(value, unit)}" for words, unit, value in stated]
    # A fitted first-order term makes up for what is wrong in the assumed water.
    return found if calibration_of(settings) else [*found, *assumed_chloramine_water(settings).values()]


def _calibration_note(record: CalibrationRecord, setup: QualitySetup) -> str:
    if record.headline is None:
        return "The decay rates were fitted to samples. This study has no verdict: see the calibration's report."
    tested = "not tested at unseen sites"
    if record.cv_rmse is not None:
        tested = f"the error at unseen sites is {record.cv_rmse:.3f} mg/L"
    if record.later_rmse is not None:
        tested += f", and the error in later rounds is {record.later_rmse:.3f} mg/L"
    extent = f" to {count_of(record.n, 'sample')} at {count_of(record.sites or 0, 'site')}" if record.n else ""
    thm = " THM was not fitted to samples." * (setup.has_thm and record.thm_rmse is None)
    if setup.has_thm and record.thm_rmse is not None:
        thm = f" That is of chlorine. THM fits its own samples to {record.thm_rmse:.1f} µg/L, with no other test."
    haa5 = " HAA5 was not fitted to samples." * (setup.has_haa5 and record.haa5_rmse is None)
    return f"{record.headline} Fitted{extent}; {tested}.{thm}{haa5}"
