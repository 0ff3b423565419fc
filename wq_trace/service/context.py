"""What the routes share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.responses import FileResponse

import wq_trace
from wq_trace.display_units import shown_units
from wq_trace.service import schemas
from wq_trace.service.config import Config
from wq_trace.service.jobs import Jobs
from wq_trace.service.naming import unused
from wq_trace.service.problems import Problem
from wq_trace.service.records import Item
from wq_trace.service.register import nodes_of
from wq_trace.service.store import Store, new_item
from wq_trace.service.worker import Worker
from wq_trace.simulation.cache import forget

UPLOADS = ("network", "campaign", "study")
_READ_WITH = ("encoding", "crs", "reading", "sites")
# A result's page has scripts of its own, so it gets an origin of its own.
_PAGE_POLICY = "sandbox allow-scripts allow-modals allow-downloads"


@dataclass(frozen=True)
class Service:
    config: Config
    store: Store
    jobs: Jobs
    reader: Worker  # reads uploads
    explorer: Worker  # keeps traced runs in memory, for path queries

    def submit(
        self, kind: str, name: str, inputs: list[Item], task: str, asked: dict[str, Any], **given: Any
    ) -> schemas.Result:
        """Queue a job. `inputs` start with the network. `given` is all that the task needs, as it is now."""
        request = {"task": task, "asked": asked, "network": self.reference(inputs[0]), **given}
        request |= {"sites": nodes_of(self.store, inputs[0].id), "units": asked.get("units", shown_units())}
        hashes = [
            {"id": each.id, "kind": each.kind, "name": each.name, "sha256": each.provenance["sha256"]}
            | {"read_with": {name: own[name] for name in _READ_WITH if own.get(name)}}
            for each, own in zip(inputs, map(self.reference, inputs), strict=True)
        ]
        provenance = {"version": wq_trace.__version__, "inputs": hashes}
        return self.result(
            self.jobs.submit(new_item(kind, name, inputs[0].id, "queued", request=request, provenance=provenance))
        )

    def reference(self, upload: Item) -> dict[str, Any]:
        matched = {"sites": upload.outcome["matches"]} if upload.outcome and "matches" in upload.outcome else {}
        return {"id": upload.id, "name": upload.name, **upload.request, **matched}

    def named(self, network_id: str, name: str) -> str:
        """With a number, if another item of the network has this name."""
        return unused(name, {each.name for each in self.store.find(Item.network_id == network_id)})

    def origin(self, network_id: str, item_id: str, kind: str) -> Item:
        """A finished result that another starts from."""
        item = self.finished(item_id, kind)
        if item.network_id != network_id:
            raise Problem("input_refused", f"That {kind} belongs to another network.")
        return item

    def start_run(
        self, name: str, inputs: list[Item], asked: dict[str, Any], settings: dict[str, Any]
    ) -> schemas.Result:
        return self.submit("run", name, inputs, "tasks:run", asked, settings=settings)

    def located(self, upload: Item) -> tuple[Path, dict[str, Any]]:
        return self.store.files(upload.id), upload.request

    def rename(self, item_id: str, kind: str, change: schemas.Change) -> schemas.Result:
        with self.store.editing(self.store.get(item_id, kind), ["name"], change.revision) as item:
            return self.result(self.store.update(item.id, name=change.name or item.name, revision=item.revision + 1))

    def finished(self, item_id: str, kind: str) -> Item:
        item = self.store.get(item_id, kind)
        if item.status != "done":
            raise Problem("not_ready", f"This {kind} is {item.status}, so it has no results.")
        return item

    def result(self, item: Item) -> schemas.Result:
        stage, progress = self.jobs.progress.get(item.id, (None, None)) if item.status == "running" else (None, None)
        outcome = item.outcome or {}
        return schemas.Result.model_validate(
            {
                name: getattr(item, name)
                for name in ("id", "name", "created", "revision", "kind", "network_id", "status", "error", "provenance")
            }
            | {"stage": stage, "progress": progress, "request": item.request["asked"]}
            | {"summary": outcome.get("summary"), "files": outcome.get("files", [])}
        )

    def results(self, network_id: str, kind: str) -> list[schemas.Result]:
        self.store.get(network_id, "network")
        return [self.result(item) for item in self.store.find(Item.network_id == network_id, Item.kind == kind)]

    def delete(self, item_id: str, kind: str) -> None:
        item = self.store.get(item_id, kind)
        self.jobs.abandon(self.store.remove(item_id))
        if kind == "network":
            forget(item.request["file"])

    def download(self, item_id: str, kind: str, name: str) -> FileResponse:
        item = self.finished(item_id, kind)
        files = (item.outcome or {})["files"]
        if name not in files:
            raise Problem("not_found", f"This {kind} has no such file. It has: {', '.join(files)}.")
        if name.endswith(".html"):
            return FileResponse(self.path(item, name), headers={"Content-Security-Policy": _PAGE_POLICY})
        return FileResponse(self.path(item, name), filename=name)

    def path(self, item: Item, name: str) -> Path:
        path = self.store.files(item.id) / name
        if not path.is_file():
            raise Problem("not_found", f"The files of this {item.kind} are gone.")
        return path


def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Context = Annotated[Service, Depends(_service)]
