"""What a user waits for: whole commands with a warm compile cache, beside a peer in the same run, best of three.

Usage: python benchmarks/whole_commands.py DATA_FOLDER [small|week|release|settled|demo]...
"""

import compileall
import io
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from dynamic import prepared
from measuring import best_time, measure_command, print_row
from peer import Peer

RATES = "--source-chlorine", 1, "--bulk", 0.5, "--wall", 0.1
RELEASE = "f8ae309"


def command_s(*arguments, env=None):
    return measure_command(*arguments, env=env)[0]


def best_in_turns(*timers):
    """Turn and turn about, as a shared machine's speed drifts. The first turn compiles, and does not count."""
    turns = [[timer() for timer in timers] for _ in range(4)]
    return map(min, zip(*turns[1:], strict=True))


def small(networks, scratch):
    ours_s, imports_s = best_in_turns(
        lambda: command_s("run", networks / "Net1.inp", *RATES, "--out", scratch),
        lambda: best_time(lambda: subprocess.run([sys.executable, "-c", "import numba, pandas"], check=True), 1),
    )
    yield "Net1 with its map", ours_s, "Importing Numba and pandas", imports_s


def week(networks, scratch):
    path = prepared(networks / "Net6.inp", scratch, hours=168)

    def epanet():
        with Peer(path) as peer:
            peer.quality(tolerance=0.01, after_h=168)

    command = "run", path, "--mode", "dynamic", "--no-map", "--out", scratch / "week"
    ours_s, epanet_s = best_in_turns(lambda: command_s(*command), lambda: best_time(epanet, 1))
    yield "Net6 for a week", ours_s, "EPANET's hydraulics and one chlorine run", epanet_s


def release(networks, scratch):
    archive = subprocess.check_output(["git", "archive", "--format=zip", RELEASE], cwd=Path(__file__).parents[1])
    zipfile.ZipFile(io.BytesIO(archive)).extractall(scratch / "release")
    compileall.compile_dir(scratch / "release" / "wq_trace", quiet=2)
    released = os.environ | {"PYTHONPATH": str(scratch / "release"), "PYTHONSAFEPATH": "1"}
    command = "run", networks / "Net6.inp", *RATES, "--out", scratch / "run"
    ours_s, released_s = best_in_turns(lambda: command_s(*command), lambda: command_s(*command, env=released))
    yield "Net6 settled", ours_s, "The same in the release", released_s


def settled(networks, scratch):
    """Once each, as they are long."""
    run_s, *advice_s = (
        command_s(name, networks / "Net6.inp", *RATES, "--out", scratch / name) for name in ("run", "dose", "boosters")
    )
    for name, seconds in zip(("dose", "boosters"), advice_s, strict=True):
        yield f"`{name}` on Net6", seconds, "Its settled run", run_s


def demo(_, scratch):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(scratch / "empty")}
    first_s, again_s = (command_s("demo", "--out", scratch / "demo", env=cold) for _ in range(2))
    yield "The first `demo`", first_s, "The second", again_s


if __name__ == "__main__":
    print_row("Command", "Seconds", "Peer", "Seconds", "Ratio")
    for case in (small, week, release, settled, demo):
        if case.__name__ in (sys.argv[2:] or [case.__name__]):
            with tempfile.TemporaryDirectory() as scratch:
                for name, ours_s, peer, peer_s in case(Path(sys.argv[1]).resolve() / "networks", Path(scratch)):
                    print_row(name, ours_s, peer, peer_s, ours_s / peer_s)
