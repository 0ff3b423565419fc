"""Jobs, and the server itself."""

from dataclasses import asdict

from fastapi import APIRouter, Request, Response

import wq_trace
from wq_trace.service import schemas
from wq_trace.service.context import UPLOADS, Context, Service
from wq_trace.service.guard import COOKIE, is_token, session_value
from wq_trace.service.problems import Problem
from wq_trace.service.records import UNFINISHED, Item
from wq_trace.settings import Settings
from wq_trace.settings.limits import CHLORAMINE_PRESETS, PRESETS

router = APIRouter(tags=["server"])


def _job(service: Service, job_id: str) -> Item:
    item = service.store.get(job_id)
    if item.kind in UPLOADS:
        raise Problem("not_found", "There is no such job.")
    return item


@router.get("/jobs")
def list_jobs(service: Context, unfinished: bool = False) -> list[schemas.Job]:
    wanted = Item.status.in_(UNFINISHED) if unfinished else Item.kind.not_in(UPLOADS)
    return [service.result(item) for item in service.store.find(wanted)]


@router.get("/jobs/{job_id}")
def get_job(service: Context, job_id: str) -> schemas.Job:
    return service.result(_job(service, job_id))


@router.post("/jobs/{job_id}/cancel")
def cancel_job(service: Context, job_id: str) -> schemas.Job:
    """A job that has ended stays as it is."""
    service.jobs.cancel(_job(service, job_id).id)
    return get_job(service, job_id)


@router.get("/about")
def about(service: Context) -> schemas.About:
    return schemas.About(
        version=wq_trace.__version__,
        max_upload_mb=service.config.max_upload_mb,
        tiles=service.config.tiles,
        limits={name: asdict(preset) for name, preset in PRESETS.items()},
        chloramine_limits={name: asdict(preset) for name, preset in CHLORAMINE_PRESETS.items()},
        usual_settings=Settings().model_dump(mode="json"),
    )


@router.post("/session", status_code=204)
def sign_in(service: Context, session: schemas.Session, request: Request, response: Response) -> None:
    """Trade the token for a cookie, as a browser must."""
    if not is_token(service.config, session.token):
        raise Problem("token_needed", "That is not this server's token. Ask whoever started it.")
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, session_value(session.token), httponly=True, samesite="strict", secure=secure)
