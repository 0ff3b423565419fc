"""The user's own network file, changed just enough for EPANET to give the chlorine of a run."""

from dataclasses import replace

import numpy as np

from wq_trace.hydraulics.schedule import Schedule, pattern_length_s, patterns_in_use, schedule_of
from wq_trace.hydraulics.simulator import with_demand_settings
from wq_trace.hydraulics.supply import possible_sources
from wq_trace.network.inp.editing import InpEditor, pattern_rows, row_text, starts_with
from wq_trace.network.inp.quality import bulk_factor, wall_factor
from wq_trace.network.model import NONE, Floats, LinkKind, Network, NodeKind, SourceKind
from wq_trace.network.units import HOUR_S
from wq_trace.report.one_rate_law import Conversion, with_one_bulk_term
from wq_trace.settings import Settings
from wq_trace.simulation.modes import duration_s, wanted_step_s, with_mode
from wq_trace.simulation.sources import SourceWater
from wq_trace.simulation.substance import chlorine_quality
from wq_trace.wording import count_of, some_of

_NEXT_TO_NOTHING_MG_L = 1e-9  # at zero, EPANET's reservoirs keep their last value


def edited_for_epanet(network: Network, settings: Settings, settling_s: int = 0) -> tuple[InpEditor, list[str]]:
    """The file, and notes on where EPANET will still differ from `run(network, study=settings)`.

    That of a steady or settled run lasts at least `settling_s`, for EPANET to reach that state.
    """
    settings = with_mode(network, settings)
    water, editor = SourceWater(network, settings), InpEditor(network)
    water.check()
    decay, on_the_law = with_one_bulk_term(network, settings)
    conversion = Conversion(network, settings, decay)
    stated = replace(network, quality=chlorine_quality(network, settings))
    notes = [
        *on_the_law,
        *_set_operation(editor, network, settings, 0 if settings.mode == "dynamic" else settling_s),
        *_set_substance(editor, water),
        *_set_bulk(editor, stated, conversion),
        *_set_wall(editor, stated, conversion),
        *_set_sources(editor, water),
        *_differences(water),
    ]
    return editor, notes


def without_rates(network: Network, settings: Settings) -> InpEditor:
    """The file of a dynamic run, as far as it is known before the fit."""
    water, editor = SourceWater(network, settings), InpEditor(network)
    _set_operation(editor, network, settings, 0)
    _set_substance(editor, water)
    _set_sources(editor, water)
    return editor


def _set_operation(editor: InpEditor, network: Network, settings: Settings, least_s: int) -> list[str]:
    options = with_demand_settings(network, settings).options
    if options.demand_multiplier != network.options.demand_multiplier:
        editor.set_option("OPTIONS", "DEMAND MULTIPLIER", options.demand_multiplier)
    if options.solver != network.options.solver:
        editor.set_option("OPTIONS", "DEMAND MODEL", "PDA")
    editor.remove("OPTIONS", starts_with("HYDRAULICS USE"))  # a run never takes saved flows
    length_s = max(duration_s(network, settings)[0], least_s)
    if length_s != network.times.duration:
        editor.set_option("TIMES", "DURATION", _clock(length_s))
    if (step_s := wanted_step_s(network, settings)) != network.times.quality_step:
        editor.set_option("TIMES", "QUALITY TIMESTEP", _clock(step_s))
    schedule = schedule_of(network)
    notes = [] if settings.mode == "steady" else _repeat_timetables(editor, network, schedule, length_s)
    notes += _set_patterns(editor, network, schedule.length_s, settings.mode == "settled")
    if network.times.duration == 0 and settings.hours is None:
        notes.append(f"EPANET needs a duration to model chlorine, so it is set to {length_s / HOUR_S:g} hours.")
    elif least_s > network.times.duration:
        notes.append(f"The duration is now {length_s / HOUR_S:g} hours, for the first water to leave the sites.")
    return notes


def _repeat_timetables(editor: InpEditor, network: Network, schedule: Schedule, length_s: int) -> list[str]:
    """A run repeats a link's timetable, where EPANET needs each control written out."""
    rows = []
    for table in schedule.timetables:
        last_s = max(
            each.value
            for each in network.controls
            if each.enabled and each.trigger == "time" and each.link == table.link
        )
        rows += [
            row_text("LINK", network.links.ids[table.link], action, "AT", "TIME", _clock(start_s + at_s))
            for start_s in range(0, length_s, table.period_s)
            for at_s, action in table.events
            if last_s < start_s + at_s < length_s
        ]
    editor.append("CONTROLS", rows)
    return ["The timed controls are repeated to the end of the run."] * bool(rows)


def _set_patterns(editor: InpEditor, network: Network, turn_s: int, is_settled: bool) -> list[str]:
    """EPANET would slip by a pattern's closing value, and by one that does not fit a settled run's cycle."""
    step_s = network.times.pattern_step
    count, first, fitted = turn_s // step_s, network.times.pattern_start // step_s, {}
    for pattern in patterns_in_use(network):
        values = np.array(pattern.multipliers)
        if is_settled and turn_s % step_s == 0 and turn_s % pattern_length_s(network, pattern):
            fitted[pattern.id] = np.roll(values[(first + np.arange(count)) % len(values)], first)
        elif pattern.was_closed and network.text:
            fitted[pattern.id] = values
    editor.remove("PATTERNS", lambda tokens: tokens[0] in fitted)
    editor.append("PATTERNS", (row for name, values in fitted.items() for row in pattern_rows(name, values)))
    return [f"These patterns are rewritten to repeat as they do in the fit: {some_of(list(fitted))}."] * bool(fitted)


def _clock(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02}" + (f":{seconds % 60:02}" if seconds % 60 else "")


def _set_bulk(editor: InpEditor, network: Network, conversion: Conversion) -> list[str]:
    """EPANET has one order for pipes, one for tanks, and one limiting potential for both."""
    quality, links, unit, decay = network.quality, network.links, network.quality.file_unit_mg_l, conversion.decay
    pipes, tanks = np.flatnonzero(links.kind == LinkKind.PIPE), len(links) + np.arange(len(network.tanks))
    rate, reacts = decay.bulk_per_day.copy(), decay.bulk_per_day != 0
    reacts[: len(links)] &= links.kind == LinkKind.PIPE
    limit = _commonest(decay.limit_mg_l[reacts], quality.limit_mg_l)
    pipe_order = _commonest(decay.bulk_order[pipes][reacts[pipes]], quality.bulk_order)
    tank_order = _commonest(decay.bulk_order[tanks][reacts[tanks]], quality.tank_order)
    order = np.repeat([pipe_order, tank_order], [len(links), len(tanks)])
    odd = np.flatnonzero(reacts & ((decay.bulk_order != order) | (decay.limit_mg_l != limit)))
    for vessel in odd.tolist():
        rate[vessel] = conversion.bulk(vessel, order[vessel], limit)

    in_file = np.concatenate([quality.bulk_per_day[pipes], quality.tank_bulk_per_day])
    same_law = (pipe_order, tank_order, limit) == (quality.bulk_order, quality.tank_order, quality.limit_mg_l)
    if not same_law or not np.array_equal(rate[np.concatenate([pipes, tanks])], in_file):
        in_pipes, in_tanks = rate[pipes] / bulk_factor(pipe_order, unit), rate[tanks] / bulk_factor(tank_order, unit)
        usual = _commonest(in_pipes, 0.0)
        editor.set_option("REACTIONS", "ORDER BULK", pipe_order, default=1)
        editor.set_option("REACTIONS", "ORDER TANK", tank_order, default=1)
        editor.set_option("REACTIONS", "LIMITING POTENTIAL", limit / unit, default=0)
        editor.set_option("REACTIONS", "GLOBAL BULK", usual, default=0)
        _set_exceptions(editor, "BULK", [links.ids[pipe] for pipe in pipes], in_pipes, usual)
        _set_exceptions(editor, "TANK", [network.nodes.ids[tank.node] for tank in network.tanks], in_tanks, usual)
    return _converted("bulk order and limiting potential", f"{len(odd):,} of the pipes and tanks") if len(odd) else []


def _set_wall(editor: InpEditor, network: Network, conversion: Conversion) -> list[str]:
    quality, pipes = network.quality, np.flatnonzero(network.links.kind == LinkKind.PIPE)
    first, zero = conversion.decay.wall_m_per_day[pipes], conversion.decay.wall_mg_m2_day[pipes]
    if first.any() and zero.any():
        order, rate = conversion.wall(pipes)
    else:
        order, rate = 1 if first.any() else 0 if zero.any() else quality.wall_order, first + zero
    if order != quality.wall_order or not np.array_equal(rate, quality.wall_per_day[pipes]):
        values = rate / wall_factor(order, quality.file_unit_mg_l, network.units)
        usual = _commonest(values, 0.0)
        editor.set_option("REACTIONS", "ORDER WALL", order, default=1)
        editor.set_option("REACTIONS", "GLOBAL WALL", usual, default=0)
        editor.set_option("REACTIONS", "ROUGHNESS CORRELATION", 0, default=0)
        _set_exceptions(editor, "WALL", [network.links.ids[pipe] for pipe in pipes], values, usual)
    odd = int(np.count_nonzero(zero if order == 1 else first))
    return _converted("wall order", count_of(odd, "pipe")) if odd else []


def _converted(what: str, where: str) -> list[str]:
    return [
        f"EPANET takes one {what} for the whole network. In {where} the rate was converted to match at "
        "the mean chlorine and flow, so EPANET's chlorine is only approximate there and downstream."
    ]


def _commonest(values: Floats, otherwise: float) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()]) if len(values) else otherwise


def _set_exceptions(editor: InpEditor, word: str, ids: list[str], values: Floats, usual: float) -> None:
    """Leave one row for each pipe or tank that departs from the global value."""
    rows = {name: row_text(word, name, value) for name, value in zip(ids, values, strict=True) if value != usual}
    is_kind = starts_with(word)
    editor.remove("REACTIONS", lambda tokens: is_kind(tokens) and (len(tokens) != 3 or tokens[1] not in rows))
    editor.put("REACTIONS", rows, lambda tokens: tokens[1] if is_kind(tokens) else None)


def _set_substance(editor: InpEditor, water: SourceWater) -> list[str]:
    """Make the file model chlorine, in its own unit, without what was meant for something else."""
    quality = water.network.quality
    # EPANET takes a name such as "Tracer" for the keyword that it begins with.
    is_misread = quality.substance.upper().startswith(("NONE", "AGE", "TRACE"))
    if quality.kind != "chemical" or not water.reads_file or is_misread:
        editor.set_option("OPTIONS", "QUALITY", f"Chlorine {'mg/L' if quality.file_unit_mg_l == 1 else 'ug/L'}")
    if water.reads_file:
        return []
    is_chemical = quality.kind == "chemical"
    if is_chemical:
        editor.set_option("OPTIONS", "DIFFUSIVITY", 1, default=1)
    sections = [section for section in ("QUALITY", "SOURCES", *["REACTIONS"] * is_chemical) if editor.rows(section)]
    for section in sections:
        editor.remove(section)
    named, meant = ", ".join(f"[{each}]" for each in sections), quality.substance if is_chemical else quality.kind
    return [f"The rows of {named} were for {meant}, and are now comments."] if sections else []


def _set_sources(editor: InpEditor, water: SourceWater) -> list[str]:
    network, unit, notes = water.network, water.network.quality.file_unit_mg_l, []
    in_file, at_start, taken = water.file_sources, water.initial_chlorine(), {each.id for each in network.patterns}
    initial: dict[str, str] = {}
    sources: dict[str, str] = {}
    dropped, boosted, stepped = set(), [], []

    def new_pattern(values_mg_l: Floats) -> str:
        name = next(name for number in range(1, len(taken) + 2) if (name := f"Chlorine{number}") not in taken)
        taken.add(name)
        editor.append("PATTERNS", pattern_rows(name, values_mg_l / unit))
        return name

    for node in possible_sources(network).tolist():
        name, kind, source = network.nodes.ids[node], network.nodes.kind[node], in_file.get(node)
        is_store = kind == NodeKind.TANK and water.settings.mode != "steady"
        held = water.own(node).chlorine_mg_l if is_store else water.held_chlorine(node)
        series = _series_by_pattern_step(water, node) if kind != NodeKind.TANK else None
        if held is not None and kind != NodeKind.JUNCTION and held != at_start[node]:
            initial[name] = row_text(name, held / unit)
        if kind == NodeKind.TANK:
            continue
        if held is None and series is None:
            if kind == NodeKind.RESERVOIR and source and source.kind == SourceKind.SETPOINT:
                # EPANET's set-point oscillates at a reservoir, where a run holds it.
                if source.pattern == NONE:
                    sources[name] = row_text(name, "CONCEN", max(source.strength, at_start[node]) / unit)
                else:
                    wanted = source.strength * np.array(network.patterns[source.pattern].multipliers)
                    pattern = new_pattern(np.maximum(wanted, at_start[node]) * (wanted > 0))
                    sources[name] = row_text(name, "CONCEN", 1, pattern)
        elif kind == NodeKind.JUNCTION and source and source.kind != SourceKind.CONCEN:
            boosted.append(name)
        elif series is not None:
            sources[name] = row_text(name, "CONCEN", 1, new_pattern(series))
            stepped.append(name)
        elif kind == NodeKind.RESERVOIR:
            dropped.add(name)
        elif held is not None and not (source and source.strength == held and source.pattern == NONE):
            sources[name] = row_text(name, "CONCEN", held / unit)

    sources |= {name: row_text(name, "SETPOINT", value / unit) for name, value in water.settings.boosters.items()}
    if any(len(tokens) > 2 for tokens in editor.rows("QUALITY")):  # a later range of nodes would outrank a row
        editor.remove("QUALITY", lambda tokens: len(tokens) == 2 and tokens[0] in initial)
    editor.put("QUALITY", initial, lambda tokens: tokens[0] if len(tokens) == 2 else None)
    editor.remove("SOURCES", lambda tokens: tokens[0] in dropped)
    editor.put("SOURCES", sources, lambda tokens: tokens[0])
    if boosted:
        notes.append(
            f"EPANET allows one source at a node. The booster at {some_of(boosted)} stays, "
            "so the inflow there brings no chlorine of its own."
        )
    if stepped:
        notes.append(
            f"The chlorine series at {some_of(stepped)} is a source pattern, "
            f"with one value every {network.times.pattern_step / 60:g} minutes."
        )
    return notes


def _series_by_pattern_step(water: SourceWater, node: int) -> Floats | None:
    series, times = water.own(node).chlorine_series, water.network.times
    if not series or water.settings.mode != "dynamic":
        return None
    count = (duration_s(water.network, water.settings)[0] + times.pattern_start) // times.pattern_step + 1
    middle_h = ((np.arange(count) + 0.5) * times.pattern_step - times.pattern_start) / HOUR_S
    hours, values = np.array(sorted(series)).T
    return np.maximum(np.interp(middle_h, hours, values), _NEXT_TO_NOTHING_MG_L)


def _differences(water: SourceWater) -> list[str]:
    network, mode, notes = water.network, water.settings.mode, []
    if mode == "steady":
        notes.append(
            "These results are for steady flow. EPANET follows the file's patterns and tanks from its initial "
            "quality, so it agrees only where flows are constant, once the first water has been replaced."
        )
    elif mode == "settled":
        notes.append(
            "These results are for the settled state. EPANET starts from the file's initial quality, so read "
            "its last cycle, and lengthen its duration until that is like the one before."
        )
    if products := ["THM"] * water.wants_thm + ["HAA5"] * (water.settings.haa5_yield_ug_mg is not None):
        notes.append(f"EPANET follows one substance, so the file models chlorine and not {' or '.join(products)}.")
    if valves := [network.links.ids[link] for link in np.flatnonzero(network.links.check_valve)]:
        notes.append(
            f"In EPANET a pipe with a check valve ({some_of(valves)}) holds no water and loses no chlorine, "
            "so its chlorine is higher downstream."
        )
    if spaced := [name for name in (*network.nodes.ids, *network.links.ids) if " " in name]:
        notes.append(f"EPANET may refuse ids that hold a space ({some_of(spaced)}). If it does, rename them.")
    return notes
