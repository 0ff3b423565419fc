"""The job that reviews a network's samples."""

from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import Any

from wq_trace.commands.review import review_read
from wq_trace.display_units import shown_units
from wq_trace.notices import flagged
from wq_trace.service import views
from wq_trace.service.reading import columns_of, write_compact
from wq_trace.service.tasks import outcome, with_samples


def review(files: Path, scratch: Path, request: dict[str, Any]) -> dict[str, Any]:
    network, settings, read = with_samples(files, request, for_review=True)
    text = "This review leaves out {count} that could not be read yet: {names}. Their results may change the answer."
    waiting = flagged("tables-waiting", request.get("waiting", ()), text, noun="table")
    read[0] = replace(read[0], notices=(*read[0].notices, *waiting))
    stated = {name: own for name, own in settings.campaigns.items() if own.model_dump(exclude_defaults=True)}
    settings = settings.model_copy(update={"campaigns": stated})  # Any other would pass for a round that was fitted.
    method, out = request["method"] | {"units": shown_units()}, scratch / "out"
    if text := method.pop("rules_text"):
        (scratch / "rules.toml").write_text(text, encoding="utf-8")
        method["rules"] = "rules.toml"
    with chdir(scratch):  # so that a refusal of the rules names no folder
        found = review_read(network, settings, read, out, **method)
    kept = outcome(out, found.summary, settings)
    rounds = found.rounds.astype({"start": str}).round(4)
    run = None if found.result is None else views.run_view(found.result) | {"series": None}
    write_compact(out / "view.json", {"format": views.VIEW_FORMAT, "rounds": columns_of(rounds), "run": run})
    return kept
