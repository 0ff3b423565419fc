"""Judge rounds of results against the rules, the season and the model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wq_trace.commands.calibrate import TableLike, read_campaigns, sites_in, take_sample_options
from wq_trace.commands.inputs import NetworkLike, read_inputs
from wq_trace.display_units import showing
from wq_trace.errors import InputError
from wq_trace.network import Network
from wq_trace.progress import report_progress
from wq_trace.report.folder import FilePath, replacing, write_json
from wq_trace.report.tables import write_csv
from wq_trace.report.workbook import MAX_SHEET_ROWS, write_workbook
from wq_trace.reviews.quantities import all_results
from wq_trace.reviews.reviewing import Review, review_network
from wq_trace.reviews.rules import read_rules
from wq_trace.samples import Samples
from wq_trace.settings import Settings, Study
from wq_trace.site_names import naming


def review(
    network: NetworkLike,
    *samples: TableLike | Sequence[TableLike],
    out: FilePath | None = None,
    rules: FilePath | None = None,
    rounds: str = "auto",
    inlet: str | Sequence[str] = (),
    units: str = "si",
    study: Study = None,
    encoding: str | None = None,
    **options: Any,
) -> Review:
    """Work out compliance, trends and surprises, and write the result files if `out` names a folder. Nothing is fitted.

    Give every table so far: earlier rounds make the averages, and show how far the model is out at each site.
    `rules` is us, japan, eu, uk, who or a file. `options` are a run's settings and those for reading samples.
    """
    tables = [table for each in samples for table in (each if isinstance(each, list | tuple) else [each])]
    if not isinstance(units, str) or "=" in units:  # The answer to a question about a table, such as "thm=mg/l".
        options["units"], units = units, "si"
    reading = take_sample_options(options, encoding)
    loaded, settings = read_inputs(network, study, options, encoding, out)
    read = read_campaigns(tables, loaded, reading, for_review=True)
    inlets, inputs = [inlet] if isinstance(inlet, str) else inlet, [network, *tables, reading.sites, study, rules]
    return review_read(
        loaded, settings, read, out, rules=rules, rounds=rounds, inlets=inlets, units=units, inputs=inputs
    )


def review_read(
    network: Network,
    settings: Settings,
    read: Sequence[Samples],
    out: FilePath | None = None,
    *,
    rules: FilePath | None = None,
    rounds: str = "auto",
    inlets: Sequence[str] = (),
    units: str = "si",
    inputs: Sequence[object] = (),
) -> Review:
    if not read:
        raise InputError("Give at least one table of samples.", code="no-samples")
    with naming(sites_in(read)), showing(units):
        found = review_network(network, settings, read, read_rules(rules, settings), rounds, inlets)
    found.summary["units"] = units
    if out is not None:
        report_progress("Writing the report")
        with replacing(out, inputs=inputs) as folder, showing(units):
            _write_files(found, folder, [*inputs, *(file for each in read for file in all_results(each).file.unique())])
    return found


def _write_files(found: Review, folder: Path, inputs: Sequence[object]) -> None:
    from wq_trace.report.handover.review import write_review_report

    tables = {name: getattr(found, name) for name in ("compliance", "rounds", "trends")}
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
    write_workbook(folder / "review.xlsx", {name: table.tail(MAX_SHEET_ROWS) for name, table in tables.items()})
    write_json(folder / "review.json", found.summary)
    write_review_report(found, folder, inputs)
