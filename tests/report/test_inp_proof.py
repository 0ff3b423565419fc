"""calibrated.inp is run in EPANET before it is written, and a difference from the fit is said."""

import json

import numpy as np
import pytest
from peer import Peer

import wq_trace
from wq_trace.hydraulics import epanet_quality
from wq_trace.report import calibrated_inp, inp_proof

FLAT = {"P 0.5 0.4 0.6 1.3 1.6 1.2 1.0 1.4": "P 1"}
NO_TANK = {"T 45 3 0.5 6 10 0\n": "", "[JUNCTIONS]": "[JUNCTIONS]\nT 10 1"}
COARSE = {"TIMESTEP 0:01": "TIMESTEP 0:03"}


@pytest.fixture
def fitted(cases, tmp_path):
    def fit(name="reactions_first", changes=(), more="", encoding="utf-8", model="bulk", **options):
        text = (cases / "operation" / f"{name}.inp").read_text(encoding="utf-8")
        samples = (cases / "operation" / "fit_samples.csv").read_text(encoding="utf-8")
        text = text.replace("[END]", more.replace(" | ", "\n") + "\n[END]")
        for old, new in dict(changes).items():
            text, samples = text.replace(old, new), samples.replace(old, new) if old.startswith("J") else samples
        paths = tmp_path / "town.inp", tmp_path / "samples.csv"
        for path, content in zip(paths, (text, samples), strict=True):
            path.write_bytes(content.encode(encoding))
        return wq_trace.calibrate(*paths, out=tmp_path / "fit", model=model, folds=0, encoding=encoding, **options)

    return fit


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("reactions_first", "bulk"),
        *(("roughness_coefficient", model) for model in ("wall", "bulk+tanks", "wall-zero", "second-order")),
    ],
)
def test_epanet_gives_the_fit(fitted, tmp_path, name, model):
    calibration = fitted(name, model=model)
    with Peer(tmp_path / "fit" / "calibrated.inp") as peer:
        values, ids = peer.quality()[1], peer.node_ids
    samples, proof = calibration.residuals, calibration.fit["inp_proof"]
    gaps = values[samples.hour.astype(int), [ids.index(node) for node in samples.node]] - samples.predicted
    assert np.abs(gaps).max() < 0.005
    assert (proof["status"], proof["largest_mg_l"]) == ("agrees", pytest.approx(np.abs(gaps).max(), abs=5e-4))


@pytest.mark.parametrize(
    "case",
    [
        {"mode": "steady", "changes": FLAT | NO_TANK | {"DURATION 72": "DURATION 1"}},
        {"mode": "settled", "changes": COARSE, "more": "[PATTERNS] | P 0.5 | [TIMES] | PATTERN START 6"},
        {
            "mode": "settled",
            "changes": COARSE | {"DURATION 72": "DURATION 24"},
            "more": "[CONTROLS] | LINK PU OPEN AT TIME 0 | LINK PU CLOSED AT TIME 10.5 | LINK PU OPEN AT TIME 12.5",
        },
        {"name": "fluoride_source", "source_chlorine": 1, "model": "wall", "more": "[OPTIONS] | DIFFUSIVITY 0.1"},
        {"name": "quality_none_ug", "model": "wall-zero"},
        {"changes": {"Chlorine": "Tracer", "[TIMES]": "[ TIMES ]"}, "more": "[NOTES] | checked in May"},
        {"changes": {"J2": "Jä"}, "encoding": "cp1252"},
        {"changes": {"\n": "\r"}},
        {"changes": {"[TITLE]": "[MIXING]\nT FIFO\n[QUALITY]\nJ4 0.2\n[REPORT]\nNODES J1\n[TITLE]"}},
        {
            "more": "[PATTERNS] | P 0.5 | [CONTROLS] | LINK PU CLOSED AT TIME 10.5 | LINK PU OPEN AT TIME 12.5",
            "changes": {"DURATION 72": "DURATION 24"},
        },
        {
            "mode": "settled",
            "changes": COARSE | {"J4 8 1.0": "J4 8 1.0 Q"},
            "more": "[PATTERNS] | Q" + " 1" * 16 + " 3",
        },
        {"more": "[CONTROLS] | LINK PU CLOSED AT TIME 12 | LINK PU OPEN AT TIME 14"},
        {"model": "wall-mixed"},
        {"changes": {"HEAD C": "47 11"}},
        {"changes": {"TOLERANCE 0.00001": "TOLERANCE 0.1"}},
    ],
)
def test_awkward_files_and_long_run_fits_agree(fitted, case):
    proof = fitted(**case).fit["inp_proof"]
    assert proof["status"] == "agrees", proof


def test_a_difference_is_said_everywhere(cases, tmp_path, command, monkeypatch):
    monkeypatch.setattr(calibrated_inp, "_set_wall", lambda *_: [])
    files = (cases / "operation" / name for name in ("roughness_coefficient.inp", "fit_samples.csv"))
    done = command("calibrate", *files, "--model", "wall", "--folds", 0, "--out", tmp_path)
    proof = json.loads((tmp_path / "fit.json").read_text(encoding="utf-8"))["inp_proof"]
    assert (done.status, proof["status"], proof["node"]) == (0, "differs", "J4")
    texts = [(tmp_path / name).read_text(encoding="utf-8") for name in ("report.html", "calibrated.inp")]
    for text in (done.err, *texts):
        assert proof["message"] in " ".join(text.replace("\n; ", " ").split())
    with Peer(tmp_path / "calibrated.inp") as peer:
        theirs = peer.quality()[1][int(proof["hour"]), peer.node_ids.index("J4")]
    assert theirs == pytest.approx(proof["epanet_mg_l"], abs=0.001)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ({"changes": {"J0": "J0" + "x" * 40}}, "EPANET rejects it (Error 252"),
        ({"more": "[OPTIONS] | TRIALS 1 | UNBALANCED STOP"}, "EPANET halts at hour 0"),
    ],
)
def test_a_file_that_epanet_cannot_run_is_still_written(fitted, tmp_path, case, words):
    fit = fitted(**case).fit
    assert fit["inp_proof"]["status"] == "not_run"
    assert words in fit["inp_notes"][0]
    assert (tmp_path / "fit" / "calibrated.inp").read_text(encoding="utf-8").startswith("; wq-trace: ")


def test_the_proof_writes_no_file_that_the_network_names(fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit = fitted(more="[OPTIONS] | HYDRAULICS SAVE flows.hyd | [REPORT] | FILE own.rpt").fit
    assert fit["inp_proof"]["status"] == "agrees"
    assert {path.name for path in tmp_path.iterdir()} == {"town.inp", "samples.csv", "fit"}


@pytest.mark.long
@pytest.mark.parametrize("case", [{}, {"mode": "settled", "changes": COARSE}, {"changes": {"J0": "J0" + "x" * 40}}])
def test_a_second_process_gives_the_same_proof(fitted, monkeypatch, case):
    here = fitted(**case).fit["inp_proof"]
    monkeypatch.setattr(inp_proof, "_LINKS_WORTH_A_PROCESS", 0)
    monkeypatch.setattr(epanet_quality, "_save_flows", None)  # That process imports its own.
    assert fitted(**case).fit["inp_proof"] == pytest.approx(here, abs=1e-7)


@pytest.mark.parametrize(
    ("rows", "solves"),
    [
        ("[REACTIONS] | GLOBAL BULK -3 | [QUALITY] | J4 0.7", 1),
        ("[REACTIONS] | GLOBAL BULK -3 |  [OPTIONS] | DEMAND MULTIPLIER 0.5", 2),
    ],
)
def test_flows_are_used_again_only_where_they_hold(cases, tmp_path, monkeypatch, rows, solves):
    text = (cases / "operation" / "reactions_first.inp").read_text(encoding="utf-8")
    changed = tmp_path / "changed.inp"
    changed.write_text(text.replace("[END]", rows.replace(" | ", "\n") + "\n[END]"), encoding="utf-8")
    solved, solve = [], epanet_quality._save_flows
    monkeypatch.setattr(epanet_quality, "_save_flows", lambda project: solved.append(solve(project)))
    with epanet_quality.EpanetRuns() as epanet, Peer(changed) as peer:
        before = epanet.quality(text.encode(), [3])[1]
        times_s, after = epanet.quality(changed.read_bytes(), [3])
        hours, theirs = peer.quality()
    assert len(solved) == solves
    assert np.abs(after - before).max() > 0.05
    assert np.interp(hours, times_s / 3600, after[:, 0]) == pytest.approx(theirs[:, 3], abs=0.002)


def test_a_coarse_tolerance_is_said_once(fitted):
    notes = fitted(changes={"TOLERANCE 0.00001": "TOLERANCE 0.002"}).fit["inp_notes"]
    assert ["TOLERANCE of 0.002" in note for note in notes if "TOLERANCE" in note] == [True]
