"""Which of a file's sources are chlorine, in what unit, and how much they give."""

import pytest

import wq_trace
from wq_trace.network.inp.writing import inp_text
from wq_trace.network.substances import means_chlorine

CHLORINE = (
    "Chlorine CL2 Cl Cl₂ FreeChlorine free_cl2 Chlorine_2019 Restchlor Chlore Cloro CloroLibre cloro-residual Chloor "
    "Klór kloori Хлор Χλώριο 残留塩素 余氯 잔류염소 FRC HOCl NaOCl Hypochlorite Monochloramine NH2Cl Chemical Residual"
)
OTHERS = (
    "Fluoride Arsenic THM Tracer Chloride Cl- Chlorid Chlorure Cloruro Cloreto Chlorite Chlorate Chloroform ClO2 "
    "ChlorineDioxide Chlorophyll Clay Clostridium Trichloroethylene Perchlorate NaCl Хлориды 塩化物イオン 塩素酸 氯化物"
)


def test_names_of_chlorine():
    assert [name for name in CHLORINE.split() if not means_chlorine(name)] == []
    assert [name for name in OTHERS.split() if means_chlorine(name)] == []


def changed(cases, folder, name, more):
    path = folder / name
    text = (cases / "operation" / name).read_text(encoding="utf-8")
    path.write_text(text.replace("[END]", more.replace(" | ", "\n")), encoding="utf-8")
    return path


def chlorine(result):
    return result.nodes.set_index("node").chlorine_mg_l


@pytest.mark.parametrize("mode", ["steady", "dynamic", "settled"])
def test_mass_goes_into_all_that_leaves_a_reservoir(tmp_path, mode):
    """600 mg a minute into 10 L/s is 1 mg/L, although more than that flows into the reservoir."""
    path = tmp_path / "clearwell.inp"
    path.write_text(
        "[JUNCTIONS]\nA 0 6\nB 0 4\n[RESERVOIRS]\nR 30\nW 40\n[PIPES]\n1 R A 10 200 120\n2 B R 10 200 120\n"
        "3 W R 100 200 120\n[SOURCES]\nR MASS 600\n[TIMES]\nDURATION 48\n[OPTIONS]\nUNITS LPS\nQUALITY Chlorine\n"
    )
    assert chlorine(wq_trace.run(path, mode=mode))[["A", "B"]].tolist() == pytest.approx([1, 1], rel=1e-4)


@pytest.mark.parametrize("quality", ["Fluoride mg/L", "Chloride mg/L", "CHEMICAL Arsenic ug/L", "Chlorine Dioxide ppm"])
def test_another_chemical_adds_nothing_to_the_chlorine_asked_for(cases, tmp_path, quality):
    more = f"[OPTIONS] | QUALITY {quality} | DIFFUSIVITY 0 | [REACTIONS] | GLOBAL BULK 2 | LIMITING POTENTIAL 9"
    path, options = changed(cases, tmp_path, "fluoride_source.inp", more), {"mode": "dynamic", "hours": 12}
    result = wq_trace.run(path, source_chlorine=0.3, wall=0.5, **options)
    assert any("are not used for chlorine" in warning for warning in result.warnings)
    text = (cases / "operation" / "fluoride_source.inp").read_text(encoding="utf-8")
    path.write_text(text.replace("R 1\nT 0.5\n", "").replace("J1 SETPOINT 1.2", "").replace("Fluoride", "Chlorine"))
    plain = wq_trace.run(path, source_chlorine=0.3, wall=0.5, **options)
    assert chlorine(result).tolist() == pytest.approx(chlorine(plain).tolist())


def test_another_chemical_is_followed_where_no_chlorine_is_given(cases):
    result = wq_trace.run(cases / "operation" / "fluoride_source.inp", mode="dynamic", hours=12)
    assert chlorine(result)["J1"] == pytest.approx(1.2, abs=0.01)
    assert any("models Fluoride, which is shown" in warning for warning in result.warnings)


@pytest.mark.parametrize("unit", ["ug/L", "UG/L", "µg/l", "μg/L", "ppb", "mcg/L", "ug / L", "(ug/L)", "mg/m³"])
def test_micrograms_with_quality_switched_off(cases, tmp_path, unit):
    more = (
        f"[OPTIONS] | QUALITY NONE {unit} | [SOURCES] | J1 MASS 6000 | [REACTIONS] | ORDER BULK 0 | ORDER WALL 0 | "
        "GLOBAL BULK -500 | GLOBAL WALL -20000 | LIMITING POTENTIAL 100"
    )
    path = changed(cases, tmp_path, "quality_none_ug.inp", more)
    for _ in ("as given", "as written again"):
        network = wq_trace.read_network(path)
        quality = network.quality
        found = quality.sources[0].strength, quality.bulk_per_day[0], quality.wall_per_day[0], quality.limit_mg_l
        assert (network.nodes.initial_quality[network.nodes.index["R"]], *found) == pytest.approx((1, 6, 0.5, 20, 0.1))
        path.write_text(inp_text(network), encoding="utf-8")
