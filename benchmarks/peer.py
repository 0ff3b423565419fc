"""EPANET's own water quality, run on the original file: the independent answer for tests and benchmarks."""

import os
import tempfile
from pathlib import Path
from time import perf_counter

import epanet
import numpy as np

_US_FLOW_UNITS = range(5)
_KINDS = {"chlorine": 1, "age": 2, "trace": 3}


class Peer:
    def __init__(self, path):
        self.project = epanet.EN_createproject()[1]
        self.call("open", str(path), os.devnull, "")
        self.call("setstatusreport", 0)
        self.call("setreport", "MESSAGES NO")
        self.length_m = 0.3048 if self.call("getflowunits") in _US_FLOW_UNITS else 1.0
        self.hydraulics_s = self.quality_s = 0.0
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.call("deleteproject")
        self._scratch.cleanup()

    def call(self, name, *arguments):
        code, *values = getattr(epanet, f"EN_{name}")(self.project, *arguments)
        if code > 100:
            raise RuntimeError(f"EN_{name}{arguments}: error {code}")
        return values[0] if len(values) == 1 else values

    @property
    def nodes(self):
        return range(1, self.call("getcount", 0) + 1)

    @property
    def links(self):
        return range(1, self.call("getcount", 2) + 1)

    @property
    def node_ids(self):
        return [self.call("getnodeid", node) for node in self.nodes]

    def give_check_valves_volume(self):
        """EPANET's check-valve pipes hold no water, so put a short one in front of an ordinary pipe."""
        valves = [self.call("getlinkid", link) for link in self.links if self.call("getlinktype", link) == 0]
        for number, name in enumerate(valves):
            link = self.call("getlinkindex", name)
            start = self.call("getlinknodes", link)[0]
            start_id, elevation = self.call("getnodeid", start), self.call("getnodevalue", start, 0)
            quality = self.call("getnodevalue", start, 4)
            diameter, roughness = (self.call("getlinkvalue", link, code) for code in (0, 2))
            middle = self.call("addnode", f"cv-node-{number}", 0)
            self.call("setjuncdata", middle, elevation, 0.0, "")
            self.call("setnodevalue", middle, 4, quality)
            self.call("setlinknodes", link, middle, self.call("getlinknodes", link)[1])
            self.call("setlinktype", link, 1, 0)
            valve = self.call("addlink", f"cv-{number}", 0, start_id, f"cv-node-{number}")
            self.call("setpipedata", valve, 0.001, diameter, roughness, 0.0)
        return self

    def hold_flows(self, hours):
        """Every pattern at its mean, and one hydraulic solution for six hours at a time."""
        for pattern in range(1, self.call("getcount", 3) + 1):
            self.call("setpattern", pattern, [self.call("getaveragepatternvalue", pattern)], 1)
        for code in (3, 5, 1):
            self.call("settimeparam", code, 6 * 3600)
        return self.run_for(hours)

    def run_for(self, hours, quality_step_s=None):
        self.call("settimeparam", 0, round(hours * 3600))
        if quality_step_s:
            self.call("settimeparam", 2, quality_step_s)
        return self

    def set_chlorine(self, source, bulk, wall, initial=0.0):
        """First-order decay, in 1/day and m/day, with every reservoir and inflow held at `source`."""
        self.call("setqualtype", 1, "Chlorine", "mg/L", "")
        for option, value in ((19, 1.0), (20, 1.0), (21, 1.0), (22, 0.0)):
            self.call("setoption", option, value)
        for link in self.links:
            if self.call("getlinktype", link) <= 1:
                self.call("setlinkvalue", link, 6, -bulk)
                self.call("setlinkvalue", link, 7, -wall / self.length_m)
        for node in self.nodes:
            kind = self.call("getnodetype", node)
            self.call("setnodevalue", node, 4, source if kind == 1 else initial)
            if kind == 2:
                self.call("setnodevalue", node, 23, -bulk)
            elif kind == 1 or self.call("getnodevalue", node, 1) < 0:
                for code, value in ((5, source), (6, 0.0), (7, 0.0)):
                    self.call("setnodevalue", node, code, value)
        return self

    def save(self, path):
        self.call("saveinpfile", str(path))
        return path

    def quality(self, kind="chlorine", tolerance=1e-4, trace="", after_h=0.0):
        """The report hours from `after_h` on, and an array [hour, node]. Age and trace start from zero."""
        if not self.hydraulics_s:
            started = perf_counter()
            self._solve_hydraulics()
            self.hydraulics_s = perf_counter() - started
        if kind != "chlorine":
            self.call("setqualtype", _KINDS[kind], "", "", trace)
            for node in self.nodes:
                self.call("setnodevalue", node, 4, 0.0)
        self.call("setoption", 2, tolerance)
        report_step, hours, frames = self.call("gettimeparam", 5), [], []
        started = perf_counter()
        self.call("openQ")
        self.call("initQ", 0)
        while True:
            now = self.call("runQ")
            if now % report_step == 0 and now >= after_h * 3600:
                hours.append(now / 3600)
                frames.append(self.call("getnodevalues", 12))
            if not self.call("nextQ"):
                break
        self.call("closeQ")
        self.quality_s = perf_counter() - started
        return np.array(hours), np.array(frames)

    def _solve_hydraulics(self):
        """EPANET keeps its flows in a scratch file in the working directory."""
        before = Path.cwd()
        os.chdir(self._scratch.name)
        try:
            self.call("solveH")
        finally:
            os.chdir(before)
