"""Run calibrated.inp in EPANET before it is written, and compare with the fit at the samples."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.errors import HydraulicsError, InputError
from wq_trace.hydraulics.epanet_quality import EpanetRuns, RejectedError
from wq_trace.network.inp.editing import InpEditor, starts_with
from wq_trace.network.model import Floats, LinkKind, Network
from wq_trace.network.units import DAY_S, HOUR_S
from wq_trace.report.calibrated_inp import edited_for_epanet, without_rates
from wq_trace.settings import Settings, resolve_settings
from wq_trace.simulation.decay import resolve_decay
from wq_trace.simulation.dynamic import reported_span_s
from wq_trace.simulation.modes import wanted_step_s
from wq_trace.wording import count_of

AGREES_WITHIN_MG_L = 0.02  # about what a field kit can tell apart
_EPANET_TOLERANCE, _FINE_TOLERANCE_MG_L = 0.01, 0.001
_MERGING_EXPLAINS = 3  # EPANET's tolerances, which add up along the way
_AGES_TO_SETTLE = 5  # A stirred tank then holds under 1% of its first water.
_LONGEST_SETTLING_S, _MOST_LINK_STEPS = 90 * DAY_S, 1e7  # EPANET takes about a second for two million.
_LINKS_WORTH_A_PROCESS = 1000


@contextmanager
def epanet_for(network: Network, study: Settings) -> Iterator[EpanetRuns]:
    """On a large network, EPANET begins on the flows before the rates in `study` are fitted."""
    with EpanetRuns() as epanet:
        if len(network.links) >= _LINKS_WORTH_A_PROCESS:
            with suppress(InputError):  # The fit says what is wrong.
                # In the other modes, the file's duration depends on the fit.
                draft = without_rates(network, resolve_settings(study)) if study.mode == "dynamic" else None
                epanet.step_aside(draft.encoded()[0] if draft else None)
        yield epanet


def proven_inp(
    network: Network, study: Settings, residuals: pd.DataFrame, cycle_s: int | None, epanet: EpanetRuns
) -> tuple[bytes, list[str], dict[str, Any]]:
    """The file's bytes, notes on where EPANET differs, and the comparison. The file is for the last campaign."""
    settings, samples = resolve_settings(study), residuals[residuals.quantity == "chlorine_mg_l"]
    if settings.campaign is not None:
        samples = samples[samples.campaign == settings.campaign]
    cycle_s, unit = cycle_s or DAY_S, network.quality.file_unit_mg_l
    edit = partial(edited_for_epanet, settings=settings, settling_s=_settling_s(network, settings, samples, cycle_s))
    compare = partial(_compare, epanet, samples=samples, settings=settings, cycle_s=cycle_s, unit_mg_l=unit)
    editor, notes = edit(network)
    proof = compare(editor)
    if proof.pop("rejected", None) and network.text:
        afresh = edit(replace(network, text=None))
        if (retried := compare(afresh[0]))["status"] != "not_run":
            note = (
                "It is written afresh, without your comments, labels, energy and report settings. "
                f"In the form of your own file, {proof['reason']}."
            )
            editor, notes, proof = afresh[0], [note, *afresh[1]], retried
    if (tolerance := _tolerance_mg_l(editor, unit)) > _FINE_TOLERANCE_MG_L:
        note = (
            f"EPANET merges water that differs by less than its TOLERANCE of {tolerance:g} mg/L. "
            f"For the closest match, set TOLERANCE {0.0001 / unit:g} in [OPTIONS]."
        )
        if proof["status"] == "differs" and proof["largest_mg_l"] < AGREES_WITHIN_MG_L + _MERGING_EXPLAINS * tolerance:
            finer = deepcopy(editor)
            finer.set_option("OPTIONS", "TOLERANCE", _FINE_TOLERANCE_MG_L / unit)
            if (retried := compare(finer))["status"] == "agrees":
                note = f"TOLERANCE is lowered from {tolerance:g} to {_FINE_TOLERANCE_MG_L:g} mg/L, to match the fit."
                editor, proof = finer, retried
        notes.append(note)
    data, repairs = editor.encoded()
    if proof["status"] != "agrees":
        notes.insert(0, proof["message"])
        editor.comment(f"wq-trace: {proof['message']}")
        data = editor.encoded()[0]
    return data, notes + repairs, proof


def _tolerance_mg_l(editor: InpEditor, unit_mg_l: float) -> float:
    tolerance = _EPANET_TOLERANCE
    for tokens in filter(starts_with("TOLERANCE"), editor.rows("OPTIONS")):
        with suppress(ValueError):
            tolerance = float(tokens[-1])
    return tolerance * unit_mg_l


def _settling_s(network: Network, settings: Settings, samples: pd.DataFrame, cycle_s: int) -> int:
    """How long EPANET needs to forget its initial quality at the sites, and then go through one cycle."""
    step_s = wanted_step_s(network, settings)
    longest_s = min(_LONGEST_SETTLING_S, _MOST_LINK_STEPS * step_s / len(network.links))
    decay = resolve_decay(network, settings)
    holds_water = np.append(network.links.kind == LinkKind.PIPE, np.ones(len(network.tanks), dtype=bool))
    rates = (decay.bulk_per_day * (decay.bulk_order == 1) * (decay.limit_mg_l == 0))[holds_water]
    lasts_s = DAY_S / rates.min() if len(rates) and rates.min() > 0 else np.inf  # Decay erases the first water too.
    wanted_s = _AGES_TO_SETTLE * min(np.nan_to_num(samples.age_h.max()) * HOUR_S, lasts_s)
    return int(np.ceil(min(wanted_s, longest_s) / cycle_s) + 1) * cycle_s


def _compare(
    epanet: EpanetRuns, editor: InpEditor, samples: pd.DataFrame, settings: Settings, cycle_s: int, unit_mg_l: float
) -> dict[str, Any]:
    if samples.empty:
        return _not_run("its campaign has no chlorine sample")
    sites, site = np.unique(samples.node.to_numpy(dtype=str), return_inverse=True)
    position = {name: at for at, name in enumerate(editor.node_ids())}
    try:
        last_s = np.inf if settings.mode == "dynamic" else 2 * cycle_s + HOUR_S
        times_s, values = epanet.quality(editor.encoded()[0], [position[name] for name in sites], last_s)
    except (HydraulicsError, OSError) as error:
        reason = error.notice.message if isinstance(error, HydraulicsError) else str(error)
        return _not_run(reason) | {"rejected": isinstance(error, RejectedError)}
    hours = samples.hour.to_numpy(dtype=float) if settings.mode != "steady" else np.full(len(site), np.nan)
    theirs, ours = np.empty(len(site)), samples.predicted.to_numpy(dtype=float)
    for at in range(len(sites)):
        theirs[site == at] = unit_mg_l * _at(times_s, values[:, at], hours[site == at], settings, cycle_s)
    if not np.isfinite(theirs).all():
        return _not_run("EPANET gives no finite chlorine")
    gaps = np.abs(theirs - ours)
    worst, beyond, rms = int(gaps.argmax()), int((gaps > AGREES_WITHIN_MG_L).sum()), float(np.sqrt(np.mean(gaps**2)))
    hour = None if np.isnan(hours[worst]) else float(hours[worst])
    when = "" if hour is None else f", hour {hour:.4g}" + " of the cycle" * (settings.mode == "settled")
    message = f"EPANET, run on this file, gives the fit's chlorine within {gaps[worst]:.3f} mg/L at the samples."
    if beyond:
        message = (
            f"EPANET, run on this file, differs from the fit by over {AGREES_WITHIN_MG_L} mg/L at {beyond:,} of "
            f"{count_of(len(gaps), 'sample')} (typically by {rms:.3f} mg/L over all). It differs most at "
            f"{sites[site[worst]]}{when}: EPANET gives {theirs[worst]:.3f} mg/L and the fit {ours[worst]:.3f}."
        )
    return {
        "status": "differs" if beyond else "agrees",
        "message": message,
        "n": len(gaps),
        "n_differing": beyond,
        "rms_mg_l": rms,
        "largest_mg_l": float(gaps[worst]),
        "node": str(sites[site[worst]]),
        "hour": hour,
        "fit_mg_l": float(ours[worst]),
        "epanet_mg_l": float(theirs[worst]),
    }


def _at(times_s: Floats, values: Floats, hours: Floats, settings: Settings, cycle_s: int) -> Floats:
    """A sample without a time stands for the mean over the last day, or the last cycle."""
    first_s, last_s = reported_span_s(times_s[-1])
    if settings.mode == "settled":
        first_s = (last_s // cycle_s - 1) * cycle_s
        last_s = first_s + cycle_s
    found = np.interp(hours * HOUR_S + first_s * (settings.mode == "settled"), times_s, values)
    if (untimed := np.isnan(hours)).any():
        found[untimed] = values[(times_s > first_s) & (times_s <= last_s)].mean()
    return np.asarray(found)


def _not_run(reason: str) -> dict[str, Any]:
    return {
        "status": "not_run",
        "reason": reason,
        "message": f"This file could not be compared with the fit: {reason}.",
    }
