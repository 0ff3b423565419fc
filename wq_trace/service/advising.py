"""The job that answers a question about what to change."""

from pathlib import Path
from typing import Any

import wq_trace
from wq_trace.display_units import showing, shown_units
from wq_trace.report.answer_page import answer_data, figures_data
from wq_trace.service.reading import load_samples, write_compact
from wq_trace.service.tasks import opened, outcome
from wq_trace.service.views import VIEW_FORMAT


def advise(files: Path, scratch: Path, request: dict[str, Any]) -> dict[str, Any]:
    (network, settings), options, out = opened(files, request), dict(request["options"]), scratch / "out"
    if request["function"] in ("what_if", "flush"):
        options["workers"] = 1  # The job's limits watch only this process.
    samples = [load_samples(files / campaign["id"], campaign, network) for campaign in request["campaigns"]]
    answer = getattr(wq_trace, request["function"])(network, *samples, study=settings, out=out, **options)
    kept = outcome(out, {name: value for name, value in answer.summary.items() if name != "losses"}, settings)
    view = {"format": VIEW_FORMAT, "units": shown_units(), **answer_data(answer)}
    with showing("si" if shown_units() == "us" else "us"):
        view["other_units"] = figures_data(answer)
    write_compact(out / "view.json", view)
    return kept
