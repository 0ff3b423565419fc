"""The six questions, in a browser against a real server."""

import pytest
from playwright.sync_api import expect
from serving import Server

import wq_trace
from wq_trace.examples import example_folder

STEADY = {"mode": "steady", "source_chlorine_mg_l": 0.4, "bulk_per_day": 0.8, "wall_m_per_day": 0.2}
MARKUP = "<img src=x onerror=alert(1)>"
JOB_MS = 90_000


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data")) as server:
        network = server.api.post("/networks/example").json()
        server.upload(example_folder() / "district_samples.csv", f"/networks/{network['id']}/campaigns")
        yield server, network["id"], server.run(network, **STEADY)["id"]


@pytest.mark.long
def test_each_question_is_answered_and_advice_can_be_applied(site, page):
    server, network, run = site

    def click(name, role="link"):
        page.get_by_role(role, name=name, exact=True).click()

    def shown(kind):
        return server.api.get(f"/{kind}/{page.url.rpartition('/')[2].partition('?')[0]}").json()

    def answer():
        click("Get the answer", "button")
        expect(page.locator(".headline, .notice-error")).to_be_visible(timeout=JOB_MS)
        advice = shown("advice")
        assert advice["error"] is None
        expect(page.locator(".answer-map canvas").first).to_be_visible()
        return advice

    def ask(link, node=None):
        page.goto(f"{server.url}/#/runs/{run}")
        if node:
            page.get_by_label("Find a node").fill(node)
            page.keyboard.press("Enter")
        click(link)

    def coverage_after(button):
        click(button, "button")
        expect(page.get_by_text("Demand outside limits")).to_be_visible(timeout=JOB_MS)
        return 1 - shown("runs")["summary"]["demand_outside_limits"]["chlorine_low"]["share"]

    ask("Dose")
    page.get_by_label("Demand to cover").fill("90")
    dose = answer()["summary"]
    expected = wq_trace.dose(example_folder() / "district.inp", coverage=0.9, **STEADY).summary
    assert dose["source_chlorine_mg_l"] == pytest.approx(expected["source_chlorine_mg_l"])
    assert coverage_after("Run with this dose") == pytest.approx(dose["coverage"])

    ask("Boosters")
    page.get_by_label("Most boosters").fill("1")
    boosters = answer()["summary"]
    assert coverage_after("Run with these boosters") == pytest.approx(boosters["coverage"])

    ask("Why is it low here?", "J75")
    assert answer()["request"]["node"] == "J75"

    ask("Flush here", "J75")
    page.get_by_label("Name", exact=True).fill(MARKUP)
    assert answer()["request"]["scenarios"] == [{"name": MARKUP, "flush": {"J75": 1}}]
    expect(page.get_by_role("heading", level=1)).to_contain_text(MARKUP)
    click("Change and ask again")
    expect(page.get_by_label("Node to flush")).to_have_value("J75")

    click("Flushing points")
    page.get_by_label("Possible sites").fill("J75, nowhere")
    click("Get the answer", "button")
    assert "nowhere" in page.get_by_label("Possible sites").evaluate("input => input.validationMessage")
    page.get_by_label("Possible sites").fill("J75, J70\nJ81")
    assert answer()["request"]["candidates"] == ["J75", "J70", "J81"]

    ask("Where to sample next")
    page.get_by_label("Samples to take").fill("3")
    assert len(answer()["request"]["campaign_ids"]) == 1

    page.goto(f"{server.url}/#/model/{network}")
    answers = page.get_by_role("region", name="Answers")
    expect(answers.get_by_role("link")).to_have_count(6)
    answers.get_by_role("button").first.click()
    click("Delete", "button")
    expect(answers.get_by_role("link")).to_have_count(5)


@pytest.mark.long
def test_no_field_is_taken_as_a_path(site, tmp_path):
    server, _, run = site
    path = tmp_path / "sites.csv"
    path.write_text("node\nJ75\nJ70\n", encoding="utf-8")
    for question, name in (("next-sites", "reachable"), ("what-if", "scenarios"), ("flush", "candidates")):
        assert server.api.post(f"/runs/{run}/{question}", json={name: str(path)}).status_code == 422
    job = server.api.post(f"/runs/{run}/next-sites", json={"reachable": [str(path)], "count": 1}).json()
    assert server.wait(job)["error"]["code"] == "input_refused"
