"""Smaller pipes with and without fire flow, and what each does to the water."""

from typing import Any

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, MapView
from wq_trace.answers.confirmation import Bounds, Confirmation
from wq_trace.answers.effects import change_maps, quality_figures
from wq_trace.network.inp.editing import InpEditor, row_text
from wq_trace.network.inp.syntax import quoted
from wq_trace.network.model import Floats, Network
from wq_trace.notices import Notice, flagged, note, warning
from wq_trace.studies.design.answer import loads_in_words
from wq_trace.studies.design.downsizing_search import Plan
from wq_trace.studies.design.search import Assessment
from wq_trace.studies.failures import quality_notices
from wq_trace.wording import count_of


def downsizing_answer(found: Assessment, confirm: Confirmation, sized: list[Plan]) -> Answer:
    network, criteria, fires, links = found.network, found.criteria, found.fires, found.network.links
    plans = dict(zip(("Present", "With fire flow", "Without fire flow"), sized, strict=True))
    rows: list[dict[str, Any]] = []
    notices, quality, maps, files, sizes = list(found.notices), [], [], {}, {}
    confirmations, checks, before = {}, [], found.today.result
    for name, plan in plans.items():
        run, water = plan.verdict.run, plan.verdict.run.result
        own, key = run.network.links, name.lower().replace(" ", "_")
        sizes[f"{key}_mm"] = (1000 * own.diameter_m).round(6)
        if name != "Present":
            files[f"{key}.inp"], of_file = _resized_file(network, own.diameter_m)
            notices += of_file + [each.about(name) for each in quality_notices(run) if each not in found.notices]
            change_mm = 1000 * (own.diameter_m - links.diameter_m)
            maps.append(MapView(f"{name}: change in diameter (mm)", None, change_mm, "change", least_change=1))
            maps += change_maps(before, water, name) if before and water else []
            confirmations[key] = confirm.summary(plan.verdict)
            checks += [{"plan": name, **row} for row in confirmations[key]["criteria"]]
        notices += _above_the_goal(confirm, name, plan, criteria.max_chlorine_mg_l)
        figures = quality_figures(water) if water else {}
        quality.append({"plan": name, **figures})
        rows.append(
            {
                "plan": name,
                "pipes_changed": int((own.diameter_m != links.diameter_m).sum()),
                "volume_m3": float(own.volume_m3.sum()),
                "volume_share": float(own.volume_m3.sum() / links.volume_m3.sum()),
                "min_pressure_mpa": plan.min_pressure_mpa,
                "fires_failing": plan.fires_failing,
                **{key: figures.get(key, np.nan) for key in ("mean_age_h", "min_chlorine_mg_l", "max_thm_ug_l")},
            }
        )
    present, kept, dropped = rows
    text = (
        "Some smaller pipes were ruled out, as fresher water would take chlorine above its maximum, or further so, at "
        "{count}: {names}. A lower dose may allow them."
    )
    notices += flagged("chlorine-harmed", sized[-1].too_much_chlorine, text, "source_chlorine_mg_l")
    if present["fires_failing"]:
        message = (
            f"The present network fails in {count_of(present['fires_failing'], 'fire')}. No pipe that feeds those "
            "may shrink in the plan with fire flow. If they have no hydrant, name the nodes that do."
        )
        notices.append(warning("fails-already", message, "fire_node"))
    if present["min_pressure_mpa"] < criteria.dynamic_mpa:
        held = "The present network already fails on pressure. What fails is held as it is, not put right."
        notices.append(warning("fails-already", held))
    points = [_holding(confirm, plans[row["plan"]], row, present) for row in (kept, dropped)]
    points += loads_in_words(found.loads, criteria)
    if dropped["fires_failing"] > present["fires_failing"]:
        points.append(
            f"Without fire flow, {dropped['fires_failing']:,} of {count_of(len(fires.nodes), 'fire')} cannot be "
            "supplied. Those places would need another source of water for fires."
        )
    pipes = pd.DataFrame({"pipe": links.ids, "length_m": links.length_m, **sizes})
    changed = pipes[np.any([each.verdict.run.network.links.diameter_m != links.diameter_m for each in sized], axis=0)]
    return Answer(
        "downsize",
        "Downsizing",
        _headline(present, kept, dropped),
        {
            "criteria": criteria.model_dump(mode="json"),
            "fire_flow_l_s": 1000 * fires.flow_m3_s,
            "plans": [row | figures for row, figures in zip(rows, quality, strict=True)],
            "confirmation": confirmations,
        },
        {
            "plans": pd.DataFrame(rows),
            "confirmation": pd.DataFrame(checks),
            "quality": pd.DataFrame(quality),
            "diameters": changed,
        },
        points,
        notices,
        {
            "confirmation": "Each plan carried out: the worst at any place and time",
            "quality": "Water at the taps in ordinary operation",
            "diameters": "Pipes that change",
        },
        maps=maps,
        files=files,
        network=network,
        settings=found.settings,
    )


def _above_the_goal(confirm: Confirmation, name: str, plan: Plan, goal_mg_l: float) -> list[Notice]:
    for_taste = Confirmation(confirm.today, Bounds(chlorine_max_mg_l=goal_mg_l), confirm.taps)
    names = [node for each in for_taste(plan.verdict.run, stretches=()).breaches for node in each.names]
    text = f"{name}: fresher water takes chlorine above the goal for taste, {goal_mg_l:g} mg/L, or further so, at "
    return flagged("chlorine-harmed", names, text + "{count}: {names}. Lower the dose.", "source_chlorine_mg_l")


def _headline(present: dict[str, Any], kept: dict[str, Any], dropped: dict[str, Any]) -> str:
    if not kept["pipes_changed"] + dropped["pipes_changed"]:
        return (
            f"No smaller pipe was found that keeps the limits, so pipe volume stays at {present['volume_m3']:,.1f} m³."
        )
    return (
        f"Pipe volume can fall from {present['volume_m3']:,.1f} m³ to {kept['volume_m3']:,.1f} m³ "
        f"({kept['volume_share']:.0%}) with fire flow, and to {dropped['volume_m3']:,.1f} m³ "
        f"({dropped['volume_share']:.0%}) without."
    )


def _holding(confirm: Confirmation, plan: Plan, row: dict[str, Any], present: dict[str, Any]) -> str:
    before, after = (run.hydraulic_figures(confirm.taps) for run in (confirm.today, plan.verdict.run))
    water = (
        f"{words} is {row[key]:{form}} {unit} (today {present[key]:{form}}). "
        for key, words, form, unit in (
            ("mean_age_h", "Mean water age", ".1f", "h"),
            ("min_chlorine_mg_l", "The lowest chlorine", ".2f", "mg/L"),
        )
        if np.isfinite(row[key] + present[key])
    )
    return (
        f"{row['plan']}: the least pressure is {after['min_pressure']:.1f} m (today {before['min_pressure']:.1f}) "
        f"and the greatest velocity {after['velocity']:.2f} m/s (today {before['velocity']:.2f}). "
        + "".join(water)
        + confirm.sentence(plan.verdict)
    )


def _resized_file(network: Network, diameter_m: Floats) -> tuple[bytes, list[Notice]]:
    editor, links, rows = InpEditor(network), network.links, {}
    for name, *cells in editor.rows("PIPES"):
        link = links.index.get(name)
        if link is not None and diameter_m[link] != links.diameter_m[link]:
            # EPANET lets a row stop before its length or diameter.
            length = cells[2] if len(cells) > 2 else row_text(links.length_m[link] / network.units.length_m)
            size = row_text(diameter_m[link] / network.units.diameter_m)
            rows[name] = " ".join([*map(quoted, (name, *cells[:2])), length, size, *cells[4:]])
    editor.put("PIPES", rows, lambda tokens: tokens[0])
    data, repairs = editor.encoded()
    return data, [note("file-repaired", each) for each in repairs]
