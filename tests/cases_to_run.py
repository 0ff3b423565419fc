"""Cases for the executor's tests, where its workers can import them."""

import os
import time

import numpy as np

from wq_trace.errors import HydraulicsError


def draw(scale, case):
    if case == "fail":
        raise HydraulicsError("no flows")
    if case == "crash":
        os._exit(1)
    return scale * np.random.default_rng(case).random()


def slow_draw(scale, case):
    time.sleep(0.1)
    return draw(scale, case)
