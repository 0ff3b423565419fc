"""A process that does one task at a time, within limits. Whatever happens to it, only that task fails."""

import gc
import multiprocessing
import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

import psutil

from wq_trace.display_units import showing, shown_units
from wq_trace.progress import Listener, listening
from wq_trace.service.config import Config
from wq_trace.service.problems import Problem, as_problem
from wq_trace.site_names import naming

_POLL_S = 0.1
_MOST_WAITING = 48
_TRY_LESS = "Try steady mode, or start the server with"


class Worker:
    def __init__(self, config: Config, temporary: Path) -> None:
        self._config, self._temporary = config, temporary
        self._turn, self._waiting = threading.Lock(), threading.BoundedSemaphore(_MOST_WAITING)
        self._process: Any = None
        self._closed = False

    def call(
        self,
        task: str,
        *arguments: Any,
        listener: Listener | None = None,
        cancelled: Callable[[], bool] = bool,
        sites: Mapping[str, str] | None = None,
    ) -> Any:
        """Run `module:function` of this package. It writes in the caller's units, and names `sites`."""
        if not self._waiting.acquire(blocking=False):
            raise Problem("busy", "The server is busy. Try again in a moment.")
        try:
            with self._turn:
                self._start()
                return self._watch((task, arguments, sites or {}, shown_units()), listener, cancelled)
        finally:
            self._waiting.release()

    def start(self) -> None:
        with self._turn:
            self._start()

    def _start(self) -> None:
        if self._closed:
            raise Problem("busy", "The server is stopping.")
        if self._process is not None and self._process.is_alive():
            return
        self._kill()
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, str(self._temporary)), daemon=True)
        self._process.start()
        far_end.close()

    def renew_if_grown(self, megabytes: float) -> None:
        """Freed memory is not always given back, so start afresh after a large task."""
        with self._turn:
            if self._megabytes() > megabytes:
                self._kill()
                self._start()

    def close(self) -> None:
        self._closed = True
        with self._turn:
            self._kill()

    def _watch(self, task: object, listener: Listener | None, cancelled: Callable[[], bool]) -> Any:
        config, deadline = self._config, time.monotonic() + 60 * self._config.job_minutes
        try:
            self._pipe.send(task)
            while not (cancelled() or self._closed):
                if self._pipe.poll(_POLL_S):
                    kind, content = self._pipe.recv()
                    if kind == "done":
                        return content
                    if kind == "failed":
                        raise content
                    if listener is not None:
                        listener(*content)
                if time.monotonic() > deadline:
                    message = f"It took over {config.job_minutes:g} minutes. {_TRY_LESS} more time for each job."
                    problem = Problem("time_limit", message, cures=("mode=steady", "job_minutes"))
                    break
                if self._megabytes() > config.job_memory_mb:
                    message = f"It needed over {config.job_memory_mb:g} MB. {_TRY_LESS} more memory for each job."
                    problem = Problem("memory_limit", message, cures=("mode=steady", "job_memory_mb"))
                    break
            else:
                problem = Problem("cancelled", "It was cancelled.")
        except (EOFError, OSError):
            problem = Problem(
                "crashed", "The solver crashed. Nothing else was harmed. Check the network, and try again."
            )
        self._kill()
        raise problem

    def _megabytes(self) -> float:
        with suppress(psutil.Error):
            if self._process is not None:
                return float(psutil.Process(self._process.pid).memory_info().rss / 1e6)
        return 0.0

    def _kill(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process.close()
            self._pipe.close()
            self._process = None


def _serve(pipe: Connection, temporary: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle.
    threading.Thread(target=_die_with_parent, daemon=True).start()
    tempfile.tempdir = temporary
    gc.disable()  # Imports make only lasting objects.
    import_module("wq_trace.service.tasks")
    gc.freeze()
    gc.enable()
    last_report = 0.0

    def report(stage: str, fraction: float | None) -> None:
        nonlocal last_report
        if fraction is None or time.monotonic() - last_report > _POLL_S:
            last_report = time.monotonic()
            pipe.send(("progress", (stage, fraction)))

    while True:
        try:
            task, arguments, sites, units = pipe.recv()
        except (EOFError, OSError):
            return
        os.chdir(temporary)  # Not sooner: a server that is starting makes this folder anew.
        module, _, function = task.partition(":")
        try:
            with listening(report), naming(sites), showing(units):
                answer = "done", getattr(import_module(f"wq_trace.service.{module}"), function)(*arguments)
        except ConnectionError:
            return
        except Exception as error:
            answer = "failed", as_problem(error).without(Path(temporary).parent)
        os.chdir(temporary)  # Windows cannot move a folder that a process stands in.
        with suppress(ConnectionError):  # The server has gone.
            pipe.send(answer)


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        wait([parent.sentinel])
        os._exit(1)
