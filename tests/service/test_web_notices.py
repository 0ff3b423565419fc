"""The app names settings by their fields, never by the command's flags, also in what the release stored."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect

from benchmarks.serving import Server

FLAG = re.compile(r"(?<![\w-])--[a-z]")
LANDMARKS = {
    "networks": ".status-page .notice",
    "model": ".drawing canvas",
    "sites": ".drawing canvas",
    "campaigns": ".campaign-page",
    "calibrations": ".verdict, .notice-error",
    "runs": ".run-overview, .notice-error",
    "advice": ".headline, .notice-error",
    "ask": "form",
}


def visit(page, server, kind, item_id):
    page.goto("about:blank")
    page.goto(f"{server.url}/#/{kind}/{item_id}")
    expect(page.locator(LANDMARKS[kind]).first).to_be_visible()
    return page.inner_text("body")


@pytest.mark.long
def test_no_page_shows_a_flag_and_settings_lead_to_their_fields(page, tmp_path):
    with Server(tmp_path) as server:
        network = server.api.post("/networks/example").json()["id"]

        def finished(path, **request):
            return server.wait(server.api.post(path, json=request).raise_for_status().json())

        table = {"file": ("samples.csv", server.api.get("/example/samples").content)}
        campaign = server.api.post(f"/networks/{network}/campaigns", files=table).json()["id"]
        run = finished(f"/networks/{network}/runs", settings={"mode": "steady", "source_chlorine_mg_l": 1})["id"]
        age_only = finished(f"/networks/{network}/runs", settings={"mode": "steady", "source_chlorine_mg_l": 0})["id"]
        answers = [finished(f"/runs/{each}/why", node=node) for each, node in ((run, "J75"), (age_only, "nowhere"))]
        refused = finished(f"/networks/{network}/calibrations", campaign_ids=[campaign], model="nonesuch")
        assert refused["error"]["notice"]["settings"] == ["model"]

        pages = [(kind, network) for kind in ("networks", "model", "sites")]
        pages += [("campaigns", campaign), ("calibrations", refused["id"]), ("ask", run)]
        pages += [("advice", each["id"]) for each in answers] + [("runs", age_only), ("runs", run)]
        for kind, item_id in pages:
            visit(page, server, kind, item_id)
            assert not FLAG.search(page.text_content("body")), kind  # folded parts too
        page.get_by_role("link", name="THM potential").click()
        expect(page.get_by_label("THM potential")).to_be_focused()


@pytest.mark.long
def test_the_run_form_keeps_limits_and_boosters_and_takes_us_units(page, tmp_path):
    with Server(tmp_path) as server:
        network = server.api.post("/networks/example").json()
        study = {"file": ("a.toml", b'mode = "steady"\nlimits = "japan"\nbulk_per_day = 0.5\nboosters = {J27 = 0.9}')}
        study = server.api.post(f"/networks/{network['id']}/studies", files=study).json()
        first = server.wait(server.api.post(f"/networks/{network['id']}/runs", json={"study_id": study["id"]}).json())
        server.run(network, mode="steady", limits="who")
        visit(page, server, "runs", first["id"])
        page.get_by_role("link", name="Run again").click()
        expect(page.get_by_label("Preset of limits")).to_have_value("japan")
        expect(page.get_by_label("Keep 1 booster")).to_be_checked()
        page.get_by_label("Units").select_option("us")
        page.get_by_label("Temperature, °F").fill("50")
        page.get_by_label("Wall decay, ft/day").fill("1")
        page.get_by_role("button", name="Run", exact=True).click()
        page.wait_for_url(re.compile("#/runs/"))
        used = server.api.get(f"/runs/{server.wait({'id': page.url.rpartition('/')[2]})['id']}").json()["provenance"]
        expected = {"temperature_c": 10, "wall_m_per_day": 0.3048, "boosters": {"J27": 0.9}, "limits": "japan"}
        assert used["settings"].items() >= expected.items()
        page.goto("about:blank")


def test_what_the_release_stored_opens_with_its_flags_folded(page, shared, tmp_path):
    release = shared / "released" / "f8ae309"
    ids = json.loads((release / "store_ids.json").read_text())
    with Server(shutil.copytree(release / "store", tmp_path / "data", copy_function=shutil.copyfile)) as server:
        for kind, item_id in ids.items():
            assert not FLAG.search(visit(page, server, kind if kind == "advice" else f"{kind}s", item_id)), kind
        page.get_by_text("written for the command line").click()
        expect(page.get_by_text("Give --temperature.")).to_be_visible()
        visit(page, server, "campaigns", ids["campaign"])
        page.get_by_role("button", name="Read it again to see the sheet").click()
        page.get_by_role("combobox", name="Role of thm_ug_l").select_option("unused", timeout=60_000)
        expect(page.get_by_role("group", name="Samples as read")).not_to_contain_text("THM")
        page.get_by_role("button", name="Undo").click()
        expect(page.get_by_role("group", name="Samples as read")).to_contain_text("THM")
