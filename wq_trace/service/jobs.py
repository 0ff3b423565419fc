"""The queue of jobs. The database is the queue, so it outlives the server."""

import threading
from contextlib import suppress
from typing import Any

from wq_trace.display_units import showing
from wq_trace.service.config import Config
from wq_trace.service.preparing import Preparer
from wq_trace.service.problems import Problem, as_problem
from wq_trace.service.records import UNFINISHED, Item
from wq_trace.service.store import Store
from wq_trace.service.worker import Worker

_MOST_ATTEMPTS = 3
_IDLE_MEGABYTES = 700


class Jobs:
    def __init__(self, store: Store, config: Config) -> None:
        self._store, self._config = store, config
        self._changed, self._stopping = threading.Condition(), threading.Event()
        self._cancelled: set[str] = set()
        self.progress: dict[str, tuple[str, float | None]] = {}
        self._preparer = Preparer(store, config)
        self._workers = [Worker(config, store.temporary) for _ in range(config.workers)]
        self._threads = [threading.Thread(target=self._work, args=(worker,), daemon=True) for worker in self._workers]

    def start(self, idle_s: float = 0) -> None:
        """The workers load after `idle_s`, or when a job is given."""
        self._idle_s = idle_s
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stopping.set()
        with self._changed:
            self._changed.notify_all()
        self._preparer.close()
        for worker, thread in zip(self._workers, self._threads, strict=True):
            worker.close()
            thread.join()

    def submit(self, item: Item) -> Item:
        with self._changed:
            if len(self._store.find(Item.status.in_(UNFINISHED))) >= self._config.max_queue:
                raise Problem(
                    "busy", f"{self._config.max_queue} jobs are waiting already. Let some finish, or cancel them."
                )
            self._store.add(item)
            self._changed.notify()
        return item

    def cancel(self, item_id: str) -> None:
        with self._changed:
            self._store.end_job(item_id, "cancelled")
            self.abandon([item_id])

    def abandon(self, item_ids: list[str]) -> None:
        """Stop the workers that have these jobs."""
        with self._changed:
            self._cancelled.update(each for each in item_ids if each in self.progress)

    def _work(self, worker: Worker) -> None:
        with self._changed:
            self._changed.wait(self._idle_s * (not self._stopping.is_set()))
        with suppress(Problem, OSError):
            worker.start()
        while not self._stopping.is_set():
            try:
                item = self._claim()
            except Exception as error:  # Such as a full disk: the queue waits for room.
                as_problem(error)
                self._stopping.wait(2)
                continue
            if item is None:
                continue
            try:
                self._run(worker, item)
                worker.renew_if_grown(_IDLE_MEGABYTES)
            except Exception as error:
                self._fail(item, as_problem(error))
            with self._changed:
                del self.progress[item.id]
                self._cancelled.discard(item.id)

    def _claim(self) -> Item | None:
        """A job marked running that no worker has was cut short by a stop, and starts again."""
        with self._changed:
            item = next(
                (each for each in self._store.find(Item.status.in_(UNFINISHED)) if each.id not in self.progress), None
            )
            if item is None:
                self._changed.wait(5 * (not self._stopping.is_set()))
                return None
            if item.attempts >= _MOST_ATTEMPTS:
                problem = Problem(
                    "interrupted", "The server stopped each time this job ran. Start it again if that was chance."
                )
                self._store.end_job(item.id, "failed", problem.body())
                return None
            item = self._store.update(item.id, status="running", attempts=item.attempts + 1)
            self.progress[item.id] = "Starting", None
            return item

    def _run(self, worker: Worker, item: Item) -> None:
        def note(stage: str, fraction: float | None) -> None:
            self.progress[item.id] = stage, fraction

        with self._store.scratch() as scratch, showing(item.request.get("units")):
            arguments = self._store.folder / "files", scratch, item.request
            task = item.request["task"]
            with self._preparer.beside(item):
                outcome: dict[str, Any] = worker.call(
                    task,
                    *arguments,
                    listener=note,
                    cancelled=lambda: item.id in self._cancelled,
                    sites=item.request.get("sites"),
                )
            provenance = item.provenance | outcome.pop("provenance")
            self._store.update(
                item.id, ("running",), scratch / "out", status="done", outcome=outcome, provenance=provenance
            )

    def _fail(self, item: Item, problem: Problem) -> None:
        while not self._stopping.is_set():
            try:
                self._store.end_job(item.id, "failed", problem.body())
                return
            except Exception as error:
                if as_problem(error).code != "storage":
                    return
                self.progress[item.id] = "The disk is full. Free some space", None
                self._stopping.wait(2)
