import gc
import importlib.util
import os
import shutil
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Every core has a test worker already.
os.environ["WQ_TRACE_CACHE"] = "off"  # Tests of the cache give it a folder of their own.
gc.set_threshold(100_000, 20, 20)

# Begun first, so that no core is left alone with a long file at the end.
SLOWEST = ("test_service", "test_web_journey", "test_public_calibration", "test_service_store", "test_web_advice")


def pytest_addoption(parser):
    parser.addoption(
        "--shared", type=Path, help="folder of public networks and field data, for the checks that need it"
    )
    parser.addoption("--long", action="store_true", help="also run the tests that take long")
    parser.addoption("--require-browser", action="store_true", help="fail, not skip, where there is no Chromium")


def pytest_xdist_auto_num_workers(config):
    """One file or one test runs in this process, where it starts sooner and can print and be debugged."""
    return 0 if len(config.args) == 1 and ".py" in config.args[0] else None


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if item.get_closest_marker("long") and not item.config.getoption("--long"):
        pytest.skip("takes long: pass --long")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: SLOWEST.index(item.path.stem) if item.path.stem in SLOWEST else len(SLOWEST))


@pytest.fixture(scope="session", autouse=True)
def kernels(worker_id):
    """Two workers each compile a part of the kernels, and find the other part in Numba's cache."""
    import wq_trace
    from wq_trace.examples import example_folder

    district, chlorine = example_folder() / "district.inp", {"source_chlorine": 1, "bulk": 0.5}
    with suppress(Exception):  # The tests themselves will say what is wrong.
        if worker_id == "gw0":  # the sweeps and paths
            wq_trace.run(district, mode="steady", **chlorine)
            wq_trace.why(district, "J74", mode="steady", **chlorine)
        elif worker_id == "gw1":  # routing
            wq_trace.run(district, mode="settled", **chlorine)


@pytest.fixture(scope="session")
def shared(request):
    folder = request.config.getoption("--shared")
    if folder is None:
        pytest.skip("needs the public data: pass --shared=DIR")
    return folder.resolve()


@pytest.fixture(scope="session")
def cases():
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def public():
    """The path of an example network in wntr's wheel, found without the slow import."""
    folder = Path(importlib.util.find_spec("wntr").origin).parent / "library" / "networks"
    return lambda name: folder / f"{name}.inp"


@pytest.fixture(scope="session")
def browser(request):
    executable = os.environ.get("WQ_TRACE_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        stop = pytest.fail if request.config.getoption("--require-browser") else pytest.skip
        stop("needs Chromium on PATH, or its path in WQ_TRACE_CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable)
        yield chromium
        chromium.close()


@pytest.fixture
def command(capsys, monkeypatch):
    """Run `wq-trace` in this process."""
    from wq_trace.cli import main

    monkeypatch.setenv("WQ_TRACE_DEBUG", "1")

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    yield page
    page.close()
    assert not errors
