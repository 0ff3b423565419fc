"""One pass over a range of vertices. `carry` moves what water merely carries; `react` moves all that reacts."""

from typing import NamedTuple

from wq_trace.compiling import inlined, kernel, prefetch, uintp
from wq_trace.kinetics.decay import Law, first_order, plug_flow, stirred_tank, survival
from wq_trace.kinetics.reactants import BulkRates, Water, after_plug_flow, after_stirred_tank
from wq_trace.kinetics.thm import thm_after, thm_in_stirred_tank
from wq_trace.network.model import NONE, Flags, Floats, Ints, SourceKind
from wq_trace.transport.graph import GIVEN, OUTLET, SOURCE, Clock, Edges, Vertices

# Columns of carried values. The share of each source follows.
AGE, INITIAL_SHARE, FIRST_SHARE = 0, 1, 2
# Columns of reacting values. A sweep has the first few, and then those of its `Species`.
CHLORINE, THM, THMFP, INLET_CHLORINE = 0, 1, 2, 3
FAST, SLOW = -2, -1
# Entries of the chlorine ledger, in grams.
ENTERED, DOSED, REACTED, LEFT = 0, 1, 2, 3
_EDGES_AHEAD = 24
_MASS, _SETPOINT = int(SourceKind.MASS), int(SourceKind.SETPOINT)


class Tracers(NamedTuple):
    source_age_s: Floats  # per node
    share_column: Ints  # per node, or NONE
    timed_column: int  # if not NONE, AGE counts time only for this share of the water


class Rates(NamedTuple):
    """The terms of `Law` for each vessel; `linear` and `transfer` also vary by period."""

    row: Ints  # per vessel: its row in the arrays below
    linear: Floats  # [row, period, (rate, its integral up to the period's start)]
    is_linear: Flags
    is_stirred: Flags  # a mixed tank under steady flow
    bulk: Floats
    order: Floats
    limit: Floats
    wall: Floats
    transfer: Floats  # [row, period]
    in_bulk: Floats  # [row, the terms of `BulkRates`]


class Feeds(NamedTuple):
    """What enters at sources and boosters."""

    source_slot: Ints  # per node
    chlorine: Floats  # [period, slot]
    water: Floats  # [slot, column]: all but the chlorine
    booster_slot: Ints  # per node, or NONE
    booster_kind: Ints
    booster_strength: Floats  # [period, slot]: mg/L, or g/s for MASS


class Linear(NamedTuple):
    """Each column is scale × constant + Σ weight × parent, and no less than scale × least or its own set-point."""

    weight: Floats  # per edge
    constant: Floats  # per vertex
    least: Floats  # per vertex
    scale: Floats  # per column
    row: Ints  # per node: its row of `setpoint`, or NONE
    setpoint: Floats  # [row, column]
    pinned: bool  # A set-point also lowers what is above it.


class Species(NamedTuple):
    """The last columns are HAA5's, if it has one, and then the fast and the slow reactant's, if they have."""

    has_haa5: bool
    has_reactants: bool
    thm_yield_ug_mg: float  # applies where THM has no THMFP column
    haa5_yield_ug_mg: float


class Chemistry(NamedTuple):
    rates: Rates
    feeds: Feeds
    thm_rate_per_s: float
    thm_order: float
    link_count: int
    species: Species | None  # Kernels take it as an argument too, so that None compiles its branches away.


@kernel
def carry(vertices: Vertices, edges: Edges, tracers: Tracers, values: Floats, first: int, last: int) -> None:
    first_edge, parents, shares = vertices.first_edge, edges.parent, edges.share
    columns = values.shape[1]
    # The first share is summed with the age. Where there is none, the initial share stands in for it.
    last_summed = uintp(min(columns - 1, FIRST_SHARE))
    for vertex in range(uintp(first), uintp(last)):
        role = vertices.role[vertex]
        if role == GIVEN:
            continue
        if role == SOURCE:
            node = vertices.node[vertex]
            values[vertex, AGE] = tracers.source_age_s[node]
            for column in range(INITIAL_SHARE, columns):
                values[vertex, column] = 1.0 if column == tracers.share_column[node] else 0.0
            continue
        begin, end = uintp(first_edge[vertex]), uintp(first_edge[vertex + uintp(1)])
        age = initial = first_share = 0.0
        for edge in range(begin, end):
            parent, seconds = uintp(parents[edge]), edges.seconds[edge]
            if tracers.timed_column != NONE:
                seconds *= values[parent, tracers.timed_column]
            age += shares[edge] * (values[parent, AGE] + seconds)
            initial += shares[edge] * values[parent, INITIAL_SHARE]
            first_share += shares[edge] * values[parent, last_summed]
        values[vertex, AGE], values[vertex, INITIAL_SHARE], values[vertex, last_summed] = age, initial, first_share
        if columns > FIRST_SHARE + 1:
            for column in range(uintp(FIRST_SHARE + 1), uintp(columns)):
                values[vertex, column] = 0.0
            for edge in range(begin, end):  # No vertex is its own parent.
                parent, share = uintp(parents[edge]), shares[edge]
                for column in range(uintp(FIRST_SHARE + 1), uintp(columns)):
                    values[vertex, column] += share * values[parent, column]


@inlined
def _law(rates: Rates, row: int, period: int) -> Law:
    transfer = rates.transfer[row, period] if rates.wall[row] != 0 else 0.0
    linear = rates.linear[row, period, 0]
    return Law(linear, rates.bulk[row], rates.order[row], rates.limit[row], rates.wall[row], transfer)


@kernel
def _in_pieces(
    chlorine: float, row: int, decay: float, step: int, entry_step: int, pieces: int, clock: Clock, rates: Rates
) -> tuple[float, float]:
    """What is left depends only on the total decay, but the exposure also on when it happened."""
    pieces = min(pieces, 2 + int(20 * decay))
    exposure = before = 0.0
    then_s = clock.end_s[entry_step]
    for piece in range(pieces + 1):
        now = entry_step + (step - entry_step) * piece // pieces
        period, now_s = clock.period[now], clock.end_s[now]
        integral = rates.linear[row, period, 1] + rates.linear[row, period, 0] * (now_s - clock.period_start_s[period])
        if piece:
            chlorine, more = first_order(chlorine, integral - before, now_s - then_s)
            exposure += more
        before, then_s = integral, now_s
    return chlorine, exposure


@inlined
def along_edge(
    chlorine: float, row: int, seconds: float, step: int, entry_step: int, pieces: int, clock: Clock, rates: Rates
) -> tuple[float, float]:
    """Chlorine after a passage through a vessel, and its exposure on the way, worked out in at most `pieces`."""
    period = clock.period[step]
    entry_period = clock.period[entry_step]
    if rates.is_linear[row]:
        decay = rates.linear[row, period, 0] * seconds
        if entry_period != period:
            decay = rates.linear[row, period, 1] - rates.linear[row, entry_period, 1]
            decay += rates.linear[row, period, 0] * (clock.end_s[step] - clock.period_start_s[period])
            decay -= rates.linear[row, entry_period, 0] * (clock.end_s[entry_step] - clock.period_start_s[entry_period])
            if decay > 0.05 and pieces > 1:
                return _in_pieces(chlorine, row, decay, step, entry_step, pieces, clock, rates)
        return first_order(chlorine, decay, seconds)
    if rates.is_stirred[row]:
        return stirred_tank(chlorine, seconds, _law(rates, row, period))
    exposure, now = 0.0, clock.end_s[entry_step]
    for each in range(entry_period, period + 1):
        spell = seconds if each == period else clock.period_start_s[each + 1] - now
        if spell > 0:
            chlorine, more = plug_flow(chlorine, spell, _law(rates, row, each))
            exposure += more
            seconds -= spell
            now += spell
    return chlorine, exposure


@inlined
def water_along_edge(
    chlorine: float,
    own: Floats,
    row: int,
    seconds: float,
    steps: tuple[int, int],
    clock: Clock,
    rates: Rates,
    species: Species,
) -> Water:
    """As `along_edge`, with the reactants and the chlorine used in the bulk.

    `own` is the row of values that enters, and `steps` are those of its entry and exit.
    """
    entry_step, step = steps
    bulk = BulkRates(rates.in_bulk[row, 0], rates.in_bulk[row, 1], rates.in_bulk[row, 2])
    if species.has_reactants:
        water = Water(chlorine, own[FAST], own[SLOW], 0.0, 0.0)
    elif rates.is_linear[row]:
        chlorine, exposure = along_edge(chlorine, row, seconds, step, entry_step, 16, clock, rates)
        return Water(chlorine, 0.0, 0.0, exposure, bulk.linear * exposure)
    else:
        water = Water(chlorine, 0.0, 0.0, 0.0, 0.0)
    period, now = clock.period[step], clock.end_s[entry_step]
    if rates.is_stirred[row]:
        return after_stirred_tank(water, seconds, _law(rates, row, period), bulk)
    has_wall = rates.wall[row] != 0 or rates.linear[row, period, 0] != bulk.linear  # Only its rate varies by period.
    for each in range(clock.period[entry_step] if has_wall else period, period + 1):
        spell = seconds if each == period else clock.period_start_s[each + 1] - now
        if spell > 0:
            water = after_plug_flow(water, spell, _law(rates, row, each), bulk)
            seconds -= spell
            now += spell
    return water


@inlined
def boost(chlorine: float, vertex: int, vertices: Vertices, clock: Clock, feeds: Feeds) -> float:
    """What a booster adds to the water that leaves its node."""
    slot = feeds.booster_slot[vertices.node[vertex]]
    if slot == NONE or vertices.volume_m3[vertex] <= 0:
        return 0.0
    step = vertices.step[vertex]
    strength = feeds.booster_strength[clock.period[step], slot]
    if feeds.booster_kind[slot] == _SETPOINT:
        return max(strength - chlorine, 0.0)
    if feeds.booster_kind[slot] == _MASS:
        seconds = clock.end_s[step] - clock.end_s[step - 1] if step else 1.0
        return strength * seconds / vertices.volume_m3[vertex]
    return strength


@kernel
def react(
    vertices: Vertices,
    edges: Edges,
    clock: Clock,
    chemistry: Chemistry,
    species: Species | None,
    values: Floats,
    ledger: Floats,
    first: int,
    last: int,
) -> None:
    rates, feeds = chemistry.rates, chemistry.feeds
    own_columns = values.shape[1]
    if species is not None:
        own_columns -= species.has_haa5 + 2 * species.has_reactants
    with_thm, by_inlet = own_columns > THMFP, own_columns > INLET_CHLORINE
    pieces = 16 if with_thm else 1
    has_boosters = len(feeds.booster_kind) > 0
    entered = dosed = reacted = left = 0.0
    for vertex in range(first, last):
        role, step, volume = vertices.role[vertex], vertices.step[vertex], vertices.volume_m3[vertex]
        if role == GIVEN:
            continue
        if role == SOURCE:
            slot = feeds.source_slot[vertices.node[vertex]]
            chlorine = feeds.chlorine[clock.period[step], slot]
            for column in range(values.shape[1]):
                values[vertex, column] = feeds.water[slot, column]
            values[vertex, CHLORINE] = values[vertex, INLET_CHLORINE if by_inlet else CHLORINE] = chlorine
            entered += volume * chlorine
            left += vertices.leaving_m3[vertex] * chlorine
            continue
        chlorine = thm = thmfp = inlet = lost = used = haa5 = fast = slow = 0.0
        for edge in range(vertices.first_edge[vertex], vertices.first_edge[vertex + 1]):
            parent, share, seconds = edges.parent[edge], edges.share[edge], edges.seconds[edge]
            arriving = values[parent, CHLORINE]
            formed = values[parent, THM] if with_thm else 0.0
            if seconds > 0:
                row, entry_step = rates.row[edges.vessel[edge]], vertices.step[parent]
                if species is None:
                    arriving, exposure = along_edge(arriving, row, seconds, step, entry_step, pieces, clock, rates)
                else:
                    steps = entry_step, step
                    after = water_along_edge(arriving, values[parent], row, seconds, steps, clock, rates, species)
                    arriving, exposure = after.chlorine, after.exposure
                    used += share * max(after.used, 0.0)
                    fast, slow = fast + share * after.fast, slow + share * after.slow
                lost += share * (values[parent, CHLORINE] - arriving)
                if by_inlet and edges.vessel[edge] < chemistry.link_count:
                    exposure = values[parent, INLET_CHLORINE] * seconds
                if with_thm:
                    pull = chemistry.thm_rate_per_s * exposure
                    if rates.is_stirred[row]:
                        formed = thm_in_stirred_tank(formed, values[parent, THMFP], pull, chemistry.thm_order)
                    else:
                        formed = thm_after(formed, values[parent, THMFP], pull, chemistry.thm_order)
            chlorine += share * arriving
            if species is not None:
                if species.has_reactants and seconds <= 0:
                    fast += share * values[parent, FAST]
                    slow += share * values[parent, SLOW]
                if species.has_haa5:
                    haa5 += share * values[parent, own_columns]
                if own_columns == THMFP:
                    thm += share * values[parent, THM]
            if with_thm:
                thm += share * formed
                thmfp += share * values[parent, THMFP]
                if by_inlet:
                    inlet += share * values[parent, INLET_CHLORINE]
        if has_boosters and role == OUTLET:
            added = boost(chlorine, vertex, vertices, clock, feeds)
            chlorine += added
            dosed += volume * added
        values[vertex, CHLORINE] = chlorine
        if with_thm:
            values[vertex, THM] = thm
            values[vertex, THMFP] = thmfp
            if by_inlet:
                values[vertex, INLET_CHLORINE] = inlet if vertices.node[vertex] == NONE else chlorine
        if species is not None:
            if species.has_reactants:
                values[vertex, FAST], values[vertex, SLOW] = fast, slow
            if species.has_haa5:
                values[vertex, own_columns] = haa5 + species.haa5_yield_ug_mg * used
            if own_columns == THMFP:
                values[vertex, THM] = thm + species.thm_yield_ug_mg * used
        reacted += volume * lost
        left += vertices.leaving_m3[vertex] * chlorine
    ledger[ENTERED], ledger[DOSED], ledger[REACTED], ledger[LEFT] = entered, dosed, reacted, left


@kernel
def decay_only(
    vertices: Vertices,
    edges: Edges,
    clock: Clock,
    chemistry: Chemistry,
    values: Floats,
    ledger: Floats,
    first: int,
    last: int,
) -> None:
    """`react` for chlorine alone under first-order decay. Three times as quick."""
    linear, row_of, feeds = chemistry.rates.linear, chemistry.rates.row, chemistry.feeds
    has_boosters = len(feeds.booster_kind) > 0
    entered = dosed = reacted = left = 0.0
    for vertex in range(uintp(first), uintp(last)):
        role, volume = vertices.role[vertex], vertices.volume_m3[vertex]
        if role == GIVEN:
            continue
        period = uintp(clock.period[uintp(vertices.step[vertex])])
        chlorine = lost = 0.0
        if role == SOURCE:
            chlorine = feeds.chlorine[period, feeds.source_slot[vertices.node[vertex]]]
            entered += volume * chlorine
        for edge in range(uintp(vertices.first_edge[vertex]), uintp(vertices.first_edge[vertex + uintp(1)])):
            soon = edges.parent[min(edge + uintp(_EDGES_AHEAD), uintp(len(edges.parent) - 1))]
            prefetch(values, soon)
            prefetch(vertices.step, soon)
            parent, seconds = uintp(edges.parent[edge]), edges.seconds[edge]
            arriving = leaving = edges.share[edge] * values[parent, CHLORINE]
            if seconds > 0:
                row, entry_step = uintp(row_of[uintp(edges.vessel[edge])]), uintp(vertices.step[parent])
                entry, entry_s = uintp(clock.period[entry_step]), clock.end_s[entry_step]
                # The time in earlier periods, at their rates in place of this one's. Within one period it is exactly 0.
                earlier = linear[row, period, 1] - linear[row, entry, 1]
                earlier -= linear[row, entry, 0] * (entry_s - clock.period_start_s[entry])
                earlier -= linear[row, period, 0] * (clock.period_start_s[period] - entry_s)
                arriving *= survival(linear[row, period, 0] * seconds + earlier)
            chlorine, lost = chlorine + arriving, lost + (leaving - arriving)
        if has_boosters and role == OUTLET:
            added = boost(chlorine, int(vertex), vertices, clock, feeds)
            chlorine, dosed = chlorine + added, dosed + volume * added
        values[vertex, CHLORINE] = chlorine
        reacted += volume * lost
        left += vertices.leaving_m3[vertex] * chlorine
    ledger[ENTERED], ledger[DOSED], ledger[REACTED], ledger[LEFT] = entered, dosed, reacted, left


@kernel
def superpose(vertices: Vertices, edges: Edges, linear: Linear, values: Floats, first: int, last: int) -> None:
    columns, scale = uintp(values.shape[1]), linear.scale
    for vertex in range(uintp(first), uintp(last)):
        begin, end = uintp(vertices.first_edge[vertex]), uintp(vertices.first_edge[vertex + uintp(1)])
        constant = linear.constant[vertex]
        if columns == 1:  # Kept in a register, the sum is three times as quick.
            total = constant * scale[0]
            for edge in range(begin, end):
                total += linear.weight[edge] * values[uintp(edges.parent[edge]), 0]
            values[vertex, 0] = total
        else:
            own = values[vertex]
            for column in range(columns):
                own[column] = constant * scale[column]
            for edge in range(begin, end):
                theirs, weight = values[uintp(edges.parent[edge])], linear.weight[edge]
                for column in range(columns):
                    own[column] += weight * theirs[column]
        least, row = linear.least[vertex], linear.row[vertices.node[vertex]] if len(linear.setpoint) else NONE
        if (least <= 0 and row == NONE) or vertices.role[vertex] != OUTLET or vertices.volume_m3[vertex] <= 0:
            continue
        for column in range(columns):
            value = max(values[vertex, column], least * scale[column]) if least > 0 else values[vertex, column]
            if row != NONE:
                value = max(0.0 if linear.pinned else value, linear.setpoint[row, column])
            values[vertex, column] = value
