"""HAA5, total chlorine and nitrification in the terminal, on the map and in `check` and `why`."""

import pytest
from networks import ONE_PIPE, at, write_inp

import wq_trace
from wq_trace.report.map_page import map_html
from wq_trace.report.words import run_in_words

# J2's water is about 200 hours old.
LONG = ONE_PIPE + "[JUNCTIONS] | J2 0 0.1 | [PIPES] | P2 J1 J2 1000 300 120"
CHLORAMINE = {"disinfectant": "Chloramine", "source_chlorine": 3, "bulk": 0.3, "temperature": 25, "haa5_yield": 30}
REACTANTS = {"fast_rate": 0.3, "slow_rate": 0.01, "fast_reactant": 0.4, "slow_reactant": 2.5}


@pytest.mark.parametrize("mode", ["steady", "settled"])
def test_the_summary_and_the_map(browser, tmp_path, mode):
    result = wq_trace.run(write_inp(tmp_path, LONG), mode=mode, **CHLORAMINE)
    words = "\n".join(run_in_words(result.summary))
    for expected in ("Total chlorine below 0.5", "HAA5 above 60", "Highest HAA5: J2 (83.", "an indication"):
        assert expected in words
    (tmp_path / "map.html").write_text(map_html(result), encoding="utf-8")
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.goto((tmp_path / "map.html").as_uri())
    for name, key in (("HAA5", "Above 60 µg/L: 1 node"), ("Nitrification", "Nitrification, an indication")):
        page.get_by_role("button", name=name, exact=True).click()
        assert key in page.inner_text("main")
    page.evaluate("page.goTo(page.nodeIndex.get('J2'))")
    if mode == "settled":
        page.get_by_role("button", name="At this time").click()
    shown = page.inner_text(".node-values")
    page.close()
    assert "Total chlorine" in shown and "µg/L ▲" in shown and "\nlikely" in shown and not faults


def test_check_says_the_law_and_what_is_odd_in_it(tmp_path):
    path = write_inp(tmp_path, ONE_PIPE)
    found = wq_trace.check(path, **REACTANTS | {"slow_rate": 2}, thm_yield=0.035)
    assert found.facts["reactions"] == "two reactants, at 0.3 and 2 L/mg/h; THM yield 0.035 µg/mg"
    assert {"reactants-swapped", "odd-yield", "no-source-thm"} <= {each.code for each in found.findings}
    assert "chloramine-assumed" in [each.code for each in wq_trace.check(path, **CHLORAMINE).findings]
    with pytest.raises(wq_trace.InputError, match="both reactants"):
        wq_trace.check(path, fast_rate=0.3, slow_rate=0.01)


@pytest.mark.parametrize("mode", ["steady", "settled"])
def test_why_splits_the_loss_between_the_water_and_the_wall(tmp_path, mode):
    path, settings = write_inp(tmp_path, LONG), {"mode": mode, "source_chlorine": 3.5, "wall": 0.01, **REACTANTS}
    found, node = (
        wq_trace.why(path, node="J2", **settings).summary,
        at(wq_trace.run(path, thm_yield=1, **settings), "J2"),
    )
    assert found["residual_mg_l"] == pytest.approx(node.chlorine_mg_l, 1e-4)
    assert found["lost_mg_l"] == pytest.approx(3.5 - node.chlorine_mg_l, 1e-4)
    assert found["reactants_mg_l"] == pytest.approx({"source": 2.9, "left": 2.9 - node.thm_ug_l}, 1e-4)
