import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from cases_to_run import draw, slow_draw

from wq_trace.answers.executor import Workers, failure_warnings
from wq_trace.errors import InputError
from wq_trace.progress import listening

EXPECTED = [3 * np.random.default_rng(case).random() for case in range(24)]


def values(outcomes):
    return [outcome.value for outcome in outcomes]


@pytest.mark.parametrize("count", [None, 1, 3])
def test_any_number_of_workers_gives_the_same_answer(count):
    assert values(Workers(count).run(draw, 3, range(24), "Drawing")) == EXPECTED


def test_a_failed_or_crashed_case_does_not_sink_the_rest():
    outcomes = Workers(2).run(draw, 3, [0, 1, "fail", 2, "crash", 3], "Drawing")
    assert values(outcomes) == [*EXPECTED[:2], None, EXPECTED[2], None, EXPECTED[3]]
    (failure,) = failure_warnings(list("abcdef"), outcomes)
    assert failure.message == "2 cases failed: c, e. The first: no flows"
    assert (failure.code, failure.level, failure.elements) == ("case-failed", "warning", ("c", "e"))


@pytest.mark.long
def test_a_dask_cluster_gives_the_local_answer_even_when_a_worker_is_killed(tmp_path):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False, "protocol": "tcp"}
    with LocalCluster(n_workers=0, silence_logs=50, **options) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny", "--no-dashboard"]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--local-directory", tmp_path]
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
        workers = [subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            deadline = time.monotonic() + 120
            while len(cluster.scheduler.workers) < 2 and time.monotonic() < deadline:
                time.sleep(0.1)
            assert values(Workers(scheduler=address).run(draw, 3, range(24), "Drawing")) == EXPECTED
            with listening(lambda stage, fraction: fraction > 0.2 and workers[0].kill()):
                assert values(Workers(scheduler=address).run(slow_draw, 3, range(24), "Drawing")) == EXPECTED
            assert workers[0].wait(10) != 0

            import wq_trace

            network = Path(__file__).parents[2] / "data" / "district.inp"
            local, remote = (
                wq_trace.design(network, population=40_000, wall=0.3, **where) for where in ({}, {"scheduler": address})
            )
            assert all(local.tables[name].equals(remote.tables[name]) for name in local.tables)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_bad_number_of_workers_is_refused():
    with pytest.raises(InputError) as refusal:
        Workers(0)
    assert refusal.value.notice.settings == ("workers",)
