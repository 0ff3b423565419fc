"""Fit decay and THM formation to sampling campaigns."""

import os
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from wq_trace.commands.inputs import NetworkLike, load_network
from wq_trace.errors import InputError
from wq_trace.fitting.calibrating import Method, assessed, fit_network, study_of, survey_of
from wq_trace.fitting.candidates import check_model_name, file_groups
from wq_trace.fitting.result import Calibration
from wq_trace.fitting.yields import check_thm_law
from wq_trace.network import Network
from wq_trace.progress import listening, report_progress
from wq_trace.report.folder import FilePath, check_folder, replacing, write_json
from wq_trace.report.inp_proof import epanet_for, proven_inp
from wq_trace.report.tables import write_csv
from wq_trace.samples import SampleOptions, Samples, read_pipe_groups, read_samples
from wq_trace.samples.options import MAPPINGS
from wq_trace.settings import Settings, Study, resolve_settings, study_text
from wq_trace.settings.study import study_as_saved
from wq_trace.simulation.timing import Stopwatch
from wq_trace.site_names import naming, with_sites

TableLike: TypeAlias = FilePath | pd.DataFrame
_STAGES = ("read", "hydraulics", "trace", "fit", "uncertainty", "proof", "write")


def calibrate(
    network: NetworkLike,
    *samples: TableLike | Sequence[TableLike],
    out: FilePath | None = None,
    model: str = "auto",
    pipes: TableLike | None = None,
    group_by: str | None = None,
    folds: int = 5,
    robust: bool = False,
    rounds: str = "auto",
    thm_law: str = "auto",
    inlet: str | Sequence[str] = (),
    study: Study = None,
    encoding: str | None = None,
    **options: Any,
) -> Calibration:
    """Fit a decay model to one or more tables of samples, and write the result files if `out` names a folder.

    `options` are the settings of a run, and those that say how to read samples, such as `sites` and `date_order`.
    """
    tables = [table for each in samples for table in (each if isinstance(each, list | tuple) else [each])]
    if not tables:
        raise InputError("Give at least one table of samples.", code="no-samples")
    check_folder(out)
    stopwatch = Stopwatch(*_STAGES)
    with stopwatch.timing("read"):
        reading = take_sample_options(options, encoding)
        settings, loaded = resolve_settings(study, options, encoding), load_network(network, encoding)
        earlier = study_as_saved(study, encoding).calibration
        if settings.is_chloramine and reading.chlorine is None:
            reading = replace(reading, chlorine="total")
        read = read_campaigns(tables, loaded, reading)
        groups, notes = _pipe_groups(pipes, loaded, group_by, encoding)
    inlets = (inlet,) if isinstance(inlet, str) else tuple(inlet)
    method = Method(model, folds, robust, groups, inlets, tuple(notes), rounds, thm_law, earlier)
    return calibrate_read(loaded, settings, read, method, out, [network, *tables, pipes, reading.sites], stopwatch)


def calibrate_read(
    network: Network,
    settings: Settings,
    read: Sequence[Samples],
    method: Method,
    out: FilePath | None,
    inputs: Sequence[object] = (),
    stopwatch: Stopwatch | None = None,
) -> Calibration:
    if method.folds < 0 or method.folds == 1:
        message = f"The number of folds is {method.folds}, but it must be 2 or more, or 0 for no cross-validation."
        raise InputError(message, "folds", code="bad-setting")
    check_model_name(network, method.model)
    check_thm_law(method.thm_law)
    stopwatch = stopwatch or Stopwatch(*_STAGES)
    sites = sites_in(read)
    with naming(sites):
        calibration, inp = _fit_and_prove(network, settings, read, method, stopwatch)
    if out is not None:
        with replacing(out, ["unused.csv"], inputs) as folder:
            with stopwatch.timing("write"), naming(sites):
                _write_files(calibration, inp, folder)
            write_json(folder / "fit.json", calibration.fit)
    return calibration


def _fit_and_prove(
    network: Network, settings: Settings, read: Sequence[Samples], method: Method, stopwatch: Stopwatch
) -> tuple[Calibration, bytes]:
    """The map and the verdict are worked out while EPANET runs calibrated.inp."""
    with stopwatch.timing("trace"):
        survey = survey_of(network, settings, read, method)
    with listening(None):
        unheard = copy_context()
    with ThreadPoolExecutor(1) as beside:
        with stopwatch.timing("proof"), epanet_for(network, study_of(survey.settings, survey.samples)) as epanet:
            fitted = fit_network(network, survey, read, method, stopwatch)
            assessing = beside.submit(unheard.run, assessed, fitted, read, method)
            inp, notes, proof = proven_inp(network, fitted.study, fitted.residuals, fitted.cycle_s, epanet)
        report_progress("Working out the uncertainty")
        with stopwatch.timing("uncertainty"):
            calibration = assessing.result()
    calibration.fit.update(timing_s=stopwatch.seconds, inp_notes=notes, inp_proof=proof)
    if survey.takes_mean_flows:  # That only saved the fit's time. A map or a dose needs the daily lows.
        calibration = replace(calibration, study=calibration.study.model_copy(update={"mode": "auto"}))
    return calibration, inp


def sites_in(read: Sequence[Samples]) -> dict[str, str]:
    return {site: node for each in read for site, node in zip(each.table.site, each.table.node, strict=True)}


def _pipe_groups(
    pipes: TableLike | None, network: Network, column: str | None, encoding: str | None
) -> tuple[dict[str, list[str]], list[str]]:
    if pipes is None:
        return file_groups(network, column), []
    groups, notes = read_pipe_groups(pipes, network, column, encoding)
    return groups, [f"Pipe table: {' '.join(notes)}"]


def take_sample_options(options: dict[str, Any], encoding: str | None) -> SampleOptions:
    """Remove from `options` those that say how to read samples."""
    names = {"detection_limit": "detection_limit_mg_l"} | {name.removesuffix("s"): name for name in MAPPINGS}
    names |= {each.name: each.name for each in fields(SampleOptions)}
    given = {field: value for name, field in names.items() if (value := options.pop(name, None)) is not None}
    return SampleOptions(encoding=encoding, **given)


def read_campaigns(
    tables: Sequence[Any], network: Network, options: SampleOptions, for_review: bool = False
) -> list[Samples]:
    """Each table is a campaign, named after its file, unless it has a column that says otherwise."""
    read = [read_samples(table, network, options, for_review=for_review) for table in tables]
    stems = [Path(table).stem if isinstance(table, str | os.PathLike) else "samples" for table in tables]
    seen: Counter[str] = Counter()
    for number, (stem, each) in enumerate(zip(stems, read, strict=True)):
        seen[stem] += 1
        if seen[stem] > 1:
            renamed = {"campaign": {stem: f"{stem}-{seen[stem]}"}}
            read[number] = replace(each, table=each.table.replace(renamed), over_range=each.over_range.replace(renamed))
    return read


def _write_files(calibration: Calibration, inp: bytes, folder: Path) -> None:
    from wq_trace.report.calibration_page import calibration_html

    write_csv(folder / "residuals.csv", with_sites(calibration.residuals))
    write_csv(folder / "sites.csv", with_sites(calibration.sites))
    write_csv(folder / "predictions.csv", with_sites(calibration.nodes))
    if len(calibration.unused):
        write_csv(folder / "unused.csv", calibration.unused)
    (folder / "study.toml").write_text(study_text(calibration.study), encoding="utf-8")
    (folder / "calibrated.inp").write_bytes(inp)
    (folder / "report.html").write_text(calibration_html(calibration), encoding="utf-8")
