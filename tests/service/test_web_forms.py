"""The town in US units: other chemistry, a user's own files, boosters, a phone and print."""

import re
from io import BytesIO

import numpy as np
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader
from serving import Server

import wq_trace
from wq_trace.examples import example_folder

JOB_MS = 120_000
RAW = re.compile(r"\b[a-z]+(?:_[a-z0-9]+){2,}\b|\d\.\d{7,}|undefined|NaN|\[object|\d (?:°C|L/s|m³)")
OWN_RULES = 'format = 1\ntitle = "Our state"\n[[rules]]\nrule = "undetected"\nquantity = "chlorine_mg_l"\nmax = 5\n'


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data")) as server:
        yield server


def click(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def choose(page, button, name, content):
    with page.expect_file_chooser() as chooser:
        click(page, button)
    chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": content})


def assert_readable(page):
    assert RAW.findall(page.locator("main").inner_text()) == []
    assert page.evaluate("[...document.querySelectorAll('html, main')].every((e) => e.scrollWidth <= e.clientWidth)")


def run_after(page, town, button):
    click(page, button)
    expect(page.get_by_text("Demand outside limits")).to_be_visible(timeout=JOB_MS)
    assert_readable(page)
    route = f"/runs/{page.url.rpartition('/')[2].partition('?')[0]}"
    return town.api.get(route).json(), town.api.get(f"{route}/nodes").json()["columns"]["chlorine_mg_l"]


@pytest.mark.long
def test_a_file_twice_own_rules_a_pipe_table_and_print(page, town):
    page.goto(town.url)
    page.get_by_label("Units").select_option("us")
    click(page, "Open the example")
    expect(region(page, "Answer")).to_contain_text("July 2025", timeout=JOB_MS)
    assert_readable(page)
    choose(page, "Choose a table", "again.csv", (example_folder() / "town_samples.csv").read_bytes())
    expect(page.get_by_text("That file is here already")).to_be_visible(timeout=JOB_MS)
    page.get_by_text("Change the rules").click()
    choose(page, "Use my own rules file", "ours.toml", OWN_RULES.encode())
    expect(region(page, "Compliance")).to_contain_text("Our state", timeout=JOB_MS)
    choose(page, "Choose a table", "August.csv", b"Site,Date,Free chlorine (mg/L)\nLibrary,2025-08-05,<0.02\n")
    expect(region(page, "Compliance")).to_contain_text(re.compile("Our state.*At risk"), timeout=JOB_MS)
    page.get_by_text("Change the rules").click()
    with page.expect_download() as started:
        click(page, "Download these rules to edit", "link")
    assert started.value.path().read_text(encoding="utf-8") == OWN_RULES

    printed = PdfReader(BytesIO(page.pdf())).pages
    assert "At risk" in printed[0].extract_text() and "Calibration" in printed[-1].extract_text()
    assert any(np.asarray(each.image).std() > 5 for sheet in printed for each in sheet.images), "no map is printed"

    click(page, "August", "link")
    page.get_by_text("More settings").click()
    choose(page, "Choose a table of pipes", "pipes.csv", b"pipe,material\nP1,iron\nP2,PVC\n")
    expect(page.get_by_text("pipes.csv: 2 groups")).to_be_visible(timeout=JOB_MS)
    assert_readable(page)


@pytest.mark.long
def test_the_status_offers_other_units_and_no_second_calibration(page, town):
    network = town.api.post("/networks/example").json()["id"]
    page.goto(f"{town.url}#/status/{network}")
    choose(
        page, "Choose a table", "May.csv", b"Site,Date,Free chlorine (mg/L),Temperature (C)\nJ12,2026-05-14,0.4,20\n"
    )
    expect(region(page, "Answer")).to_contain_text("May 2026", timeout=JOB_MS)
    expect(page.get_by_text("The report is in")).to_have_count(0)
    expect(region(page, "Calibration").get_by_role("button")).to_have_text("Calibrate on these samples")

    page.route("**/calibrations", lambda route: route.fulfill(json=[{"id": "slow", "status": "running"}]))
    page.get_by_label("Units").select_option("us")
    expect(page.get_by_role("link", name="under way")).to_have_attribute("href", "#/calibrations/slow")
    expect(region(page, "Calibration").get_by_role("button")).to_have_count(0)

    page.unroute("**/calibrations")
    with page.expect_response(lambda response: response.url.endswith("/reviews")):
        click(page, "Write it in US units")
    expect(page.get_by_text("The report is in")).to_have_count(0)
    with page.expect_download(timeout=JOB_MS) as started:
        page.get_by_role("link", name="Report to hand over").click(timeout=JOB_MS)
    assert "68 °F" in " ".join(each.extract_text() for each in PdfReader(started.value.path()).pages).replace(
        ".0 ", " "
    )


@pytest.mark.long
def test_other_chemistry_and_boosters_that_stay(page, town):
    def expected(**settings):
        found = wq_trace.run(example_folder() / "town.inp", mode="steady", temperature=25, **settings)
        return pytest.approx([None if np.isnan(each) else each for each in found.nodes.chlorine_mg_l])

    page.goto(town.url)
    page.get_by_label("Units").select_option("us")
    page.goto(f"{town.url}/#/model/{town.api.post('/networks/example?name=town').json()['id']}")
    page.get_by_role("combobox", name="Mode").select_option("steady")
    page.get_by_label("Temperature, °F").fill("77")
    page.get_by_text("Other chemistry").click()
    page.get_by_label("Disinfectant").select_option("chloramine")
    page.get_by_label("pH", exact=True).fill("7.6")
    run, chlorine = run_after(page, town, "Run")
    assert run["name"] == "Uncalibrated map with chloramine at 77 °F"
    assert chlorine == expected(disinfectant="chloramine", ph=7.6)

    click(page, "Run again", "link")
    page.get_by_label("Disinfectant").select_option("chlorine")
    reactants = {"fast_l_mg_h": 0.3, "slow_l_mg_h": 0.05, "fast_mg_l": 0.4, "slow_mg_l": 2}
    for name, value in reactants.items():
        page.locator(f"[data-setting={name}] input").fill(str(value))
    run, chlorine = run_after(page, town, "Run")
    assert chlorine == expected(**reactants) and "ph" not in run["request"]["settings"]

    click(page, "Boosters", "link")
    page.set_viewport_size({"width": 390, "height": 800})
    page.get_by_label("Possible sites").fill("orchard school")
    page.get_by_label("Minimum chlorine").fill("0.5")
    click(page, "Get the answer")
    expect(page.locator(".headline")).to_contain_text("1 booster at Orchard School (O4)", timeout=JOB_MS)
    expect(region(page, "Answer")).to_contain_text("lb of chlorine")
    assert_readable(page)
    page.set_viewport_size({"width": 1366, "height": 768})
    _, boosted = run_after(page, town, "Run with these boosters")
    click(page, "Run again", "link")
    expect(page.get_by_label("Keep 1 booster: Orchard School (O4)")).to_be_checked()
    assert run_after(page, town, "Run")[1] == boosted != chlorine
