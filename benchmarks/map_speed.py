"""The map against Bokeh in headless Chromium, with synthetic values on a given network.

python benchmarks/map_speed.py NETWORK.inp    (needs bokeh)
python benchmarks/map_speed.py --scaling      (time to write synthetic grids without coordinates)
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from wq_trace.network import Network, read_network
from wq_trace.report.map_geometry import geometry
from wq_trace.report.map_page import map_html
from wq_trace.settings.limits import PRESETS
from wq_trace.simulation.result import Result

PAN = """async () => {
  const frame = () => new Promise(requestAnimationFrame), began = performance.now();
  let steps = 0;
  while (performance.now() - began < 1500) { %s; await frame(); steps++; }
  await frame();
  return (performance.now() - began) / steps;
}"""
OUR_SCRIPTS = "() => true", "page.stage.map.panBy(1, 0)"
BOKEH_SCRIPTS = (
    "() => window.Bokeh?.documents[0]?.is_idle",
    "const r = Bokeh.documents[0].roots()[0].x_range; r.setv({start: r.start + 0.001, end: r.end + 0.001})",
)


def synthetic_result(network: Network) -> Result:
    ids = network.nodes.ids
    wave = (1 + np.sin(np.arange(len(ids)) / 500)) / 2
    nodes = pd.DataFrame({"node": ids, "status": "ok", "demand_l_s": 1.0, "pressure_m": 30.0, "path_count": 1})
    nodes = nodes.assign(chlorine_mg_l=wave, thm_ug_l=105 * wave, age_h=48 * wave)
    links = pd.DataFrame({"flow_l_s": np.ones(len(network.links))})
    sources = pd.DataFrame({"node": ids, "source": ids[-1], "share": 1.0})
    return Result(network, "steady", nodes, links, sources, PRESETS["japan"], (), {})


def bokeh_html(result: Result, backend: str) -> str:
    """The least that Bokeh needs: straight pipes, nodes and one quantity."""
    from bokeh.embed import file_html
    from bokeh.plotting import figure
    from bokeh.resources import INLINE
    from bokeh.transform import linear_cmap

    links, (x, y) = result.network.links, geometry(result.network).node_xy.astype("f4").T
    value = result.nodes["chlorine_mg_l"].to_numpy("f4")
    plot, colour = figure(width=970, height=620, output_backend=backend), linear_cmap("value", "Viridis8", 0, 1)
    ends = {"x0": x[links.start], "y0": y[links.start], "x1": x[links.end], "y1": y[links.end]}
    plot.segment(*ends, color=colour, source={**ends, "value": value[links.end]})
    plot.scatter("x", "y", size=2, color=colour, source={"x": x, "y": y, "value": value})
    return file_html(plot, INLINE)


def compare(result: Result, folder: Path) -> None:
    from playwright.sync_api import sync_playwright

    pages = {"wq-trace": (map_html(result), OUR_SCRIPTS)}
    pages |= {f"Bokeh {backend}": (bokeh_html(result, backend), BOKEH_SCRIPTS) for backend in ("canvas", "webgl")}
    rows = {}
    with sync_playwright() as playwright:
        executable = os.environ.get("WQ_TRACE_CHROMIUM") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=executable)
        for name, (html, (ready, step)) in pages.items():
            path, page = folder / f"{name}.html", browser.new_page()
            path.write_text(html, encoding="utf-8")
            began = time.perf_counter()
            page.goto(path.as_uri())
            page.wait_for_function(ready)
            page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
            rows[name] = path.stat().st_size / 1e6, time.perf_counter() - began, page.evaluate(PAN % step)
            page.close()
    table = pd.DataFrame(rows, index=["file_mb", "open_s", "frame_ms"]).T
    print(table.join((table / table.loc["wq-trace"]).add_suffix("_ratio")).round(2).to_string())


def scaling(folder: Path) -> None:
    for side in (160, 500):
        count = side * side
        pairs = [(n, n + 1) for n in range(count) if (n + 1) % side] + [(n, n + side) for n in range(count - side)]
        lines = ["[RESERVOIRS]", "0 50", "[JUNCTIONS]", *(f"{node} 0 1" for node in range(1, count)), "[PIPES]"]
        lines += [f"P{index} {start} {end} 100 200 120" for index, (start, end) in enumerate(pairs)]
        (folder / "grid.inp").write_text("\n".join([*lines, "[OPTIONS]", "UNITS LPS"]), encoding="utf-8")
        result = synthetic_result(read_network(folder / "grid.inp"))
        began = time.perf_counter()
        size = len(map_html(result))
        print(f"{count:,} nodes: {time.perf_counter() - began:.1f} s, {size / 1e6:.1f} MB")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1] == "--scaling":
            scaling(Path(scratch))
        else:
            compare(synthetic_result(read_network(sys.argv[1])), Path(scratch))
