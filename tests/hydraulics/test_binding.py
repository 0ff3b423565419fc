import subprocess
import sys

import pytest
from grid import grid_text
from networks import write_inp

import wq_trace


@pytest.fixture
def beside(tmp_path):
    """Run a script in a folder whose package of that name comes before the installed one."""

    def run(package, script):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text("name = 'theirs'")
        return subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)

    return run


@pytest.mark.parametrize("order", ["{ours}; {theirs}", "{theirs}; {ours}"])
def test_another_package_called_epanet_works_beside_ours(order, beside):
    imports = order.format(ours="from wq_trace.hydraulics.binding import epanet as ours", theirs="import epanet")
    done = beside("epanet", f"{imports}; import epanet; print(epanet.name, ours.EN_createproject()[0])")
    assert (done.stdout.split(), done.stderr) == (["theirs", "0"], "")


def test_a_missing_extension_is_one_sentence_with_the_cure(beside):
    done = beside("epanet_plus", "from wq_trace.cli import main; main(['demo'])")
    assert (done.returncode, done.stderr.count("\n")) == (3, 1)
    assert "pip uninstall epanet-plus" in done.stderr and "[epanet-missing]" in done.stderr


def test_a_build_that_hides_epanets_functions_gives_the_same_result(tmp_path, monkeypatch):
    path = write_inp(tmp_path, grid_text(4))
    direct = wq_trace.run(path)
    monkeypatch.setattr("wq_trace.hydraulics.binding._library", None)
    listed = wq_trace.run(path)
    assert listed.nodes.equals(direct.nodes) and listed.links.equals(direct.links)
