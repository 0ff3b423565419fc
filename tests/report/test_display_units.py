"""US units in what people read. The factors are checked against the units' definitions."""

import pandas as pd
import pytest

import wq_trace
from wq_trace.answers.answer import Answer, Chart, Line
from wq_trace.display_units import PRESSURE, amount, from_to, showing
from wq_trace.examples import example_folder
from wq_trace.report.answer_page import figures_data

GALLON_L = 3.785411784


@pytest.mark.parametrize(
    ("value", "unit", "us"),
    [
        (GALLON_L / 60, "L/s", "1 gpm"),
        (GALLON_L * 5, "m³", "5,000 gal"),
        (100, "°C", "212 °F"),
        (10, "°C of change", "18 °F"),
        (304.8, "mm", "12 in"),
        (6894.757 * 20 / 9806.65, PRESSURE, "20 psi"),
        (0.45359237, "kg", "1 lb"),
        (0.25, "mg/L", "0.25 mg/L"),
    ],
)
def test_amounts(value, unit, us):
    with showing("us"):
        assert amount(value, unit) == us


def test_the_units_end_with_their_block():
    with showing("us"), showing(None):
        assert from_to(0.3048, 3.048, "m") == "1 to 10 ft"
    assert from_to(15, 20.26, PRESSURE, ".1f") == "15.0 to 20.3 m"


def test_tables_and_charts_are_converted_with_their_labels():
    tables = {
        "taps": pd.DataFrame({"node": ["A"], "length_m": [3.048], "min_pressure_m": [70.307], "temperature_c": [10]}),
        "checks": pd.DataFrame({"criterion": ["Velocity (m/s)", "Chlorine (mg/L)"], "today": 0.3048, "holds": True}),
    }
    chart = Chart("", "Water flushed, m³ a day", "Level (m)", [Line("", [GALLON_L], [0.3048])], {"Top": 3.048})
    with showing("us"):
        shown = figures_data(Answer("", "", "", {}, tables, charts=[chart]))
    (taps, checks), (drawn,) = shown["tables"], shown["charts"]
    assert taps["headings"] == ["Node", "Length, ft", "Min pressure, psi", "Temperature, °F"]
    assert taps["rows"] == [["A", "10", "100", "50"]]
    assert checks["rows"] == [["Velocity (ft/s)", "1", "yes"], ["Chlorine (mg/L)", "0.3048", "yes"]]
    assert (drawn["x_label"], drawn["y_label"]) == ("Water flushed, gal a day", "Level (ft)")
    assert [*drawn["lines"][0]["x"], *drawn["lines"][0]["y"], drawn["limits"]["Top"]] == pytest.approx([1000, 1, 10])


def test_warnings_follow_the_units_and_values_do_not():
    water = {"mode": "steady", "source_chlorine": 1, "bulk": 0.5, "temperature": 25, "rates_at_c": 20}
    si, us = (wq_trace.run(example_folder() / "district.inp", units=units, **water) for units in ("si", "us"))
    assert "25 °C" in " ".join(si.warnings)
    assert "77 °F" in " ".join(us.warnings) and "°C" not in " ".join(us.warnings)
    pd.testing.assert_frame_equal(si.nodes, us.nodes)
