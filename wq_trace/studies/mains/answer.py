"""The alternatives for a main, with what each costs and the water that it delivers."""

from typing import Any

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, Chart, Line
from wq_trace.answers.confirmation import Verdict
from wq_trace.notices import Notice, flagged, note, warning
from wq_trace.settings import Limits, Settings
from wq_trace.simulation.result import Result
from wq_trace.studies.mains import search as sizing
from wq_trace.studies.mains.confirmation import confirmed
from wq_trace.studies.mains.file import Main, PumpPrices
from wq_trace.studies.mains.search import EVEN, FASTEST_M_S, GRAVITY, PUMPED, STOCK, Sizing
from wq_trace.wording import some_of

_SLOWEST_M_S = 0.2
_QUALITY = ("age_h", "chlorine_mg_l", "thm_ug_l")


def mains_answer(
    main: Main, name: str, alternatives: dict[str, Sizing], water: dict[str, Result], settings: Settings
) -> Answer:
    verdicts = {label: confirmed(each, settings) for label, each in water.items()}
    notices, safe = _stock_notices(main, alternatives), [label for label in water if verdicts[label].holds]
    best = sizing.cheapest(main, alternatives, safe)
    rows, reach_tables = [], []
    for label, sized in alternatives.items():
        notices += water[label].notices
        reaches = _reach_table(main, label, sized, water[label].nodes)
        reach_tables.append(reaches)
        rows.append(
            {
                "alternative": label,
                **sizing.costs(main, sized),
                "pump_head_m": sized.pump_head_m,
                "spare_head_m": float(reaches.end_head_m.iloc[-1]),
                **{f"end_{column}": float(reaches[column].iloc[-1]) for column in _QUALITY},
                "holds": verdicts[label].holds,
                "reason": verdicts[label].reason,
            }
        )
    table = pd.DataFrame(rows)
    by_label = table.set_index("alternative")
    all_reaches = pd.concat(sorted(reach_tables, key=lambda each: each.alternative[0] != best), ignore_index=True)
    chosen = all_reaches[all_reaches.alternative == best]
    summary: dict[str, Any] = {
        "main": name,
        "cheapest": best,
        "recommended": best if best in safe else None,
        "fall_m": main.fall_m,
        "gradient_exponent": sizing.gradient_exponent(main),
        "saving_share": (
            max(0.0, 1 - by_label.pipe_price[GRAVITY] / by_label.pipe_price[EVEN]) if main.fall_m > 0 else None
        ),
        "critical_fall_m": sizing.critical_fall_m(main, main.pump) if main.pump else None,
        "alternatives": rows,
        "settings": settings.model_dump(mode="json"),
    }
    charts = [_grade_chart(main, alternatives)]
    if main.pump and summary["critical_fall_m"]:
        charts.append(_cost_chart(main, main.pump, summary["critical_fall_m"]))
    prices = ["pipe_price", "pump_price", "yearly_energy_cost", "pump_kilowatts"]
    sizes = some_of([f"{size:.0f}" for size in chosen.diameter_mm], 12)
    return Answer(
        "mains",
        "Economic main",
        f"The cheapest main is {'pumped' if alternatives[best].pump_head_m else 'fed by gravity'}, in "
        f"{'stock sizes' if best.endswith(STOCK) else 'diameters'} of {sizes} mm. "
        f"It costs {by_label.yearly_cost[best]:,.0f} a year." + _unless_it_holds(verdicts[best]),
        summary,
        {
            "alternatives": table.drop(columns=[*prices, "reason"]),
            "costs": table[["alternative", *prices]],
            "reaches": all_reaches,
        },
        _points(main, summary, chosen) + _passed_over(rows, by_label.yearly_cost[best]),
        list(dict.fromkeys([*notices, *_cautions(chosen, settings)])),
        {
            "alternatives": "The alternatives, and the water at the end of each",
            "costs": "What each costs to build and run",
            "reaches": "Each reach, and the water at its end",
        },
        charts,
        network=water[best].network,
        settings=settings,
    )


def _unless_it_holds(verdict: Verdict) -> str:
    is_hydraulic = any(each.criterion in ("velocity", "min_pressure") for each in verdict.breaches)
    then = "" if is_hydraulic else ", so try another dose"
    return f" It is not recommended, as {verdict.reason}. None that can be built holds{then}." * (not verdict.holds)


def _passed_over(rows: list[dict[str, Any]], cost: float) -> list[str]:
    cheaper = [row for row in rows if row["yearly_cost"] < cost and not row["holds"]]
    return [f"“{row['alternative']}” costs less, but {row['reason']}." for row in cheaper]


def _water_faults(water: pd.DataFrame, limits: Limits) -> dict[str, pd.Series]:
    faults = {}
    if limits.chlorine_min_mg_l is not None:
        faults[f"chlorine is below {limits.chlorine_min_mg_l:g} mg/L"] = water.chlorine_mg_l < limits.chlorine_min_mg_l
    for name, most in (("THM", limits.thm_max_ug_l), ("HAA5", limits.haa5_max_ug_l)):
        if most is not None and (column := f"{name.lower()}_ug_l") in water:
            faults[f"{name} is above {most:g} µg/L"] = water[column] > most
    return faults


def _stock_notices(main: Main, alternatives: dict[str, Sizing]) -> list[Notice]:
    stock = alternatives.get(GRAVITY + STOCK)
    if main.stock_mm and max(main.stock_mm) < 1000 * sizing.least_diameters_m(main).max():
        fast = f"Even {max(main.stock_mm):g} mm runs faster than {FASTEST_M_S:g} m/s."
        return [warning("stock-too-small", f"{fast} Add larger sizes to stock_mm.")]
    if stock is None and main.stock_mm and main.fall_m > 0:
        lost = f"By gravity, even {max(main.stock_mm):g} mm throughout loses more than the fall."
        return [warning("stock-too-small", f"{lost} Add larger sizes to stock_mm.")]
    unproven = "The stock sizes for gravity meet the fall, but a cheaper choice may exist."
    return [note("stock-not-proven", unproven)] if stock and not stock.proven_cheapest else []


def _reach_table(main: Main, label: str, sized: Sizing, nodes: pd.DataFrame) -> pd.DataFrame:
    count, losses_m = len(main.reach), sizing.head_losses_m(main, sized.diameters_m)
    return pd.DataFrame(
        {
            "alternative": label,
            "reach": np.arange(1, count + 1),
            "length_m": main.lengths_m,
            "flow_l_s": main.flows_m3_s * 1000,
            "diameter_mm": np.round(sized.diameters_m * 1000, 9),
            "velocity_m_s": main.flows_m3_s / (np.pi / 4 * sized.diameters_m**2),
            "head_loss_m": losses_m,
            "end_head_m": sizing.heads_m(main, sized)[1:],
            **{column: nodes[column].to_numpy()[:count] for column in (*_QUALITY, "haa5_ug_l") if column in nodes},
        }
    )


def _points(main: Main, summary: dict[str, Any], chosen: pd.DataFrame) -> list[str]:
    end, points = chosen.iloc[-1], []
    water = [
        text.format(end[column])
        for column, text in zip(
            _QUALITY, ("is {:.1f} h old", "{:.2f} mg/L of chlorine", "{:.1f} µg/L of THM"), strict=True
        )
        if np.isfinite(end[column])
    ]
    if water:
        points.append(f"At its end the water {water[0]}{', with ' if water[1:] else ''}{' and '.join(water[1:])}.")
    if summary["saving_share"] is not None and np.ptp(main.flows_m3_s) > 0:
        points.append(
            f"By gravity, giving the reaches with more flow a steeper gradient saves {summary['saving_share']:.1%} "
            "of the pipe's price over one gradient."
        )
    if summary["critical_fall_m"] is not None:
        points.append(
            f"The critical fall is {summary['critical_fall_m']:.1f} m: with less, pumping is cheaper than gravity, "
            f"before rounding to stock sizes. This main has {main.fall_m:g} m."
        )
    return points


def _cautions(chosen: pd.DataFrame, settings: Settings) -> list[Notice]:
    faults = {f"velocity is below {_SLOWEST_M_S:g} m/s": chosen.velocity_m_s < _SLOWEST_M_S}
    faults |= _water_faults(chosen, settings.thresholds())
    notices = []
    for fault, where in faults.items():
        reaches = [str(number) for number in chosen.reach[where]]
        notices += flagged("main-outside-limits", reaches, f"In the cheapest main, {fault} in reach {{names}}.")
    return notices


def _grade_chart(main: Main, alternatives: dict[str, Sizing]) -> Chart:
    distance_km = (np.cumsum([0, *main.lengths_m]) / 1000).tolist()
    lines = [Line(label, distance_km, sizing.heads_m(main, sized).tolist()) for label, sized in alternatives.items()]
    return Chart("Hydraulic gradient", "Distance, km", "Head above the delivery level, m", lines)


def _cost_chart(main: Main, pump: PumpPrices, critical_m: float) -> Chart:
    def line(label: str, by_fall: dict[float, Sizing], points: bool = False) -> Line:
        return Line(
            label, list(by_fall), [sizing.costs(main, each)["yearly_cost"] for each in by_fall.values()], points
        )

    falls_m = np.geomspace(
        min(critical_m, main.fall_m if main.fall_m > 0 else np.inf) / 3, 2 * max(critical_m, main.fall_m), 60
    ).tolist()
    pumped = {fall_m: sizing.pumped_main(main, pump, fall_m) for fall_m in falls_m}
    lines = [
        line(GRAVITY, {fall_m: sizing.gravity_main(main, fall_m) for fall_m in falls_m}),
        line(PUMPED, {fall_m: each for fall_m, each in pumped.items() if each.pump_head_m > 0}),
        line("Critical fall", {critical_m: sizing.gravity_main(main, critical_m)}, points=True),
    ]
    return Chart("Yearly cost against the fall", "Fall, m", "Yearly cost", lines)
