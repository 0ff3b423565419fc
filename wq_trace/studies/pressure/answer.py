"""Who gets how much water when pressure is too low, and what that does to its quality."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, Chart, Line, MapView
from wq_trace.answers.effects import change_maps, quality_figures
from wq_trace.errors import HydraulicsError
from wq_trace.network.model import Floats
from wq_trace.notices import Notice, warning
from wq_trace.settings import Settings
from wq_trace.studies.failures import survived
from wq_trace.studies.pressure.search import SolvedCase
from wq_trace.wording import count_of

_SHORT_BELOW, _DRY_BELOW = 0.999, 0.001  # shares of a node's demand
_MOST_CASES_MAPPED = 12
_QUALITY = {"age_h": ("Mean age", "h"), "chlorine_mg_l": ("Mean chlorine", "mg/L"), "thm_ug_l": ("Mean THM", "µg/L")}


def pressure_answer(
    outcomes: Sequence[SolvedCase],
    failed: Mapping[str, HydraulicsError],
    wanted_m3_s: Floats,
    settings: Settings,
    method: str,
    assumptions: Sequence[Notice],
) -> Answer:
    left_out = [
        survived(error.notice, "case-failed", f"{name} could not be solved and is left out.")
        for name, error in failed.items()
    ]
    base = outcomes[0]
    table = pd.DataFrame([_case_row(outcome, wanted_m3_s) for outcome in outcomes])
    quality = pd.DataFrame([{"case": each.case.name, **quality_figures(each.quality)} for each in outcomes])
    ranked = np.argsort(table.delivered_share.round(6).to_numpy()[1:], kind="stable") + 1 if outcomes[1:] else [0]
    worst = int(ranked[0])
    nodes = pd.concat([_node_rows(outcomes[i], base, wanted_m3_s) for i in dict.fromkeys([*ranked, 0])])
    rows = table.merge(quality, on="case")
    return Answer(
        kind="pressure",
        title="Too little pressure",
        headline=_headline(rows.iloc[worst], len(outcomes), len(failed)),
        points=_points(rows, worst),
        summary={
            "network": base.case.network.name,
            "method": method,
            "settings": settings.model_dump(mode="json"),
            "demand_l_s": float(wanted_m3_s.sum() * 1000),
            "cases": rows.to_dict("records"),
            "failed_cases": list(failed),
        },
        tables={"cases": table, "quality": quality, "deliveries": nodes.reset_index(drop=True)},
        captions={
            "cases": "Water delivered in each case",
            "quality": "Water quality at the nodes that still get water",
            "deliveries": "Who gets how much, the worst first",
        },
        notices=[*assumptions, *left_out, *_case_notices(outcomes)],
        charts=_charts(outcomes, rows),
        maps=[view for i in ranked[:_MOST_CASES_MAPPED] for view in _maps(outcomes[i], base)],
        network=base.case.network,
        settings=settings,
    )


def _case_notices(outcomes: Sequence[SolvedCase]) -> list[Notice]:
    usual = [*outcomes[0].delivery.notices, *outcomes[0].quality.notices]
    own = [found.about(each.case.name) for each in outcomes for found in each.delivery.notices if found not in usual]
    below = {each.case.name: each.delivery.flows.pressure_m[0] < -0.01 for each in outcomes}
    if sucking := [name for name, nodes in below.items() if nodes.any()]:
        message = (
            f"Some mains are below zero pressure ({'; '.join(sucking)}). They are taken to stay full. Real ones may "
            "draw in air or dirty water, and deliver less beyond that point."
        )
        nodes = outcomes[0].case.network.nodes.names(np.logical_or.reduce(list(below.values())))
        own.append(warning("negative-pressure", message, elements=nodes))
    return usual + own


def _case_row(outcome: SolvedCase, wanted_m3_s: Floats) -> dict[str, Any]:
    delivered = outcome.delivery.delivered_m3_s.sum()
    return {
        "case": outcome.case.name,
        "level_m": np.nan if outcome.case.level_m is None else outcome.case.level_m,
        "delivered_l_s": delivered * 1000,
        "delivered_share": delivered / wanted_m3_s.sum(),
        "nodes_short": int((outcome.share < _SHORT_BELOW).sum()),
        "nodes_dry": int((outcome.share < _DRY_BELOW).sum()),
        "min_pressure_m": float(pd.Series(outcome.delivery.flows.pressure_m[0, wanted_m3_s > 0]).min(skipna=False)),
    }


def _node_rows(outcome: SolvedCase, base: SolvedCase, wanted_m3_s: Floats) -> pd.DataFrame:
    rows = pd.DataFrame(
        {
            "case": outcome.case.name,
            "node": outcome.case.network.nodes.ids,
            "demand_l_s": wanted_m3_s * 1000,
            "delivered_l_s": outcome.delivery.delivered_m3_s * 1000,
            "delivered_share": outcome.share,
            "pressure_m": outcome.delivery.flows.pressure_m[0].astype(float),
        }
    )
    for column in _QUALITY:
        rows[column] = np.where(outcome.share >= _DRY_BELOW, outcome.quality.nodes[column], np.nan)
        rows[f"change_in_{column}"] = rows[column] - base.quality.nodes[column].to_numpy()
    return rows[wanted_m3_s > 0].sort_values(["delivered_share", "pressure_m"], kind="stable")


def _headline(worst: "pd.Series[Any]", solved: int, failed: int) -> str:
    if not worst.nodes_short:
        cases = f" in every case{' that could be solved' if failed else ''}" if solved + failed > 1 else ""
        return f"Every node gets all the water it wants{cases}."
    return (
        f"{f'In the worst case, {worst.case}, the' if solved > 1 else 'The'} network delivers "
        f"{worst.delivered_share:.1%} of the demand. It falls short at {count_of(int(worst.nodes_short), 'node')}"
        + (
            f", and {worst.nodes_dry:,} of them get{'s' * int(worst.nodes_dry == 1)} nothing."
            if worst.nodes_dry
            else "."
        )
    )


def _points(rows: pd.DataFrame, worst: int) -> list[str]:
    points, levels = [], rows.dropna(subset="level_m")
    full, short = levels.level_m[levels.nodes_short == 0], levels.level_m[levels.nodes_short > 0]
    if len(full) and len(short):
        points.append(f"Everyone is served at a level of {full.min():g} m. The first go short at {short.max():g} m.")
    before, after = rows.iloc[0], rows.iloc[worst]
    if worst and before.nodes_short:
        points.append(f"As it is, the network already falls short at {count_of(int(before.nodes_short), 'node')}.")
    changes = [
        f"{label.removeprefix('Mean ')} from {before[f'mean_{column}']:.3g} to {after[f'mean_{column}']:.3g} {unit}"
        for column, (label, unit) in _QUALITY.items()
        if worst and np.isfinite(after[f"mean_{column}"] - before[f"mean_{column}"])
    ]
    if changes:
        points.append(f"With {after.case}, the mean at the taps changes: {', '.join(changes)}.")
        points += ["Dry nodes are not in those means, which can flatter them."] * bool(after.nodes_dry)
    return points


def _charts(outcomes: Sequence[SolvedCase], rows: pd.DataFrame) -> list[Chart]:
    charts, y_label = [], "Delivered, % of demand"
    swept = rows.dropna(subset="level_m").sort_values("level_m")
    if len(swept) > 1:
        x, x_label = swept.level_m.tolist(), "Supply level, m"
        shares = 100 * np.array([outcomes[i].share for i in swept.index])
        ranked = np.argsort(shares.mean(axis=0))[: np.isfinite(shares[0]).sum()]
        picks = {int(ranked[at]): name for at, name in ((-1, "best"), (len(ranked) // 2, "middle"), (0, "worst"))}
        ids = outcomes[0].case.network.nodes.ids
        lines = [Line(f"{ids[node]} ({name} served)", x, shares[:, node].tolist()) for node, name in picks.items()]
        whole = Line("All nodes", x, (100 * swept.delivered_share).tolist())
        charts.append(Chart("Water delivered by supply level", x_label, y_label, [whole, *lines]))
        for column, (label, unit) in _QUALITY.items():
            if len(known := swept.dropna(subset=f"mean_{column}")) > 1:
                line = Line(label, known.level_m.tolist(), known[f"mean_{column}"].tolist())
                charts.append(Chart(f"{label} at the taps", x_label, unit, [line]))
    others = rows.drop(swept.index if len(swept) > 1 else []).nsmallest(8, "delivered_share")
    if len(others) > 1 or not charts:
        lines = []
        for outcome in (outcomes[i] for i in others.index):
            share = 100 * np.sort(outcome.share[np.isfinite(outcome.share)])
            lines.append(Line(outcome.case.name, list(range(1, len(share) + 1)), share.tolist()))
        charts.append(Chart("Water delivered to each node", "Nodes, from the worst served", y_label, lines))
    return charts


def _maps(outcome: SolvedCase, base: SolvedCase) -> list[MapView]:
    name, dry = outcome.case.name, np.flatnonzero(outcome.share < _DRY_BELOW).tolist()
    unmet = np.where(outcome.share >= _SHORT_BELOW, np.nan, 100 * (1 - outcome.share))
    return [
        MapView(
            f"{name}: demand not met (%; grey where none is missing)",
            unmet,
            colours="harm",
            marked=dry,
            marked_as="gets nothing",
        ),
        MapView(f"{name}: pressure (m)", outcome.delivery.flows.pressure_m[0].astype(float), low=0),
        *(change_maps(base.quality, outcome.quality, name) if outcome is not base else ()),
    ]
