import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import wq_trace
from wq_trace.errors import InputError
from wq_trace.network import read_network
from wq_trace.notices import note, warning
from wq_trace.report import map_series, scales
from wq_trace.report.figure import save_figure
from wq_trace.report.map_layers import layers
from wq_trace.report.map_page import map_html
from wq_trace.settings.limits import PRESETS
from wq_trace.simulation.result import Result

IDS = ("</script><b>", "配水池１", "007", *(f"J{index}" for index in range(6)), r"_$\oops$浄水場𓀀", "T")
WARNING = "No decay rate was given <i>anywhere</i>, $x^$"
NOTICES = (
    note("aside", "Worth knowing."),
    warning("no-decay", WARNING, "bulk_per_day", "mode=steady"),
    warning("no-decay", "A repeat."),
)


@pytest.fixture(scope="module")
def result(public):
    """Synthetic values on Net1, with awkward ids."""
    network = read_network(public("Net1"))
    network = replace(network, name="<u>網$_$.inp", nodes=replace(network.nodes, ids=IDS))
    chlorine = np.array([0.05, 0.1, 1.0 + 1e-15, 1.2, np.nan, 0.3, 0.4, 0.5, 0.6, 0.9, 0.7])
    nodes = pd.DataFrame({"node": IDS, "status": "ok", "demand_l_s": 1.0, "pressure_m": 30.0, "age_h": 9 * chlorine})
    nodes = nodes.assign(chlorine_mg_l=chlorine, thm_ug_l=np.nan)
    nodes["path_count"] = pd.Series([3 * 10**5000, None, *range(9)], dtype=object)
    nodes.loc[4:5, "status"] = ["stagnant", "unsettled"]
    shares = [(IDS[0], "T", 0.25), (IDS[0], IDS[9], 0.75), (IDS[1], "T", 1.0), (IDS[2], IDS[9], 1.0)]
    summary = {
        "demand_outside_limits": {"chlorine_low": {"limit": 0.1, "share": 0.125, "demand_l_s": 1.0, "nodes": 1}},
        "worst_nodes": {"chlorine": [{"node": IDS[0], "value": 0.05}]},
    }
    links = pd.DataFrame({"flow_l_s": np.ones(len(network.links))})
    sources = pd.DataFrame(shares, columns=["node", "source", "share"])
    return Result(network, "steady", nodes, links, sources, PRESETS["japan"], NOTICES, summary)


@pytest.fixture
def show(browser, tmp_path):
    page, faults = browser.new_page(has_touch=True), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on("request", lambda request: None if request.url.startswith("file:") else faults.append(request.url))

    page.set_default_timeout(10_000)

    def show(result):
        (tmp_path / "map.html").write_text(map_html(result), encoding="utf-8")
        page.goto((tmp_path / "map.html").as_uri())
        page.evaluate(
            "window.map = page.stage.map, window.timeline = page.timeline, new Promise(requestAnimationFrame)"
        )
        return page

    yield show
    page.close()
    assert not faults


def place(page, node):
    box, (x, y) = page.locator(".stage-map").bounding_box(), page.evaluate(f"map.position({node})")
    return box["x"] + x, box["y"] + y


def test_a_value_at_a_limit_is_within_it(result):
    chlorine = layers(result)[0]
    assert [list(marker.nodes) for marker in chlorine.markers] == [[0], [3]]
    last = len(chlorine.scale.colours) - 1
    assert list(chlorine.scale.classify(chlorine.values[:5])) == [0, 1, last - 1, last, -1]


@pytest.mark.parametrize("seed", range(30))
def test_scales_are_ordered_and_short(seed):
    random = np.random.default_rng(seed)
    values = random.lognormal(random.uniform(-6, 6), random.choice([0, 0.01, 2]), random.integers(0, 99))
    scale = scales.numeric_scale(values, scales.BLUES, *[(None, None), (0.1, 1), (None, 100)][seed % 3])
    assert (np.diff(scale.edges) > 0).all()
    assert len(set(scale.colours)) == len(set(scale.labels)) == len(scale.edges) + 1 <= 10


def test_the_page_says_what_is_wrong_and_keeps_text_as_text(show, result):
    page = show(result)
    assert page.get_by_text(WARNING).is_visible()
    assert page.inner_text("h1") == result.network.name
    assert page.get_by_role("button", name="THM").is_disabled()
    assert "THM formation potential" in page.inner_text(".run-overview .notice")
    assert page.inner_text(".notices").split("\n") == [
        f"{WARNING} Bulk decay · Mode: steady · no-decay",
        "1 more like this",
        "Worth knowing. aside",
    ]
    assert "12.5%" in page.inner_text("section:has-text('Demand outside limits')")
    assert "below 0.1 (lower limit)" in page.inner_text(".scale")
    assert all(word in page.inner_text(".symbols") for word in ("Stagnant", "Unsettled", "Reservoir", "Tank", "Pump"))
    page.click("#worst button")
    details = " ".join(page.inner_text(".node-panel").split())
    assert all(text in details for text in (IDS[0], "Below 0.1 mg/L", "3.0 × 10^5000", f"{IDS[9]} 75.0% From T 25.0%"))


def test_nodes_are_painted_in_the_colour_of_their_class(show, result):
    page = show(result)
    for layer in (layer for layer in layers(result) if not layer.missing):
        page.click(f"button[value={layer.quantity}]")
        page.evaluate("new Promise(requestAnimationFrame)")
        for node in (1, 2, 7):
            pixel = page.evaluate(f"[...map.picture.getContext('2d').getImageData(...map.position({node}), 1, 1).data]")
            expected = [*layer.scale.colours, scales.NO_VALUE][layer.scale.classify(layer.values)[node]]
            assert "#" + bytes(pixel[:3]).hex() == expected


@pytest.mark.parametrize("status", ["unsettled", "cut_off"])
def test_a_status_marker_keeps_the_colour_of_its_node(show, result, status):
    page, chlorine = show(replace(result, nodes=result.nodes.assign(status=status))), layers(result)[0]
    for node in (1, 5, 7):
        expected = chlorine.scale.colours[chlorine.scale.classify(chlorine.values)[node]]
        assert paint_at(page, f"map.position({node})") == expected


def test_mouse_keyboard_and_search(show, result):
    page = show(result)
    x, y = place(page, 2)
    page.mouse.move(x, y)
    assert "1.000 mg/L" in page.inner_text(".stage-tip")
    page.mouse.wheel(0, -300)
    page.wait_for_function("() => map.view.zoom > 1")
    assert place(page, 2) == pytest.approx((x, y), abs=2)
    page.mouse.down()
    page.mouse.move(x + 40, y + 20)
    page.mouse.up()
    page.keyboard.press("ArrowLeft")
    assert place(page, 2) == pytest.approx((x + 100, y + 20), abs=2)
    assert page.is_hidden(".node-panel")
    page.fill("input", "配水池1")
    page.keyboard.press("Enter")
    assert IDS[1] in page.inner_text(".node-panel")
    page.fill("input", "nowhere")
    assert page.inner_text("#node-matches").startswith("No such node")


def test_tap_and_pinch(show, result):
    page = show(result)
    page.touchscreen.tap(*place(page, 2))
    assert "Junction 007" in page.inner_text(".node-panel")
    session = page.context.new_cdp_session(page)
    for kind, gap in (("touchStart", 50), ("touchMove", 100)):
        points = [{"x": 600 + side * gap, "y": 400} for side in (-1, 1)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    page.wait_for_function("() => map.view.zoom > 1.9")
    assert page.evaluate("map.view.zoom") == pytest.approx(2)


def test_a_varying_result_opens_on_the_worst_and_offers_the_mean(show, result):
    nodes = result.nodes.drop(columns="path_count").assign(chlorine_min_mg_l=result.nodes["chlorine_mg_l"] / 2)
    page = show(replace(result, mode="settled", nodes=nodes))
    assert "Below 0.1 mg/L: 2 nodes" in page.inner_text(".symbols")
    page.click("button[value=mean]")
    assert "Below 0.1 mg/L: 1 node" in page.inner_text(".symbols")


def test_a_result_with_no_values_still_shows_the_network(show, result, tmp_path):
    nodes = result.nodes.assign(chlorine_mg_l=np.nan, age_h=np.nan)
    empty = replace(result, nodes=nodes, sources=result.sources[:0], summary={})
    assert show(empty).locator("[aria-label='Colour by'] :disabled").count() == 4
    save_figure(empty, tmp_path / "empty.png")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "start"), [("map.png", b"\x89PNG"), ("map.PDF", b"%PDF")])
def test_figures_take_awkward_ids_quietly(result, tmp_path, caplog, name, start):
    save_figure(result, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert not [record for record in caplog.records if "font cache" not in record.message]


@pytest.mark.parametrize(
    ("name", "quantity", "remedy"),
    [
        ("a.doc", None, ".png"),
        ("a.png", "ph", "chlorine"),
        ("a.png", "thm", "thmfp_ug_l"),
        ("no/a.png", "age", "folder"),
    ],
)
def test_figures_that_cannot_be_made_are_refused(result, tmp_path, name, quantity, remedy):
    with pytest.raises(InputError, match=remedy):
        save_figure(result, tmp_path / name, quantity)
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module", params=["settled", "dynamic"])
def varying(request, public):
    result = wq_trace.run(public("Net1"), mode=request.param, source_chlorine=1.2, bulk=1.5, wall=0.1, thmfp=100)
    network = replace(result.network, times=replace(result.network.times, start_clock=22 * 3600 + 1800))
    return replace(result, network=network, limits=PRESETS["japan"])


def paint_at(page, point):
    page.evaluate("new Promise(requestAnimationFrame)")
    return (
        "#" + bytes(page.evaluate(f"[...map.picture.getContext('2d').getImageData(...{point}, 1, 1).data]")[:3]).hex()
    )


def test_the_slider_shows_the_series(show, varying):
    page, series, scale = show(varying), varying.series, layers(varying)[0].scale
    legend, counts = page.inner_html(".scale"), set()
    page.evaluate("map.select(7)")
    for frame in (3, 9, 20):
        page.fill("[type=range]", str(frame))
        now = series[series.hour == varying.frames.hours[frame]]
        for name, column in (("Chlorine", "chlorine_mg_l"), ("THM", "thm_ug_l"), ("Water age", "age_h")):
            shown = page.inner_text(f".node-panel .node-value:has-text('{name}') b").split()[0]
            assert float(shown) == pytest.approx(now[column].iloc[7], abs=0.0006 if name == "Chlorine" else 0.1)
        above = (now.chlorine_mg_l > 1).sum()
        counts.add(above)
        assert f"Above 1 mg/L: {above} node" in page.inner_text(".symbols")
        assert page.inner_html(".scale") == legend
        page.evaluate("map.select(7)")
        assert paint_at(page, "map.position(7)") == scale.colours[scale.classify(now.chlorine_mg_l.to_numpy())[7]]
    assert len(counts) > 1
    assert page.inner_text("[aria-label=Show] [aria-pressed=true]") == "At this time"


def test_a_chart_draws_the_series_and_moves_the_slider(show, varying):
    page, expected = show(varying), varying.series.query("node == '12'").chlorine_mg_l.to_numpy()
    page.evaluate("map.select(page.nodeIds.indexOf('12'))")
    chart = page.locator("#history-chlorine svg")
    low, high = (float(re.split("[ H]", line.get_attribute("d"))[1]) for line in chart.locator(".limit").all())
    drawn = np.array(re.findall(r"[\d.]+", chart.locator(".line").get_attribute("d")), dtype=float)[1::2]
    assert 0.1 + 0.9 * (drawn - low) / (high - low) == pytest.approx(expected, abs=1e-3)
    chart.click()
    frame = int(page.input_value("[type=range]"))
    assert frame > 0
    assert float(chart.locator(".hover").text_content().split()[-2]) == pytest.approx(expected[frame], abs=6e-4)
    assert chart.locator(".cursor").get_attribute("d")


def test_keyboard_clock_and_play(show, varying):
    page = show(varying)
    assert page.is_visible("text=Cycle of 24 h >> nth=-1") == (varying.mode == "settled")
    for _ in range(2):
        page.press("[type=range]", "ArrowRight")
    assert page.inner_text("#clock") == "Day 2, 00:30 (hour 2)"
    page.keyboard.press("Space")
    page.wait_for_function("() => timeline.frame > 2")
    page.click("button[value=mean]")
    assert page.inner_text("#play") == "Play"
    page.click("button[value=thm]")
    assert page.inner_text(".stage-legend b") == "THM, mean (µg/L)"
    page.click("button[value=source]")
    assert page.inner_text(".stage-legend b") == "Main source, by mean share"


def test_a_series_too_large_is_thinned_and_says_so(show, varying, monkeypatch):
    monkeypatch.setattr(map_series, "MOST_VALUES", 11 * 3 * 9)
    page = show(varying)
    hours = page.evaluate("timeline.hours")
    assert len(hours) <= 9
    assert f"{len(hours)} of {len(varying.frames.hours)} report times" in page.inner_text("#time-note")
    expected = varying.series.query("node == '10' and hour in @hours").age_h.tolist()
    shown = page.evaluate("timeline.hours.map((_, frame) => timeline.value('age', 0, frame))")
    assert shown == pytest.approx(expected, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("count", "room", "whole", "kept"),
    [
        (1, 2, True, range(1)),
        (169, 169, False, range(169)),
        (169, 45, True, range(0, 169, 4)),
        (169, 45, False, range(124, 169)),
        (169, 13, False, range(144, 169, 2)),
    ],
)
def test_the_cycle_or_the_last_day_is_kept(count, room, whole, kept):
    assert map_series.kept_frames(list(range(count)), room, whole) == kept


def test_rounding_takes_no_value_across_a_limit():
    values = np.concatenate([np.random.default_rng(0).lognormal(0, 3, 999), [0, 0.099999, 0.1, 1, 1.000001]])
    scale = scales.numeric_scale(values, scales.BLUES, 0.1, 1)
    back = map_series.LEVELS[map_series.quantise(values, scale)]
    assert back == pytest.approx(values, rel=1.1e-3, abs=1e-4)
    assert ((back < 0.1) == (values < 0.1)).all()
    assert ((back > 1) == (values > 1)).all()
    assert map_series.quantise(np.array([np.nan]), scale) == len(map_series.LEVELS)


def test_a_chart_takes_points_gaps_and_awkward_names(show, varying):
    page = show(varying)
    page.evaluate("""new LineChart(byId("worst"), { series: [
        { x: [0, 1, 2, 3, 4], y: [1, 2, null, 2, 1] }, { name: "<b>", x: [2], y: [1], points: true },
        { x: [], y: [] }] })""")
    assert page.get_attribute("#worst .line", "d").count("M") == 2
    page.hover("#worst .point")
    assert page.text_content("#worst .hover") == "<b> · 2 · 1"


def test_links_take_their_own_values_and_highlights(show, result):
    page, links = show(result), result.network.links

    def beside(link, pixels):
        start, end = (np.array(page.evaluate(f"map.position({node})")) for node in (links.start[link], links.end[link]))
        along = (end - start) / np.linalg.norm(end - start)
        return (0.6 * start + 0.4 * end + pixels * np.array([along[1], -along[0]])).tolist()

    page.evaluate(
        "map.setValues(null, { edges: [1], colours: ['#ff0000', '#0000ff'], no_value: '#888888' }, [0, 0, 2])"
    )
    assert [paint_at(page, beside(link, 0)) for link in (1, 2, 3)] == ["#ff0000", "#0000ff", "#888888"]
    for chosen in ([2], [1, 3], []):
        page.evaluate(f"map.highlightLinks({chosen})")
        assert [link for link in (1, 2, 3) if paint_at(page, beside(link, 3.7)) == "#ffe066"] == chosen
