import itertools
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from scipy.optimize import minimize

import wq_trace
from wq_trace.errors import InputError
from wq_trace.network.builder import NetworkBuilder
from wq_trace.settings import Settings
from wq_trace.studies.mains import search as sizing
from wq_trace.studies.mains.confirmation import confirmed
from wq_trace.studies.mains.file import Main, read_main
from wq_trace.studies.mains.search import main_network

DATA = Path(__file__).parents[2] / "data"
PUMPED = tomllib.loads((DATA / "pumped_main.toml").read_text(encoding="utf-8"))


def random_main(seed):
    rng = np.random.default_rng(seed)
    reaches = [
        {"length_m": rng.uniform(500, 6000), str(rng.choice(["offtake_l_s", "inflow_l_s"])): rng.uniform(5, 60)}
        for _ in range(3)
    ]
    changes = {
        "flow_l_s": rng.uniform(200, 400),
        "fall_m": rng.uniform(5, 60),
        "pipe": PUMPED["pipe"] | {"beta": rng.uniform(1.1, 2.2)},
        "reach": [*reaches, {"length_m": 2000}],
    }
    return Main(**{name: value for name, value in (PUMPED | changes).items() if name != "format"})


def changed(tmp_path, **changes):
    path = tmp_path / "main.toml"
    table = {name: value for name, value in (PUMPED | changes).items() if value is not None}
    path.write_text(tomli_w.dumps(table), encoding="utf-8")
    return path


@pytest.mark.parametrize("seed", range(5))
def test_gravity_optimum_matches_a_minimiser(seed):
    main = random_main(seed)
    found = minimize(
        lambda logs: np.log(sizing.laying_costs(main, np.exp(logs)).sum()),
        np.zeros(4),
        method="SLSQP",
        constraints={
            "type": "eq",
            "fun": lambda logs: np.log(sizing.head_losses_m(main, np.exp(logs)).sum() / main.fall_m),
        },
        tol=1e-13,
    )
    assert sizing.gravity_main(main, main.fall_m).diameters_m == pytest.approx(np.exp(found.x), rel=1e-4)


def test_gradients_follow_the_published_exponent():
    reaches = wq_trace.mains(DATA / "gravity_main.toml").tables["reaches"].query("alternative == 'Gravity'")
    slope = np.polyfit(np.log(reaches.flow_l_s), np.log(reaches.head_loss_m / reaches.length_m), 1)[0]
    assert slope == pytest.approx(0.494, abs=5e-4)


@pytest.mark.parametrize("seed", range(3))
def test_pumped_optimum_matches_a_minimiser(seed):
    main = random_main(seed)

    def yearly(logs):
        kw = 9.80665 * main.flow_l_s / 1000 * (sizing.head_losses_m(main, np.exp(logs)).sum() + 20) / 0.72
        return 0.055 * sizing.laying_costs(main, np.exp(logs)).sum() + 0.11 * (400_000 + 1800 * kw) + 8760 * 0.16 * kw

    found = minimize(lambda logs: np.log(yearly(logs)), np.zeros(4), method="SLSQP", tol=1e-14)
    sized = sizing.pumped_main(main, main.pump, -20)
    assert sized.diameters_m == pytest.approx(np.exp(found.x), rel=1e-4)
    assert sizing.costs(main, sized)["yearly_cost"] == pytest.approx(yearly(found.x))


def test_pumped_diameter_grows_with_flow_whatever_the_length(tmp_path):
    def diameter(flow, length):
        main = read_main(changed(tmp_path, flow_l_s=flow, reach=[{"length_m": length}]))
        return sizing.pumped_main(main, main.pump, 0).diameters_m[0]

    assert np.log2(diameter(200, 9000) / diameter(100, 1000)) == pytest.approx(2.85 / (1.774 + 4.87), abs=5e-4)


def test_the_choice_turns_at_the_critical_fall(tmp_path):
    critical = wq_trace.mains(DATA / "pumped_main.toml").summary["critical_fall_m"]
    for factor, cheapest in ((0.99, "Pumped"), (1.01, "Gravity")):
        assert (
            wq_trace.mains(changed(tmp_path, fall_m=critical * factor, stock_mm=None)).summary["cheapest"] == cheapest
        )


@pytest.mark.parametrize("seed", range(5))
def test_stock_sizes_match_trying_every_choice(seed):
    main = random_main(seed)
    choices = np.array(list(itertools.product(main.stock_mm, repeat=4))) / 1000
    prices = sizing.laying_costs(main, choices).sum(axis=1)
    prices[sizing.head_losses_m(main, choices).sum(axis=1) > main.fall_m] = np.inf
    found = sizing.in_stock_sizes(main)
    assert (found is None) == np.isinf(prices.min())
    assert found is None or found.diameters_m == pytest.approx(choices[prices.argmin()])


@pytest.mark.parametrize("seed", range(3))
def test_epanet_loses_the_fall_in_the_sized_main(seed):
    main = random_main(seed)
    for sized in (sizing.gravity_main(main, main.fall_m), sizing.pumped_main(main, main.pump, main.fall_m)):
        end_head_m = wq_trace.run(main_network(main, sized)).nodes.pressure_m[3] - 1
        assert end_head_m == pytest.approx(0, abs=0.002)


def test_water_at_the_end_follows_the_closed_form(command, tmp_path):
    water = ["--source-chlorine", 0.8, "--bulk", 0.6, "--thmfp", 64, "--source-thm", 20, "--temperature", 20]
    assert command("mains", DATA / "gravity_main.toml", "--out", tmp_path / "out", *water).status == 0
    summary = json.loads((tmp_path / "out" / "mains.json").read_text(encoding="utf-8"))
    reaches = wq_trace.mains(DATA / "gravity_main.toml").tables["reaches"]
    hours = (reaches.length_m / reaches.velocity_m_s / 3600).groupby(reaches.alternative).sum()
    assert len(summary["alternatives"]) == 3
    for row in summary["alternatives"]:
        age = hours[row["alternative"]]
        chlorine = 0.8 * np.exp(-0.6 * age / 24)
        thm = 64 - (44**-0.618 + 0.00851 * 0.618 * (0.8 - chlorine) * 24 / 0.6) ** (-1 / 0.618)
        assert [row["end_age_h"], row["end_chlorine_mg_l"], row["end_thm_ug_l"]] == pytest.approx(
            [age, chlorine, thm], rel=1e-4
        )


def test_uphill_is_pumped_and_small_stock_is_named(tmp_path):
    assert list(wq_trace.mains(changed(tmp_path, fall_m=-30)).tables["alternatives"].alternative) == [
        "Pumped",
        "Pumped, stock sizes",
    ]
    assert "Add larger sizes" in wq_trace.mains(changed(tmp_path, stock_mm=[200], pump=None)).warnings[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fall_m": -1, "pump": None}, "cannot run by gravity"),
        ({"flow_l_s": 70}, "reach 2 carries 110 L/s"),
        ({"reach": [{"lenght_m": 5}]}, "reach 1 lenght_m is not a known name.*Closest: length_m"),
        ({"fall_m": True}, "fall_m cannot be True"),
        ({"format": 2}, "format 2"),
    ],
)
def test_bad_files_are_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        wq_trace.mains(changed(tmp_path, **changes))


def looped(seed, demand=1, length=1, diameter=1, roughness=1):
    rng, builder = np.random.default_rng(seed), NetworkBuilder()
    builder.add_reservoir("0", head_m=500)
    ends = [(rng.integers(node), node) for node in range(1, 12)] + [rng.choice(12, 2, replace=False) for _ in range(6)]
    for node in range(1, 12):
        builder.add_junction(str(node), demand_l_s=demand * rng.uniform(1, 10))
    for number, (start, end) in enumerate(ends):
        builder.add_pipe(
            str(number),
            str(start),
            str(end),
            length_m=length * rng.uniform(100, 900),
            diameter_mm=diameter * rng.uniform(150, 350),
            roughness=roughness * rng.uniform(90, 130),
        )
    return wq_trace.run(builder.build())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("scaled", "flow_power", "age_power"),
    [("demand", 1, -1), ("length", 0, 1), ("diameter", 0, 2), ("roughness", 0, 0)],
)
def test_similarity_laws(seed, scaled, flow_power, age_power):
    factor = np.random.default_rng(seed).uniform(0.6, 1.8)
    before, after = looped(seed), looped(seed, **{scaled: factor})
    assert after.links.flow_l_s.to_numpy() == pytest.approx(before.links.flow_l_s * factor**flow_power, abs=1e-3)
    assert after.nodes.age_h.to_numpy() == pytest.approx(before.nodes.age_h * factor**age_power, rel=1e-3)


def pipes(*rows, headloss="H-W", roughness=130):
    """Rows are (start, end, length, diameter) and optionally a status. Node A is a reservoir."""
    builder = NetworkBuilder(headloss=headloss)
    builder.add_reservoir("A", head_m=50)
    for node in sorted({node for row in rows for node in row[:2]} - {"A"}):
        builder.add_junction(node, demand_l_s=3)
    for number, (start, end, length, diameter, *status) in enumerate(rows):
        sizes = {"length_m": length, "diameter_mm": diameter, "roughness": roughness}
        builder.add_pipe(str(number), start, end, **sizes, status=status[0] if status else "OPEN")
    return builder.build()


def length(network, start, end, **options):
    return wq_trace.equivalent_length(network, from_node=start, to=end, **options).summary["equivalent_length_m"]


def test_series_and_parallel_closed_forms():
    network = pipes(("A", "B", 400, 300), ("B", "C", 500, 200), ("B", "C", 900, 250), ("C", "D", 50, 100))
    first, second = 500 * 1.5**4.871, 900 * 1.2**4.871
    parallel = (first ** (-1 / 1.852) + second ** (-1 / 1.852)) ** -1.852
    assert length(network, "B", "C") == pytest.approx(parallel, rel=1e-5)
    assert length(network, "D", "A", flow_l_s=5) == pytest.approx(400 + parallel + 50 * 3**4.871, rel=1e-5)


@pytest.mark.parametrize(("headloss", "roughness"), [("D-W", 0.1), ("C-M", 0.011)])
def test_other_formulas(headloss, roughness):
    network = pipes(("A", "B", 400, 300), ("B", "C", 250, 300), headloss=headloss, roughness=roughness)
    assert length(network, "A", "C") == pytest.approx(650, rel=1e-5)


def test_index_of_a_chain_and_its_sample():
    names = "ABCDEFGHIJ"
    chain = [(start, end, 100, 300) for start, end in itertools.pairwise(names)]
    network = pipes(*chain, ("J", "K", 100, 300, "CLOSED"))
    whole = wq_trace.equivalent_length(network)
    assert whole.summary["distribution_index_m"] == pytest.approx(100 * 11 / 3, rel=1e-5)
    assert any("leaves out 10 pairs" in each for each in whole.warnings)
    sample, again = (wq_trace.equivalent_length(network, pairs=15, seed=1).summary for _ in range(2))
    assert sample == again
    assert 0 < abs(sample["distribution_index_m"] - 1100 / 3) < 3 * sample["standard_error_m"] < 200
    with pytest.raises(InputError, match="no open pipes join A to K"):
        length(network, "A", "K")


def test_equivalent_length_command(command, cases, tmp_path):
    network = cases / "lecture_loop.inp"
    assert "all " in command("equivalent-length", network, "--out", tmp_path / "out").out
    assert (tmp_path / "out" / "pairs.csv").exists()
    for wrong in (["--from", "A"], ["--from", "A", "--to", "nowhere"], ["--pairs", 1], ["--roughness", 0.1]):
        assert command("equivalent-length", network, *wrong).status == 2


@pytest.mark.parametrize("seed", range(3))
def test_a_steep_main_is_never_sized_to_run_too_fast(seed):
    main = random_main(seed)
    for fall_m in (250.0, 400.0, 2000.0):
        steep = main.model_copy(update={"fall_m": fall_m})
        for sized in sizing.alternatives_for(steep).values():
            assert (steep.flows_m3_s / (np.pi / 4 * sized.diameters_m**2)).max() <= 3 + 1e-9
            assert sizing.head_losses_m(steep, sized.diameters_m).sum() <= fall_m + sized.pump_head_m + 1e-6


def test_haa5_over_its_limit_is_named():
    water = {"source_chlorine": 0.8, "bulk": 0.6, "haa5_yield": 20}
    within, over = (wq_trace.mains(DATA / "gravity_main.toml", source_haa5=each, **water) for each in (10, 59.9))
    assert "main-outside-limits" not in [each.code for each in within.notices]
    assert "main-outside-limits" in [each.code for each in over.notices]
    assert over.headline != within.headline
    assert (within.summary["recommended"], over.summary["recommended"]) == (within.summary["cheapest"], None)
    assert all("HAA5 rises" in row["reason"] for row in over.summary["alternatives"])


@pytest.mark.parametrize(("scale", "holds"), [(1.0, True), (0.99, False)])
def test_a_main_that_does_not_deliver_its_head_fails_the_confirmation(scale, holds):
    main = random_main(0)
    sized = sizing.Sizing(scale * sizing.gravity_main(main, main.fall_m).diameters_m)
    water = wq_trace.run(main_network(main, sized), mode="steady")
    verdict = confirmed(water, Settings(mode="steady"))
    assert [each.criterion for each in verdict.breaches] == ["min_pressure"] * (not holds)
