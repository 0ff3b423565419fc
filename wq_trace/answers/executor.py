"""The one way to run many cases: in local processes, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, Generic, TypeVar

from wq_trace.errors import InputError, WqTraceError
from wq_trace.notices import Notice, notice
from wq_trace.progress import listening, report_progress
from wq_trace.wording import count_of, some_of

Shared = TypeVar("Shared")
Case = TypeVar("Case")
Value = TypeVar("Value")
_WORTH_PROCESSES_S = 6.0  # Starting them takes a second or two.
_CHUNKS_A_WORKER = 8
_CRASH = notice("failed", "error", "the solver crashed")


@dataclass(frozen=True)
class Outcome(Generic[Value]):
    value: Value | None = None
    error: Notice | None = None


@dataclass(frozen=True)
class Workers:
    """By default, every core, unless the cases are so quick that this process is done sooner."""

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and not 1 <= self.count <= 60:
            raise InputError(
                f"The number of workers is {self.count}, but it must be from 1 to 60.", "workers", code="bad-setting"
            )

    def run(
        self, function: Callable[[Shared, Case], Value], shared: Shared, cases: Sequence[Case], stage: str
    ) -> list[Outcome[Value]]:
        """`function(shared, case)` for each case, in order. It must depend on nothing else, seeds included."""
        done: list[Outcome[Value]] = []
        if self.scheduler is None and self.count in (None, 1):
            for case in cases:
                report_progress(stage, len(done) / len(cases))
                started = perf_counter()
                done += _attempt(function, shared, [case])
                rest_s = (perf_counter() - started) * (len(cases) - len(done))
                if self.count is None and len(done) == 2 and rest_s > _WORTH_PROCESSES_S and _cores() > 1:
                    break
        if len(done) == len(cases):
            return done
        rest = cases[len(done) :]
        found = self._spread(
            function, shared, rest, lambda count: report_progress(stage, (len(done) + count) / len(cases))
        )
        # A crash takes the cases near it too, so try each of those again by itself.
        while lost := [number for number, outcome in enumerate(found) if outcome is None]:
            with self._executor(1) as (executor, _):
                for number in lost:
                    again = _outcomes(executor.submit(_attempt, function, shared, [rest[number]]))
                    found[number] = again[0] if again else Outcome(error=_CRASH)
                    if not again:
                        break
        return done + [outcome for outcome in found if outcome is not None]

    def _spread(
        self, function: Callable[..., Value], shared: object, cases: Sequence[Any], tell: Callable[[int], None]
    ) -> list[Outcome[Value] | None]:
        with self._executor(self.count or _cores()) as (executor, workers):
            size = max(1, len(cases) // (_CHUNKS_A_WORKER * workers))
            chunks = [cases[first : first + size] for first in range(0, len(cases), size)]
            futures = [executor.submit(_attempt, function, shared, chunk) for chunk in chunks]
            try:
                while waiting := wait(futures, timeout=0.25).not_done:
                    tell(size * (len(futures) - len(waiting)))
            finally:
                for future in futures:
                    future.cancel()
            found: list[Outcome[Value] | None] = []
            for future, chunk in zip(futures, chunks, strict=True):
                found += _outcomes(future) or [None] * len(chunk)
            return found

    @contextmanager
    def _executor(self, count: int) -> Iterator[tuple[Executor, int]]:
        if self.scheduler is None:
            # Unlike the standard pool, loky's does not run the user's script again in each process.
            from loky import ProcessPoolExecutor

            executor = ProcessPoolExecutor(count)
            try:
                yield executor, count
            finally:
                executor.shutdown(kill_workers=True)
            return
        try:
            from distributed import Client

            client = Client(self.scheduler, timeout=10, set_as_default=False)
        except ModuleNotFoundError:
            remedy = 'In wq-trace\'s folder, run: python -m pip install ".[cluster]"'
            raise _no_cluster(f"A cluster needs Dask. {remedy}") from None
        except (OSError, ValueError) as error:
            raise _no_cluster(f"No Dask scheduler answers at {self.scheduler} ({error}). Check its address.") from None
        with client:
            try:
                client.wait_for_workers(1, timeout=30)
            except TimeoutError:
                raise _no_cluster(
                    f"The scheduler at {self.scheduler} has no workers. Start some with `dask worker`."
                ) from None
            yield client.get_executor(pure=False), sum(client.nthreads().values())


def failure_warnings(names: Sequence[str], outcomes: Sequence[Outcome[Any]]) -> list[Notice]:
    """One for them all, with the cures of the first."""
    failed = [(name, each.error) for name, each in zip(names, outcomes, strict=True) if each.error is not None]
    if not failed:
        return []
    cases = tuple(name for name, _ in failed)
    first = failed[0][1].about(f"{count_of(len(cases), 'case')} failed: {some_of(cases)}. The first")
    return [replace(first, code="case-failed", level="warning", elements=cases)]


def _no_cluster(message: str) -> InputError:
    return InputError(message, "scheduler", code="no-cluster")


def _cores() -> int:
    return min(os.cpu_count() or 1, 60)


def _attempt(function: Callable[[Shared, Case], Value], shared: Shared, cases: Sequence[Case]) -> list[Outcome[Value]]:
    outcomes: list[Outcome[Value]] = []
    for case in cases:
        try:
            with listening(None):
                outcomes.append(Outcome(function(shared, case)))
        except WqTraceError as error:
            outcomes.append(Outcome(error=error.notice))
        except Exception as error:
            outcomes.append(Outcome(error=notice("failed", "error", repr(error))))
    return outcomes


def _outcomes(future: Future[list[Outcome[Value]]]) -> list[Outcome[Value]] | None:
    """None if the worker died."""
    error = future.exception()
    if error is None:
        return future.result()
    if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
        return None
    raise WqTraceError(f"The workers could not run the cases ({error!r}). Each needs this version of wq-trace.")
