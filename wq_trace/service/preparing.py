"""Have answers about paths ready before anyone clicks. Whatever fails here costs only time."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from wq_trace.service.config import Config
from wq_trace.service.problems import Problem
from wq_trace.service.records import Item
from wq_trace.service.store import Store
from wq_trace.service.worker import Worker
from wq_trace.simulation.cache import cache_folder

_QUICK_RUN_S = 1.0  # Such a run is traced as quickly when it is opened.
_MOST_DELAY = 0.25  # of a run's own time
_MOST_WARMING_S = 3.0  # It takes longer only while it compiles.
_IDLE_MEGABYTES = 400


def warm_up(explorer: Worker, wait: bool) -> None:
    def call() -> None:
        with suppress(Problem, OSError):
            explorer.call("queries:warm_up")

    thread = threading.Thread(target=call, daemon=True)
    thread.start()
    thread.join(_MOST_WARMING_S * wait)


class Preparer:
    """Traces a slow run into the cache while it runs. In a process of its own, it cannot fail the run."""

    def __init__(self, store: Store, config: Config) -> None:
        self._files, self._worker = store.folder / "files", Worker(config, config.temporary)

    @contextmanager
    def beside(self, item: Item) -> Iterator[None]:
        if item.kind != "run" or cache_folder() is None:
            yield
            return
        started, failed = time.monotonic(), threading.Event()
        timer = threading.Timer(_QUICK_RUN_S, self._prepare, (json.dumps(item.request), failed))
        timer.daemon = True
        timer.start()
        try:
            yield
        except BaseException:
            failed.set()
            raise
        finally:
            timer.cancel()
        timer.join(_MOST_DELAY * (time.monotonic() - started))

    def close(self) -> None:
        self._worker.close()

    def _prepare(self, request: str, failed: threading.Event) -> None:
        with suppress(Problem, OSError):
            self._worker.call("queries:keep", self._files, request, cancelled=failed.is_set)
        with suppress(Problem, OSError):
            self._worker.renew_if_grown(_IDLE_MEGABYTES)
