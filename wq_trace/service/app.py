"""Put the web application together."""

import mimetypes
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import anyio.to_thread
from fastapi import APIRouter, FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

import wq_trace
from wq_trace.service import schemas
from wq_trace.service.config import Config
from wq_trace.service.context import Service
from wq_trace.service.guard import Guard
from wq_trace.service.jobs import Jobs
from wq_trace.service.preparing import warm_up
from wq_trace.service.problems import answer_problems
from wq_trace.service.records import Item
from wq_trace.service.routes import (
    advice,
    calibrations,
    campaigns,
    examples,
    networks,
    reviews,
    runs,
    server,
    sites,
    studies,
)
from wq_trace.service.store import Store
from wq_trace.service.worker import Worker

_STATIC = Path(__file__).with_name("static")
_ASSETS = Path(wq_trace.__file__).parent / "report" / "assets"
_LOADING_S = 3
_THREADS = 150  # Requests that wait for a worker must leave some over for the rest.


def create_app(config: Config, explorer: Worker | None = None) -> FastAPI:
    store = Store(config.data)
    explorer = explorer or Worker(config, store.temporary)
    service = Service(config, store, Jobs(store, config), Worker(config, store.temporary), explorer)
    has_runs = bool(store.find(Item.kind == "run", Item.status == "done"))
    warm_up(explorer, wait=has_runs)
    # The other workers load later and in turn, which leaves the cores to a click on a stored run.
    starting_reader = threading.Timer(2 * _LOADING_S * has_runs, service.reader.start)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        anyio.to_thread.current_default_thread_limiter().total_tokens = _THREADS
        starting_reader.start()
        service.jobs.start(_LOADING_S * has_runs)
        yield
        starting_reader.cancel()
        starting_reader.join()
        service.jobs.stop()
        service.reader.close()
        service.explorer.close()
        store.close()

    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(title="wq-trace", version=wq_trace.__version__, lifespan=lifespan, docs_url=None, redoc_url=None)
    app.state.service = service
    api = APIRouter(
        prefix="/api/v1", responses={status: {"model": schemas.ErrorAnswer} for status in (422, "4XX", "5XX")}
    )
    for module in (networks, examples, sites, campaigns, studies, runs, calibrations, reviews, advice, server):
        api.include_router(module.router)
    app.include_router(api)

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    @app.get("/", include_in_schema=False)
    def page() -> FileResponse:
        return FileResponse(_STATIC / "index.html")

    mimetypes.add_type("text/javascript", ".js")  # Some Windows registries call it plain text.
    mimetypes.add_type("application/geo+json", ".geojson")
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.mount("/assets", StaticFiles(directory=_ASSETS))
    answer_problems(app)
    app.add_middleware(Guard, config=config)
    return app
