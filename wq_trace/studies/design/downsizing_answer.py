"""Smaller pipes with and without fire flow, and what each does to the water."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wq_trace.answers.answer import Answer, MapView
from wq_trace.answers.effects import change_maps, quality_figures
from wq_trace.answers.executor import Workers, failure_warnings
from wq_trace.network.inp.editing import InpEditor, row_text
from wq_trace.network.inp.syntax import quoted
from wq_trace.network.model import Flags, Floats, Network
from wq_trace.settings import Settings
from wq_trace.simulation.result import Result
from wq_trace.studies.design.answer import chlorine_range, fire_note, water_quality
from wq_trace.studies.design.criteria import Criteria
from wq_trace.studies.design.downsizing_search import smaller_diameters
from wq_trace.studies.design.fire import plan_fires
from wq_trace.studies.design.loads import design_loads, solved
from wq_trace.wording import count_of, some_of

_CHLORINE_NOISE_MG_L = 0.005


def propose_sizes(network: Network, criteria: Criteria, settings: Settings, workers: Workers) -> Answer:
    loads = design_loads(network, criteria, settings.demand_factor)
    fires, links, ids = plan_fires(loads, criteria), network.links, network.nodes.ids
    before, quality_warnings = water_quality(network, criteria, settings)
    outcomes = fires.run(workers)
    warnings = [*failure_warnings([f"fire at {ids[node]}" for node in fires.nodes], outcomes), *loads.warnings]
    warnings += quality_warnings
    was_low, was_high = chlorine_range(before, len(ids))
    floor = np.minimum(criteria.min_chlorine_mg_l, was_low - _CHLORINE_NOISE_MG_L)
    ceiling = np.maximum(criteria.max_chlorine_mg_l, was_high + _CHLORINE_NOISE_MG_L)
    runs = {links.diameter_m.tobytes(): (before, quality_warnings)}

    def quality_with(diameter_m: Floats) -> tuple[Result | None, list[str]]:
        if (key := diameter_m.tobytes()) not in runs:
            if len(runs) > 3:
                del runs[list(runs)[1]]
            runs[key] = water_quality(replace(network, links=replace(links, diameter_m=diameter_m)), criteria, settings)
        return runs[key]

    def losing_chlorine(diameter_m: Floats) -> Flags:
        return loads.served & (chlorine_range(quality_with(diameter_m)[0], len(ids))[0] < floor)

    with_fire, without_fire = smaller_diameters(network, loads, criteria, fires, outcomes, workers, losing_chlorine)
    plans = {"Present": links.diameter_m, "With fire flow": with_fire, "Without fire flow": without_fire}
    rows: list[dict[str, Any]] = []
    quality, maps, files = [], [], {}
    for name, diameter_m in plans.items():
        sized, result = replace(links, diameter_m=diameter_m), before
        if name != "Present":
            result, found = quality_with(diameter_m)
            files[name.lower().replace(" ", "_") + ".inp"], notes = _resized_file(network, diameter_m)
            warnings += notes + [f"{name}: {warning}" for warning in found if warning not in quality_warnings]
            change_mm = 1000 * (diameter_m - links.diameter_m)
            maps.append(MapView(f"{name}: change in diameter (mm)", None, change_mm, "change", least_change=1))
            maps += change_maps(before, result, name) if before and result else []
        low, high = chlorine_range(result, len(ids))
        for worse, side in ((low < floor, "below its minimum"), (high > ceiling, "above its maximum")):
            if names := [ids[node] for node in np.flatnonzero(worse & loads.served)]:
                warnings.append(
                    f"{name}: chlorine goes {side}, or further so, at {count_of(len(names), 'node')}: "
                    f"{some_of(names)}. Try another dose with --source-chlorine, or keep pipes with --keep-pipe."
                )
        pressure = solved(replace(loads.peak_hour, links=replace(loads.peak_hour.links, diameter_m=diameter_m)))[0]
        burnt = outcomes if name == "Present" else fires.run(workers, diameter_m)
        figures = quality_figures(result) if result else {}
        quality.append({"plan": name, **figures})
        rows.append(
            {
                "plan": name,
                "pipes_changed": int((diameter_m != links.diameter_m).sum()),
                "volume_m3": float(sized.volume_m3.sum()),
                "volume_share": float(sized.volume_m3.sum() / links.volume_m3.sum()),
                "min_pressure_mpa": float(pressure[loads.served].min() / loads.metres_an_mpa),
                "fires_failing": sum(each.value is None or len(each.value.short_nodes) > 0 for each in burnt),
                **{key: figures.get(key, np.nan) for key in ("mean_age_h", "min_chlorine_mg_l", "max_thm_ug_l")},
            }
        )
    present, kept, dropped = rows
    if present["fires_failing"]:
        warnings.append(
            f"The present network fails in {count_of(present['fires_failing'], 'fire')}. No pipe that feeds those "
            "may shrink in the plan with fire flow. If they have no hydrant, name the nodes that do with --fire-node."
        )
    if present["min_pressure_mpa"] < criteria.dynamic_mpa:
        warnings.append("The present network already fails on pressure. What fails is held as it is, not put right.")
    points = [*loads.notes, fire_note(criteria)]
    if dropped["fires_failing"] > present["fires_failing"]:
        points.append(
            f"Without fire flow, {dropped['fires_failing']:,} of {count_of(len(fires.nodes), 'fire')} cannot be "
            "supplied. Those places would need another source of water for fires."
        )
    sizes = {name.lower().replace(" ", "_") + "_mm": (1000 * each).round(6) for name, each in plans.items()}
    changed = pd.DataFrame({"pipe": links.ids, "length_m": links.length_m, **sizes})[without_fire != links.diameter_m]
    return Answer(
        "downsize",
        "Downsizing",
        f"Pipe volume can fall from {present['volume_m3']:,.1f} m³ to {kept['volume_m3']:,.1f} m³ "
        f"({kept['volume_share']:.0%}) with fire flow, and to {dropped['volume_m3']:,.1f} m³ "
        f"({dropped['volume_share']:.0%}) without.",
        {
            "criteria": criteria.model_dump(mode="json"),
            "fire_flow_l_s": 1000 * fires.flow_m3_s,
            "plans": [row | figures for row, figures in zip(rows, quality, strict=True)],
        },
        {"plans": pd.DataFrame(rows), "quality": pd.DataFrame(quality), "diameters": changed},
        points,
        warnings,
        {"quality": "Water at the taps in ordinary operation", "diameters": "Pipes that change"},
        maps=maps,
        files=files,
        network=network,
        settings=settings,
    )


def _resized_file(network: Network, diameter_m: Floats) -> tuple[bytes, list[str]]:
    editor, links, rows = InpEditor(network), network.links, {}
    for name, *cells in editor.rows("PIPES"):
        link = links.index.get(name)
        if link is not None and diameter_m[link] != links.diameter_m[link]:
            # EPANET lets a row stop before its length or diameter.
            length = cells[2] if len(cells) > 2 else row_text(links.length_m[link] / network.units.length_m)
            size = row_text(diameter_m[link] / network.units.diameter_m)
            rows[name] = " ".join([*map(quoted, (name, *cells[:2])), length, size, *cells[4:]])
    editor.put("PIPES", rows, lambda tokens: tokens[0])
    return editor.encoded()
