"""What to change. Each question starts from a finished run, and takes its settings and limits."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter
from pydantic import Field

from wq_trace.advice.scenarios.scenario import Scenario
from wq_trace.service import schemas
from wq_trace.service.context import Context, Service
from wq_trace.service.problems import Problem
from wq_trace.service.records import Item
from wq_trace.service.register import nodes_of
from wq_trace.service.routes.campaigns import campaigns_of
from wq_trace.service.routes.results import add_result_routes
from wq_trace.service.routes.runs import stored_settings
from wq_trace.settings import Settings, resolve_settings

router = APIRouter(tags=["advice"])
add_result_routes(router, "advice", "advice")
Chlorine = Annotated[float, Field(gt=0, le=10)]
Nodes = Annotated[list[schemas.Name], Field(min_length=1, max_length=100_000)]
_APPLIED = {"dose": ("dosed.toml", "the advised dose"), "boosters": ("boosted.toml", "boosters")}


class DoseQuestion(schemas.Body):
    minimum: Chlorine | None = Field(None, description="mg/L. Default: the run's lower limit.")
    coverage: Annotated[float, Field(gt=0, le=1)] = 0.95


class BoostersQuestion(schemas.Body):
    count: Annotated[int, Field(ge=1, le=5)] = 3
    minimum: Chlorine | None = None
    max_setpoint: Chlorine | None = None
    candidates: Nodes | None = None


class WhyQuestion(schemas.Body):
    node: schemas.Name
    worst: bool = False
    at: Annotated[float, Field(ge=0, le=87_600)] | None = None


class WhatIfQuestion(schemas.Body):
    scenarios: Annotated[list[Scenario], Field(min_length=1, max_length=50)]


class FlushQuestion(schemas.Body):
    kind: Literal["bleed", "flusher", "hydrant"] | None = None
    flow_l_s: Annotated[float, Field(gt=0, le=1000)] | None = Field(None, description="Default: the least that does.")
    minutes: Annotated[int, Field(ge=1, le=1440)] | None = None
    every_days: Annotated[int, Field(ge=1, le=28)] | None = None
    start_hour: Annotated[int, Field(ge=0, le=23)] = 2
    coverage: Annotated[float, Field(gt=0, le=1)] = 1.0
    min_pressure_m: Annotated[float, Field(ge=0, le=200)] = 15.0
    minimum: Chlorine | None = None
    candidates: Nodes | None = None


class SitesQuestion(schemas.Body):
    count: Annotated[int, Field(ge=1, le=200)] = 8
    goal: Literal["spread", "map", "compliance"] = "spread"
    campaign_ids: Annotated[list[schemas.Name], Field(max_length=100)] = []
    reachable: Nodes | None = None
    first_hour: Annotated[int, Field(ge=0, le=23)] = 8
    last_hour: Annotated[int, Field(ge=0, le=23)] = 17


def _ask(service: Service, run_id: str, function: str, title: str, question: schemas.Body) -> schemas.Result:
    run, options = service.finished(run_id, "run"), question.model_dump(mode="json", exclude_unset=True)
    network = service.store.get(run.network_id or "", "network")
    asked: dict[str, Any] = {"question": function, "run_id": run.id, **options}
    campaigns = campaigns_of(service, network.id, options.pop("campaign_ids", []))
    given: dict[str, Any] = {
        "function": function,
        "options": options,
        "campaigns": [service.reference(each) for each in campaigns],
    }
    given["run_asked"] = run.request["asked"]
    name = f"{title} ({run.name})"
    return service.submit(
        "advice", name, [network, *campaigns], "advising:advise", asked, settings=run.request["settings"], **given
    )


@router.post("/runs/{run_id}/dose", status_code=202)
def ask_dose(service: Context, run_id: str, question: DoseQuestion) -> schemas.Result:
    return _ask(service, run_id, "dose", "Dose", question)


@router.post("/runs/{run_id}/boosters", status_code=202)
def ask_boosters(service: Context, run_id: str, question: BoostersQuestion) -> schemas.Result:
    return _ask(service, run_id, "boosters", "Boosters", question)


@router.post("/runs/{run_id}/why", status_code=202)
def ask_why(service: Context, run_id: str, question: WhyQuestion) -> schemas.Result:
    sites = nodes_of(service.store, service.finished(run_id, "run").network_id or "")
    place = next((name for name, node in sites.items() if node == question.node), question.node)
    return _ask(service, run_id, "why", f"Losses to {place}", question)


@router.post("/runs/{run_id}/what-if", status_code=202)
def ask_what_if(service: Context, run_id: str, question: WhatIfQuestion) -> schemas.Result:
    return _ask(
        service,
        run_id,
        "what_if",
        f"What if: {question.scenarios[0].name}"[:100] if len(question.scenarios) == 1 else "What if",
        question,
    )


@router.post("/runs/{run_id}/flush", status_code=202)
def ask_flush(service: Context, run_id: str, question: FlushQuestion) -> schemas.Result:
    return _ask(service, run_id, "flush", "Flushing points", question)


@router.post("/runs/{run_id}/next-sites", status_code=202)
def ask_next_sites(service: Context, run_id: str, question: SitesQuestion) -> schemas.Result:
    return _ask(service, run_id, "next_sites", "Where to sample", question)


@router.post("/advice/{advice_id}/run", status_code=202)
def apply_advice(service: Context, advice_id: str) -> schemas.Result:
    """Start a run with the advised dose or boosters."""
    advice = service.finished(advice_id, "advice")
    if advice.request["function"] not in _APPLIED:
        raise Problem("input_refused", "Only advice on a dose or on boosters can be applied to a run.")
    study, what = _APPLIED[advice.request["function"]]
    network = service.store.get(advice.network_id or "", "network")
    runs = service.store.find(Item.id == advice.request["asked"]["run_id"])
    name = service.named(network.id, f"{runs[0].name if runs else 'Map'}, with {what}")
    settings = stored_settings(Settings(), resolve_settings(service.path(advice, study)))
    asked = advice.request["run_asked"] | {"advice_id": advice.id}
    return service.start_run(name, [network], asked, settings)
