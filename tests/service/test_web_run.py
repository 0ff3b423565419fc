"""The run and compare views, in a browser against a real server."""

import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect
from serving import Server

CHEMISTRY = {"bulk_per_day": 0.5, "wall_m_per_day": 0.1}
TILE = b'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"><rect width="250" height="250"/></svg>'


class Tiles(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "image/svg+xml")
        self.end_headers()
        self.wfile.write(TILE)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as tiles:
        threading.Thread(target=tiles.serve_forever, daemon=True).start()
        template = f"http://127.0.0.1:{tiles.server_port}/{{z}}/{{x}}/{{y}}.png"
        with Server(tmp_path_factory.mktemp("data"), "--tiles", template) as server:
            network = server.api.post("/networks/example").json()
            runs = [server.run(network, source_chlorine_mg_l=dose, **CHEMISTRY)["id"] for dose in (1, 0.5)]
            yield server, network, runs
        tiles.shutdown()


@pytest.mark.long
def test_paths_follow_the_node_and_hour_and_are_in_the_address(site, page):
    server, _, (run, _) = site
    page.goto(f"{server.url}/#/runs/{run}")
    page.get_by_label("Find a node").fill("j75")
    page.keyboard.press("Enter")

    def expect_paths(**at):
        paths = server.api.get(f"/runs/{run}/paths", params={"to": "J75", "top": 10, **at}).json()["paths"]
        expect(page.locator(".path-list td:nth-child(3)")).to_have_text([f"{p['travel_time_h']:.1f}" for p in paths])

    expect_paths()
    page.get_by_role("radio").first.press("ArrowDown")
    expect(page.get_by_text("Chlorine along path 2")).to_be_visible()
    page.get_by_role("slider").press("End")
    expect_paths(at=24)
    expect(page).to_have_url(re.compile(r"hour=24"))
    page.reload()
    expect_paths(at=24)

    page.goto(f"{server.url}/#/runs/{run}?node=Works&tab=goes")
    expect(page.get_by_text("Its water reaches 82 nodes")).to_be_visible()


@pytest.mark.long
def test_a_map_that_notes_its_state_late_does_not_undo_a_link(site, page):
    server, _, (before, after) = site
    page.goto(f"{server.url}/#/compare/{before}?with={after}")
    switch = page.get_by_role("button", name="Difference")
    switch.evaluate("button => { location.hash = '#/'; button.click(); }")
    expect(switch).to_have_count(0)
    expect(page).to_have_url(f"{server.url}/#/")


@pytest.mark.long
def test_half_the_dose_halves_the_residual(site, page):
    server, _, (before, after) = site
    page.goto(f"{server.url}/#/compare/{before}")
    page.get_by_role("link", name="Uncalibrated map at 0.5 mg/L").click()
    expect(page.locator(".legend-strip")).to_contain_text("0.7 – 0.8")  # reached by the full dose alone
    page.get_by_label("Find a node").fill("J75")
    page.keyboard.press("Enter")
    page.wait_for_timeout(300)
    page.locator(".compare-pane").nth(1).get_by_role("application").hover()  # The other map is centred on it too.
    expect(page.locator(".stage-tip:visible")).to_contain_text("Junction J75")
    page.get_by_role("button", name="Difference").click()
    expect(page).to_have_url(re.compile(f"with={after}.*show=difference"))
    cells = page.get_by_role("row").filter(has=page.get_by_role("button", name="Works")).get_by_role("cell")
    expect(cells).to_have_text(["Works", "1.000", "0.500", "−0.500"])


@pytest.mark.long
def test_the_base_map_is_fetched_only_when_asked_for(site, page):
    server, network, (run, _) = site
    server.api.patch(f"/networks/{network['id']}", json={"crs": "EPSG:3857"}).raise_for_status()
    placement = server.api.get(f"/networks/{network['id']}/placement").json()["placement"]
    asked = []
    page.on("request", lambda request: asked.extend(re.findall(r"/(\d+)/(\d+)/(\d+)\.png", request.url)))
    page.goto(f"{server.url}/#/runs/{run}")
    expect(page.get_by_label("Base map")).not_to_be_checked()
    assert not asked
    page.get_by_label("Base map").check()
    page.wait_for_timeout(500)
    across = 2 ** int(asked[0][0])
    under_nodes = {(int(x * across), int(y * across)) for x, y in zip(placement["x"], placement["y"], strict=True)}
    assert under_nodes <= {(int(x), int(y)) for _, x, y in asked}
