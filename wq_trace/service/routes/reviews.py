"""Reviews, and a network's status."""

import hashlib
import json

from fastapi import APIRouter
from fastapi.responses import FileResponse

from wq_trace.examples import example_folder
from wq_trace.service import schemas
from wq_trace.service.context import Context, Service
from wq_trace.service.naming import samples_of
from wq_trace.service.problems import Problem
from wq_trace.service.records import Item
from wq_trace.service.routes.campaigns import campaigns_of
from wq_trace.service.routes.results import add_result_routes
from wq_trace.service.routes.runs import stored_settings, study_of

router = APIRouter(tags=["reviews"])
add_result_routes(router, "review", "reviews")


def _dated(service: Service, network_id: str) -> list[Item]:
    return [each for each in campaigns_of(service, network_id) if (each.outcome or {}).get("period")]


def _latest(service: Service, network_id: str, kind: str, *conditions: object) -> Item | None:
    return next(reversed(service.store.find(Item.network_id == network_id, Item.kind == kind, *conditions)), None)


def _model(service: Service, network_id: str) -> Item | None:
    """The latest calibration, or else study file. Bottle tests come last: they know neither limits nor sources."""
    studies = service.store.find(Item.network_id == network_id, Item.kind == "study")
    files = [each for each in studies if not (each.outcome or {})["summary"]]
    return _latest(service, network_id, "calibration", Item.status == "done") or next(reversed(files or studies), None)


def _waiting(service: Service, network_id: str) -> list[str]:
    """The tables that may have dated results, but must be read again or have a question answered."""
    return [
        each.name
        for each in service.store.find(Item.network_id == network_id, Item.kind == "campaign")
        if (read := each.outcome or {}).get("problem")
        or ("period" not in read and any(row.get("time") for row in read.get("preview", ())))
    ]


def _digest(service: Service, campaigns: list[Item], model: Item | None, waiting: list[str]) -> str:
    """Of all that a review rests on."""
    inputs = [service.reference(each) | {"name": None} for each in campaigns]
    return hashlib.sha256(json.dumps([inputs, model and model.id, *waiting], sort_keys=True).encode()).hexdigest()


@router.get("/networks/{network_id}/status")
def network_status(service: Context, network_id: str) -> schemas.NetworkStatus:
    service.store.get(network_id, "network")
    review, model = _latest(service, network_id, "review"), _model(service, network_id)
    dated, calibration = _dated(service, network_id), _latest(service, network_id, "calibration", Item.status == "done")
    digest = _digest(service, dated, model, _waiting(service, network_id))
    return schemas.NetworkStatus(
        review=service.result(review) if review else None,
        calibration=service.result(calibration) if calibration else None,
        is_due=bool(dated) and (review is None or review.request["digest"] != digest),
    )


@router.post("/networks/{network_id}/reviews", status_code=202)
def start_review(service: Context, network_id: str, review: schemas.NewReview) -> schemas.Result:
    network, ids = service.store.get(network_id, "network"), review.campaign_ids
    campaigns = campaigns_of(service, network_id, ids) if ids else _dated(service, network_id)
    if not campaigns:
        raise Problem("input_refused", "There is nothing to review yet. Add a table of samples that have dates.")
    chosen, waiting = review.calibration_id, [] if ids else _waiting(service, network_id)
    model = service.origin(network_id, chosen, "calibration") if chosen else _model(service, network_id)
    return service.submit(
        "review",
        review.name or service.named(network_id, f"Review of {samples_of(campaigns)}"),
        [network, *campaigns, *filter(None, [model])],
        "reviewing:review",
        review.model_dump(mode="json", exclude_unset=True),
        settings=stored_settings(review.settings, study_of(service, model) if model else None),
        campaigns=[service.reference(campaign) for campaign in campaigns],
        method=review.model_dump(include={"rules", "rules_text", "rounds", "inlets"}),
        waiting=waiting,
        digest=_digest(service, campaigns, model, waiting),
    )


@router.get("/rules/{rules}", response_class=FileResponse)
def shipped_rules(rules: schemas.Rules) -> FileResponse:
    """A file to edit, and to send as a review's `rules_text`."""
    return FileResponse(example_folder() / "rules" / f"{rules}.toml", filename=f"{rules}.toml")
