"""The web app from an empty server to a comparison, as a user goes through it."""

import csv
import json
import re

import pytest
from playwright.sync_api import expect

import wq_trace
from benchmarks.serving import Server
from wq_trace.examples import example_folder

MARKUP = "<img/src=x/onerror=alert(1)>"  # A valid EPANET id, given to the district's far node J81.
JOB_MS = 60_000
# Where the page's map shows a node, found with a second map of the same size.
PLACE_OF_NODE = """async (id) => {
  const [{ api }, { NetworkMap }] = await Promise.all([import("/static/api.js"), import("/assets/network-map.js")]);
  const view = await api.networkView((await api.get("/networks"))[0].id), shown = document.querySelector(".drawing");
  const box = shown.appendChild(document.createElement("div"));
  const [x, y] = new NetworkMap(box, view.geometry).position(view.index.get(id));
  box.remove();
  return { x, y };
}"""


@pytest.fixture
def errors():
    found = []
    yield found
    assert not found


@pytest.fixture
def page(browser, errors):
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("dialog", lambda dialog: (errors.append("Markup ran as a script"), dialog.dismiss()))
    yield page
    page.close()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def link(page, name):
    return page.get_by_role("link", name=name, exact=True)


def example(name):
    return re.sub(r"\bJ81\b", MARKUP, (example_folder() / name).read_text(encoding="utf-8"))


def drop(page, name, text):
    script = "([name, text]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d; }"
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": page.evaluate_handle(script, [name, text])})


def download(page, name):
    with page.expect_download() as started:
        link(page, name).click()
    return started.value.path().read_text(encoding="utf-8-sig")


def chlorine_on_map(page):
    expect(page.get_by_text("Demand outside limits")).to_be_visible(timeout=JOB_MS)
    rows = csv.DictReader(download(page, "nodes.csv").splitlines())
    return {row["node"]: float(row["chlorine_mg_l"]) for row in rows}


def calibrate(page):
    page.get_by_role("combobox", name="Model").select_option("diameter")
    button(page, "Calibrate").click()
    expect(page.get_by_role("region", name="Verdict")).to_contain_text("pipe diameter", timeout=JOB_MS)


def add_network(page):
    drop(page, "town.inp", example("district.inp"))
    expect(page.get_by_text("82 junctions")).to_be_visible(timeout=JOB_MS)
    expect(page.get_by_role("application")).to_be_visible()
    expect(page.get_by_role("region", name="Checks of the file")).to_contain_text("no-decay")
    button(page, "Bulk decay").click()
    expect(page.get_by_label("Bulk decay")).to_be_focused()
    expect(page.get_by_text("Assumed: not in the file")).to_have_count(2)
    expect(page.get_by_label("Source chlorine")).to_have_attribute("placeholder", "File: 0.6")


def cancel_a_run_and_finish_another(page):
    page.get_by_label("Source chlorine").fill("0.8")
    page.get_by_label("Temperature, °C").fill("18")
    page.get_by_label("THM potential").fill("90")
    page.get_by_label("Lowest chlorine").fill("0.3")
    page.get_by_role("combobox", name="Mode").select_option("dynamic")
    page.get_by_text("More settings").click()
    page.get_by_label("Duration").fill("80000")
    button(page, "Run").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    button(page, "Cancel").click()
    expect(page.get_by_text("was cancelled")).to_be_visible(timeout=JOB_MS)

    link(page, "town.inp").click()
    expect(page.get_by_role("region", name="Runs")).to_contain_text("Cancelled")
    page.get_by_role("combobox", name="Mode").select_option("auto")
    page.get_by_text("More settings").click()
    page.get_by_label("Duration").clear()
    page.get_by_label("Name of the run").fill("First guess")
    page.keyboard.press("Enter")


def explore(page):
    for label, layer in (("THM", "thm"), ("Age", "age"), ("Source", "source")):
        page.get_by_role("group", name="Colour by").get_by_role("button", name=label).click()
        expect(page).to_have_url(re.compile(f"layer={layer}"))
    page.get_by_role("slider").press("End")
    page.get_by_label("Find a node").fill("<img")
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile("hour=24.*node="))
    page.reload()
    expect(page.get_by_role("heading", name=MARKUP)).to_be_visible()
    expect(page.locator(".path-list")).to_contain_text("1. Works", timeout=JOB_MS)
    expect(page.get_by_text("Chlorine along path 1")).to_be_visible()
    expect(page.locator("main img")).to_have_count(0)


def add_campaign_with_an_unknown_site(page):
    link(page, "town.inp").click()
    expect(page.get_by_role("region", name="Samples")).to_be_visible()
    drop(page, "june.csv", example("district_samples.csv").replace("J12", "J-12 tap"))
    expect(page.get_by_text("1 of 9 sites not found")).to_be_visible()
    button(page, "Match J-12 tap to J12").click()
    expect(page.get_by_text("9 samples can be used")).to_be_visible()
    expect(page.get_by_role("group", name="Samples as read")).to_contain_text(MARKUP)


@pytest.mark.long
def test_the_whole_journey(page, tmp_path):
    samples = list(csv.DictReader(example("district_samples.csv").splitlines()))
    measured = {row["node"]: float(row["chlorine_mg_l"]) for row in samples}
    (tmp_path / "town.inp").write_text(example("district.inp"), encoding="utf-8")
    with Server(tmp_path / "data") as server:
        page.goto(server.url)
        add_network(page)
        cancel_a_run_and_finish_another(page)
        guessed = chlorine_on_map(page)
        direct = wq_trace.run(tmp_path / "town.inp", source_chlorine=0.8, bulk=0.5, wall=0.1).nodes
        assert list(guessed.values()) == pytest.approx(direct.chlorine_mg_l.tolist(), abs=1e-4)
        explore(page)

        add_campaign_with_an_unknown_site(page)
        calibrate(page)
        assert MARKUP in download(page, "calibrated.inp")
        assert "pipe diameter" in download(page, "report.html")
        button(page, "Apply to the map").click()
        june = chlorine_on_map(page)
        assert {node: june[node] for node in measured} == pytest.approx(measured, abs=0.02)
        assert json.loads(download(page, "summary.json"))["demand_outside_limits"]["chlorine_low"]["limit"] == 0.3
        assert len(json.loads(download(page, "nodes.geojson"))["features"]) == 83
        bookmark = page.url.removeprefix(server.url)
        page.goto("about:blank")

    with Server(tmp_path / "data") as server:
        page.goto(server.url + bookmark)
        assert chlorine_on_map(page) == june
        link(page, "town.inp").click()
        doubled = "".join(f"{node},{2 * value}\n" for node, value in measured.items())
        drop(page, "july.csv", f"node,chlorine_mg_l\n{doubled}")
        expect(page.get_by_text("Every site has a node")).to_be_visible(timeout=JOB_MS)
        page.get_by_label("Source chlorine").fill("1.2")
        calibrate(page)
        button(page, "Apply to the map").click()
        assert chlorine_on_map(page) == pytest.approx({node: 2 * value for node, value in june.items()}, abs=0.01)

        link(page, "town.inp").click()
        link(page, "Model and results").click()
        page.get_by_label("Compare Map calibrated on june").check()
        page.get_by_label("Compare Map calibrated on july").check()
        button(page, "Compare").click()
        expect(page.get_by_role("application")).to_have_count(2)
        words = page.get_by_role("region", name="What changed")
        expect(words).to_contain_text("Readings rose at 9 sites")
        expect(words).to_contain_text("The conditions differ in source chlorine")
        button(page, "Difference").click()
        expect(page.get_by_role("row").filter(has=button(page, "Works"))).to_contain_text(
            re.compile("0.60.*1.20.*0.60")
        )
        page.goto("about:blank")


@pytest.mark.long
def test_signing_in_and_recovering_from_refused_files(page, errors, tmp_path, monkeypatch):
    token = "a-token-for-this-test-alone"
    monkeypatch.setenv("WQ_TRACE_TOKEN", token)
    with Server(tmp_path) as server:
        page.goto(server.url)
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        drop(page, "broken.inp", "[JUNCTIONS]\nA high 1\n")
        expect(page.get_by_role("alert")).to_contain_text("broken.inp", timeout=JOB_MS)
        button(page, "Open a smaller one").click()
        expect(page.get_by_role("application")).to_be_visible()

        drop(page, "dates.csv", "site,date,chlorine\nJ12,03/04/2026 10:00,0.4\nTap,05/04/2026 10:00,0.3\n")
        button(page, "Day, month, year").click()
        expect(page.get_by_role("group", name="Samples as read")).to_contain_text("2026-04-03")
        page.get_by_label("Node for Tap").fill("J18")
        page.get_by_label("Temperature, °C").fill("12")
        page.get_by_text("Reading options").click()
        page.get_by_role("combobox", name="Date order").select_option("mdy")
        button(page, "Read it again").click()
        expect(page.get_by_role("group", name="Samples as read")).to_contain_text("2026-03-04")
        expect(page.get_by_label("Node for Tap")).to_have_value("J18")
        expect(page.get_by_label("Temperature, °C")).to_have_value("12")

        link(page, "Synthetic district").click()
        expect(page.get_by_role("region", name="Answer", exact=True)).to_contain_text("2026", timeout=JOB_MS)
        link(page, "Model and results").click()
        expect(link(page, "dates")).to_have_count(1)
        button(page, "Use the synthetic samples").click()
        expect(page.get_by_text("9 samples can be used")).to_be_visible()
        link(page, "Networks").click()
        button(page, "Delete Synthetic district").click()
        button(page, "Delete").click()
        expect(page.get_by_text("There are none yet")).to_be_visible()
    page.go_back()
    expect(page.get_by_role("alert")).to_contain_text("The server does not answer")
    # The browser itself logs each refused request.
    errors[:] = [text for text in errors if not re.search("status of (401|422)|ERR_CONNECTION_REFUSED", text)]


@pytest.mark.long
def test_three_months_on_the_town(page, tmp_path):
    def month(name):
        """The results of 2025 as the laboratory sends them, with total chlorine too, which raises a question."""
        header, *rows = (example_folder() / name).read_text(encoding="utf-8-sig").splitlines()
        return "\n".join(
            [f"{header},Total chlorine (mg/L)", *(f"{row},1.9" for row in rows if ",2025-" in row)]
        ).replace("Library", MARKUP)

    def region(name):
        return page.get_by_role("region", name=name, exact=True)

    with Server(tmp_path) as server:
        page.goto(server.url)
        drop(page, "town.inp", example("town.inp"))
        link(page, "Status").click(timeout=JOB_MS)
        expect(region("First file")).to_be_visible()
        drop(page, "to July.csv", month("town_samples.csv"))
        expect(page.get_by_role("combobox", name="Role of Site")).to_have_value("site", timeout=JOB_MS)
        page.get_by_role("button", name=re.compile("^free", re.I)).click()
        with page.expect_file_chooser() as chooser:
            button(page, "Take nodes from a table").click(timeout=JOB_MS)
        chooser.value.set_files(example_folder() / "town_sites.csv")
        expect(page.get_by_text(f"Click the node of {MARKUP}")).to_be_visible(timeout=JOB_MS)
        page.get_by_role("application").click(position=page.evaluate(PLACE_OF_NODE, "J12"))
        expect(page.get_by_label(f"Node for {MARKUP}")).to_have_value("J12", timeout=JOB_MS)
        page.get_by_role("combobox", name="Model").select_option("bulk-wall")
        page.get_by_text("More settings").click()
        page.get_by_label("Folds").fill("0")
        button(page, "Calibrate").click()
        link(page, "Go to the status").and_(region("Verdict").get_by_role("link")).click(timeout=4 * JOB_MS)
        expect(region("Answer")).to_contain_text("July 2025", timeout=2 * JOB_MS)

        for name, label in (("town_2025-08.csv", "August 2025"), ("town_2025-09.csv", "September 2025")):
            expect(region("Surprises")).not_to_contain_text("far lower")
            drop(page, name, month(name))
            expect(region("Answer")).to_contain_text(f"Latest round: {label}", timeout=2 * JOB_MS)
        link(page, "Networks").click()
        link(page, "town.inp").click()
        expect(region("Surprises")).to_contain_text(
            re.compile("(?=.*Chlorine at Orchard School was far)(?=.*Chlorine at Mill Lane Clinic was far)")
        )
        expect(region("Compliance")).to_contain_text("Hilltop Care Home")
        expect(region("Calibration")).to_contain_text("Calibration on Jan 2025 – Jul 2025")
        expect(region("Calibration")).to_contain_text("before the latest")
        with page.expect_download() as started:
            link(page, "Report to hand over (PDF)").click()
        assert started.value.path().read_bytes().startswith(b"%PDF")
        link(page, "Trends and all downloads").click()
        expect(page.get_by_role("heading", level=1)).to_contain_text("Review of Jan 2025 – Sep 2025")
        expect(region("Trends")).to_contain_text(MARKUP)
        assert MARKUP not in download(page, "report.html") and MARKUP in download(page, "rounds.csv")
        expect(page.locator("main img")).to_have_count(0)
        page.goto("about:blank")
