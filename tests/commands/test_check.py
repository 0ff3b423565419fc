import json

import pytest

import wq_trace
from wq_trace.cli import main

INP = """[JUNCTIONS]
School 10 5
[RESERVOIRS]
R 50
[PIPES]
P R School 1000 200 120
[QUALITY]
R 0.8
[REACTIONS]
GLOBAL BULK -0.5
[COORDINATES]
R 0 0
School 1 1
[OPTIONS]
UNITS LPS
"""


def write(folder, text=INP, name="town.inp"):
    (folder / name).write_text(text, encoding="utf-8")
    return str(folder / name)


def test_a_sound_network(tmp_path):
    result = wq_trace.check(write(tmp_path), demand_factor=2)
    assert result.findings == ()
    expected = {"length_km": 1, "demand_l_s": 10, "mode": "steady", "reactions": "bulk decay 0.5 a day"}
    assert {name: result.facts[name] for name in expected} == expected


@pytest.mark.parametrize(
    ("old", "new", "code", "elements"),
    [
        ("School 10 5", "School 10 5\nFarm 0 1", "cut-off", ("Farm",)),
        ("200 120", "200 120 0 CLOSED", "closed-off", ("School",)),
        ("[RESERVOIRS]\nR 50", "[TANKS]\nR 50 2 0 4 10", "no-source", ("R",)),
        ("R 0.8", "", "no-source-chlorine", ("R",)),
        ("R 0.8", "R 800", "chlorine", ("R",)),
        ("-0.5", "0", "no-decay", ()),
        ("-0.5", "0.5", "growth-sign", ("P",)),
        ("-0.5", "-500", "fast-decay", ("P",)),
        ("-0.5", "-0.00001", "slow-decay", ()),
        ("1000 200", "1000 8", "diameter", ("P",)),
        ("1000 200", "0.5 200", "length", ("P",)),
        ("LPS", "LPS\nHEADLOSS D-W", "roughness", ("P",)),
        ("10 5", "10 432", "velocity", ("P",)),
        ("10 5", "10 0.005", "demand", ()),
        ("10 5", "60 5", "negative-pressure", ("School",)),
        ("R 50", "R 500", "high-pressure", ("School",)),
        ("R 0 0", "", "coordinates", ("R",)),
    ],
)
def test_each_mistake_is_named(tmp_path, old, new, code, elements):
    findings = wq_trace.check(write(tmp_path, INP.replace(old, new))).findings
    assert {each.code: each.elements for each in findings}[code] == elements


def test_the_command(tmp_path, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["check", *arguments])
        return stop.value.code, capsys.readouterr().out

    files = write(tmp_path), write(tmp_path, "site,hour,chlorine_mg_l\nSchool,1,0.5\nSkool,2,0.4\n", "may.csv")
    status, text = run(*files, "--format", "json")
    (samples,) = json.loads(text)["samples"]
    assert (status, samples["sites"], samples["unknown_sites"]) == (0, {"School": "School"}, {"Skool": ["School"]})
    assert "1 site matched, 1 unknown" in run(*files)[1]
    assert run(str(tmp_path / "absent.inp"))[0] == 2
