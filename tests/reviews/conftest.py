import pytest

import wq_trace


@pytest.fixture(scope="session")
def fork():
    """R feeds A, where the water parts for B and C down one main, and for D down another. Each pipe takes six hours."""
    builder = wq_trace.NetworkBuilder("fork")
    builder.add_reservoir("R", head_m=50, x=0, y=0)
    for x, name in enumerate("ABCD", 1):
        builder.add_junction(name, demand_l_s=1, x=x, y=-(name == "D"))
    for start, end, flow_l_s in (("R", "A", 4), ("A", "B", 2), ("B", "C", 1), ("A", "D", 1)):
        length_m = flow_l_s * 21.6 / (3.141592653589793 * 0.1**2)
        builder.add_pipe(start + end, start, end, length_m=length_m, diameter_mm=200, roughness=130)
    return builder.build()


@pytest.fixture
def table(tmp_path):
    """Write rows under a header, and give the file's path."""

    def write(header, *rows, name="results"):
        (path := tmp_path / f"{name}.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        return path

    return write
