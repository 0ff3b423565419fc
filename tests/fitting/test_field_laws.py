"""Calibration must recover two reactants, chloramine's demand and the yields from samples that SciPy integrated."""

import math

import numpy as np
import pandas as pd
import pytest
from networks import write_inp
from scipy.integrate import solve_ivp

import wq_trace
from wq_trace.kinetics.chloramine import chloramine_rate_l_mg_h
from wq_trace.settings import Settings

REACTANTS = {"fast_l_mg_h": 0.2, "slow_l_mg_h": 0.008, "fast_mg_l": 0.4, "slow_mg_l": 1.5}
YIELDS = {"thm_yield_ug_mg": 35.0, "haa5_yield_ug_mg": 20.0}
# One main with 1 L/s drawn at its end: each pipe's diameter in m, and the hours that water spends in it.
PIPES = ((0.3, 1), (0.3, 2), (0.1, 3), (0.3, 6), (0.15, 8), (0.3, 16), (0.1, 6), (0.3, 30))


@pytest.fixture
def main(tmp_path):
    nodes = ["R", *(f"J{number}" for number in range(len(PIPES)))]
    pipes = [
        f"P{at} {nodes[at]} {nodes[at + 1]} {3.6 * hours / (math.pi * metres**2 / 4)} {1000 * metres} 120"
        for at, (metres, hours) in enumerate(PIPES)
    ]
    junctions = [f"{node} 0 {int(node == nodes[-1])}" for node in nodes[1:]]
    sections = ["[JUNCTIONS]", *junctions, "[RESERVOIRS]", "R 60", "[PIPES]", *pipes]
    return write_inp(
        tmp_path, "\n".join([*sections, "[OPTIONS]", "UNITS LPS", "QUALITY Chlorine", "DIFFUSIVITY 0", ""])
    )


def samples(doses, reactants=None, wall=0.0, first=0.0, second=0.0):
    fast_rate, slow_rate, *demands = reactants.values() if reactants else (0, 0, 0, 0)

    def change(_, state, metres):
        chlorine, fast, slow, _ = state
        rates = chlorine * np.array([fast_rate * fast, slow_rate * slow, first / 24, second * chlorine])
        return -rates.sum() - 4 * wall / 24 / metres * chlorine, -rates[0], -rates[1], rates.sum()

    rows = []
    for dose in doses:
        states = {"R": (dose, *demands, 0)}
        for at, (metres, hours) in enumerate(PIPES):
            states[f"J{at}"] = solve_ivp(change, (0, hours), [*states.values()][-1], args=(metres,), rtol=1e-9).y[:, -1]
        rows += [(f"at {dose}", node, each[0], 8 + 35 * each[3], 4 + 20 * each[3]) for node, each in states.items()]
    return pd.DataFrame(rows, columns=["campaign", "node", "chlorine_mg_l", "thm_ug_l", "haa5_ug_l"])


def values(calibration):
    return {name: entry["value"] for name, entry in calibration.fit["parameters"].items()}


def codes(calibration):
    return {each["code"] for each in calibration.fit["notices"]}


def test_two_reactants_the_wall_and_both_yields_are_recovered(main, tmp_path):
    table = samples((0.8, 2.5), REACTANTS, wall=0.02)
    found = wq_trace.calibrate(main, table, model="two-reactant", folds=0, out=tmp_path / "fit")
    assert values(found) == pytest.approx(REACTANTS | YIELDS | {"wall_m_per_day": 0.02}, rel=0.01)
    assert found.fit["haa5"]["rmse"] < 0.05
    assert found.residuals.quantity.value_counts().to_dict() == dict.fromkeys(table.columns[2:], 16)
    assert 'data-quantity="haa5_ug_l"' in (tmp_path / "fit/report.html").read_text(encoding="utf-8")

    nodes = wq_trace.run(main, study=tmp_path / "fit/study.toml", source_chlorine=1.5).nodes.set_index("node")
    unsampled = samples([1.5], REACTANTS, wall=0.02).set_index("node").drop(columns="campaign")
    assert nodes.loc[unsampled.index, unsampled.columns].to_numpy() == pytest.approx(unsampled.to_numpy(), rel=0.005)
    again = wq_trace.calibrate(main, table.iloc[:, :3], study=found.study, folds=0)
    assert (again.fit["model"], len(values(again))) == ("two-reactant", 5)


@pytest.mark.parametrize("model", ["auto", "two-reactant"])
@pytest.mark.parametrize("at_inlet", [True, False])
def test_given_reactants_are_kept_and_only_the_wall_is_fitted(main, model, at_inlet):
    table, study = samples([1.5], REACTANTS, wall=0.05), Settings(**REACTANTS, source_chlorine_mg_l=1.5)
    found = wq_trace.calibrate(main, table[1 - at_inlet :], study=study, model=model, folds=0)
    sources = {} if at_inlet else {"source_thm_ug_l": 8, "source_haa5_ug_l": 4}
    assert values(found) == pytest.approx({"wall_m_per_day": 0.05} | YIELDS | sources, rel=0.003)
    assert found.study.model_dump(include=set(REACTANTS)) == REACTANTS


def test_a_first_order_bottle_study_leaves_only_the_wall(main):
    study = Settings(bulk_per_day=0.2, fitted_range={"dose_mg_l": (1, 2)})
    found = wq_trace.calibrate(main, samples([1.5], first=0.3, wall=0.05).iloc[:, :3], study=study, folds=0)
    assert (found.study.bulk_per_day, found.study.fitted_range) == (0.2, study.fitted_range)
    assert not {"bulk", "bulk-wall", "second-order", "diameter"} & {each["model"] for each in found.fit["comparison"]}


def test_another_bulk_law_displaces_the_reactants_whole(main):
    study = Settings(**REACTANTS, sources={"R": {"fast_mg_l": 0.2}}, fitted_range={"dose_mg_l": (1, 2)})
    found = wq_trace.calibrate(main, samples([1.5], first=0.3), study=study, model="bulk", thm_law="yield", folds=0)
    assert values(found) == pytest.approx({"bulk_per_day": 0.3} | YIELDS, rel=0.003)
    assert found.study.fitted_range is None
    assert wq_trace.run(main, study=found.study).nodes.chlorine_mg_l.min() == pytest.approx(1.5 * math.exp(-0.9), 0.003)


def test_chloramine_is_fitted_to_total_chlorine(main):
    table = samples([2.5], first=0.08, second=chloramine_rate_l_mg_h(8.2, 22, 80, 0.15)).iloc[:, :3]
    table = table.rename(columns={"chlorine_mg_l": "Total chlorine"}).assign(**{"Free chlorine": 0.05})
    water = {"disinfectant": "chloramine", "ph": 8.2, "temperature": 22, "alkalinity": 80, "free_ammonia": 0.15}
    found = wq_trace.calibrate(main, table, folds=0, **water)
    assert values(found) == pytest.approx({"bulk_per_day": 0.08}, rel=0.003)
    assert found.study.is_chloramine
    with pytest.raises(wq_trace.InputError, match="free chlorine"):
        wq_trace.calibrate(main, table, model="two-reactant", **water)
    with pytest.raises(wq_trace.InputError, match="total chlorine"):
        wq_trace.calibrate(main, table.drop(columns="Total chlorine"), **water)


def test_a_yield_needs_decay_in_the_bulk(main):
    table = samples([1.5], first=0.1, wall=0.1).drop(columns="thm_ug_l")
    assert "haa5-not-fitted" in codes(wq_trace.calibrate(main, table, model="wall", folds=0))
    assert values(wq_trace.calibrate(main, table, folds=0))["haa5_yield_ug_mg"] == pytest.approx(20, rel=0.01)


def test_a_given_yield_stays_where_the_samples_cannot_determine_it(main):
    table = samples([1.5], first=0.3).drop(columns="thm_ug_l")
    table.loc[1:7, "haa5_ug_l"] = np.nan
    found = wq_trace.calibrate(main, table, model="bulk", haa5_yield=22, folds=0)
    assert (found.study.haa5_yield_ug_mg, found.fit["haa5"]["n"]) == (22, 1)
    assert "yield-kept" in codes(found)


def test_no_common_potential_is_fitted_where_each_source_has_its_own(main):
    study = Settings(sources={"R": {"thmfp_ug_l": 90}})
    found = wq_trace.calibrate(main, samples([1.5], first=0.3).iloc[:, :4], study=study, model="bulk", folds=0)
    assert set(values(found)) == {"bulk_per_day", "k20"}
    assert found.study.thmfp_ug_l is None


def dated(*inlet_thm):
    """A round each month, whose water enters with this THM and half as much HAA5."""
    table = samples([1.5], first=0.3).drop(columns="campaign")
    table[["thm_ug_l", "haa5_ug_l"]] -= [8, 4]
    return pd.concat(
        table.assign(date=f"2025-0{month}-10", thm_ug_l=table.thm_ug_l + thm, haa5_ug_l=table.haa5_ug_l + thm / 2)
        for month, thm in enumerate(inlet_thm, 1)
    ).reset_index(drop=True)


def refit(main, table, study=None, **options):
    return wq_trace.calibrate(main, table, study=study, model="bulk", thm_law="yield", folds=0, **options)


def inlet(main, calibration):
    return wq_trace.run(main, study=calibration.study).nodes.set_index("node").loc["R", ["thm_ug_l", "haa5_ug_l"]]


@pytest.mark.parametrize("was_sampled, is_sampled", [(1, 1), (0, 1), (0, 0)])
def test_an_earlier_calibrations_inlet_by_products_give_way(main, was_sampled, is_sampled):
    earlier = refit(main, dated(8)[1 - was_sampled :], source_chlorine=1.5).study
    found = refit(main, dated(30)[1 - is_sampled :], earlier)
    assert inlet(main, found).tolist() == pytest.approx([30, 15], rel=0.003)
    assert found.study.model_dump(include=set(YIELDS)) == pytest.approx(YIELDS, rel=0.003)


def test_a_corrected_round_replaces_the_earlier_one_and_an_option_beats_both(main):
    earlier = refit(main, dated(8, 8)).study
    assert refit(main, dated(20, 30), earlier).fit["thm"]["rmse"] < 0.01
    assert inlet(main, refit(main, dated(20, 30), earlier, source_thm=12)).tolist() == [12, 15]


def test_conditions_kept_from_an_earlier_calibration_are_named(main):
    earlier = refit(main, dated(8).assign(temperature_c=9)).study
    said = {each["code"]: each["message"] for each in refit(main, dated(8)[1:], earlier).fit["notices"]}
    assert "9 °C, 1.5 mg/L of chlorine at R, 8 µg/L of THM at R" in said["conditions-carried"]
    assert "conditions-carried" not in codes(refit(main, dated(8).assign(temperature_c=9), earlier))


def test_a_round_without_inlet_by_products_takes_its_neighbours(main):
    table = dated(10, 20, 30, 30)
    table.loc[(table.node == "R") & table.date.isin(["2025-02-10", "2025-04-10"]), ["thm_ug_l", "haa5_ug_l"]] = np.nan
    found = refit(main, table)
    assert found.fit["thm"]["rmse"] < 0.3 and "round-filled" in codes(found)
    assert inlet(main, found).tolist() == [30, 15]


@pytest.mark.parametrize("in_bottles, code", [(35, "yield-kept"), (20, "yield-changed")])
def test_a_bottle_tests_yield_outlasts_a_wrong_inlet_reading_but_not_the_evidence(main, in_bottles, code):
    table = samples([1.5], REACTANTS).drop(columns="haa5_ug_l")
    table["thm_ug_l"] += [4 * (in_bottles == 35), *np.random.default_rng(0).normal(0, 0.5, 8)]
    study = Settings(**REACTANTS, thm_yield_ug_mg=in_bottles, fitted_range={"dose_mg_l": (1, 2)})
    found = wq_trace.calibrate(main, table, study=study, model="wall", folds=0)
    assert found.study.thm_yield_ug_mg == pytest.approx(35, rel=0.02) and code in codes(found)


def test_warnings_name_coefficients_in_words_and_outliers_by_round(main):
    table = dated(8, 8, 8)
    table.loc[13, "chlorine_mg_l"] = 0.2
    said = " ".join(wq_trace.calibrate(main, table, model="bulk-wall", folds=0).fit["warnings"])
    assert "chlorine at J3 in 2025-02-10" in said and "The rate of THM formation and" in said
    assert "_" not in said and "k20" not in said


def test_another_yield_is_no_longer_called_fitted(main):
    note = wq_trace.run(main, study=refit(main, dated(8)).study, thm_yield=3).summary["basis_words"]["note"]
    assert "THM was not fitted" in note and "HAA5" not in note
