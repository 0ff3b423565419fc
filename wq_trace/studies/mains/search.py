"""Least-cost diameters for a main, after Ogita."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, brentq, milp

from wq_trace.network.builder import NetworkBuilder
from wq_trace.network.model import Floats, Network
from wq_trace.settings import Settings
from wq_trace.simulation.result import Result
from wq_trace.simulation.running import simulate
from wq_trace.studies.mains.file import Main, PumpPrices

EVEN, GRAVITY, PUMPED, STOCK = "Gravity, one gradient", "Gravity", "Pumped", ", stock sizes"
# EPANET's Hazen-Williams law, so that a model of the sized main loses the same head.
_FLOW_POWER, _DIAMETER_POWER = 1.852, 4.871
_FACTOR = 4.727 * 0.3048 ** (_DIAMETER_POWER - 3 * _FLOW_POWER)
_WATER_KN_M3 = 9.80665
_HOURS_A_YEAR = 8760
_SEARCH_S = 20
FASTEST_M_S = 3.0
BELOW_DELIVERY_M = 1.0  # The nodes are, so that rounding cannot look like negative pressure.


@dataclass(frozen=True, eq=False)
class Sizing:
    diameters_m: Floats
    pump_head_m: float = 0.0
    proven_cheapest: bool = True


def alternatives_for(main: Main) -> dict[str, Sizing]:
    """Those that can carry the flow."""
    found: dict[str, Sizing | None] = {}
    if main.fall_m > 0:
        found[EVEN] = gravity_main(main, main.fall_m, exponent=0)
        found[GRAVITY] = gravity_main(main, main.fall_m)
        found[GRAVITY + STOCK] = in_stock_sizes(main) if main.stock_mm else None
    if main.pump is not None:
        pumped = {
            PUMPED: pumped_main(main, main.pump, main.fall_m),
            PUMPED + STOCK: in_stock_sizes(main, main.pump) if main.stock_mm else None,
        }
        found |= {label: each for label, each in pumped.items() if each and each.pump_head_m > 0}
    return {label: each for label, each in found.items() if each}


def cheapest(main: Main, alternatives: dict[str, Sizing], safe: Collection[str] = ()) -> str:
    """Of those in stock sizes, if there are any, and then of those that are `safe`, if there are any."""
    in_stock = [label for label in alternatives if label.endswith(STOCK)]
    buildable = in_stock or [label for label in alternatives if label != EVEN]
    return min(buildable, key=lambda label: (label not in safe, costs(main, alternatives[label])["yearly_cost"]))


def head_losses_m(main: Main, diameters_m: Floats) -> Floats:
    carried = (main.flows_m3_s / main.hazen_williams_c) ** _FLOW_POWER
    return _FACTOR * main.lengths_m * carried / diameters_m**_DIAMETER_POWER


def least_diameters_m(main: Main) -> Floats:
    """Those at which each reach runs at the greatest velocity."""
    return np.sqrt(4 * main.flows_m3_s / (np.pi * FASTEST_M_S))


def laying_costs(main: Main, diameters_m: Floats) -> Floats:
    return main.lengths_m * (main.pipe.gamma + main.pipe.alpha * diameters_m**main.pipe.beta)


def _kw_per_m(main: Main, pump: PumpPrices) -> float:
    """One pump at the start lifts all the water that enters there."""
    return _WATER_KN_M3 * main.flow_l_s / 1000 / (pump.efficiency_percent / 100)


def _yearly_cost_per_m(main: Main, pump: PumpPrices) -> float:
    per_kw = pump.price_per_kw * main.yearly_share(pump) + pump.energy_price_per_kwh * _HOURS_A_YEAR
    return per_kw * _kw_per_m(main, pump)


def costs(main: Main, sizing: Sizing) -> dict[str, float]:
    pipe = float(laying_costs(main, sizing.diameters_m).sum())
    kw = station = yearly_station = energy = 0.0
    if main.pump is not None and sizing.pump_head_m > 0:
        kw = _kw_per_m(main, main.pump) * sizing.pump_head_m
        station = main.pump.station_price + main.pump.price_per_kw * kw
        yearly_station = station * main.yearly_share(main.pump)
        energy = kw * _HOURS_A_YEAR * main.pump.energy_price_per_kwh
    return {
        "yearly_cost": pipe * main.yearly_share(main.pipe) + yearly_station + energy,
        "pipe_price": pipe,
        "pump_price": station,
        "yearly_energy_cost": energy,
        "pump_kilowatts": kw,
    }


def gradient_exponent(main: Main) -> float:
    """At least cost, each reach's gradient is proportional to its flow to this power."""
    return _FLOW_POWER * main.pipe.beta / (main.pipe.beta + _DIAMETER_POWER)


def gravity_main(main: Main, fall_m: float, exponent: float | None = None) -> Sizing:
    """Share the fall so that gradients go as flow to the `exponent`: by default the cheapest, and 0 for one
    gradient.
    """
    weights = main.lengths_m * main.flows_m3_s ** (gradient_exponent(main) if exponent is None else exponent)
    most_m, capped = head_losses_m(main, least_diameters_m(main)), np.zeros(len(weights), dtype=bool)
    losses_m = fall_m * weights / weights.sum()
    while (losses_m > most_m).any():  # The fall that a reach cannot use without running too fast goes to the others.
        capped |= losses_m > most_m
        losses_m = most_m.copy()
        losses_m[~capped] = (fall_m - most_m[capped].sum()) * weights[~capped] / weights[~capped].sum()
    return Sizing((head_losses_m(main, np.ones(len(weights))) / losses_m) ** (1 / _DIAMETER_POWER))


def pumped_main(main: Main, pump: PumpPrices, fall_m: float) -> Sizing:
    """Widen each reach until the head saved no longer pays for it. A head of 0 or less means that no pump is needed."""
    pipe = main.pipe
    saved = _DIAMETER_POWER * _yearly_cost_per_m(main, pump) * head_losses_m(main, np.ones(len(main.reach)))
    spent = pipe.beta * pipe.alpha * main.yearly_share(pipe) * main.lengths_m
    diameters_m = np.maximum((saved / spent) ** (1 / (pipe.beta + _DIAMETER_POWER)), least_diameters_m(main))
    return Sizing(diameters_m, float(head_losses_m(main, diameters_m).sum()) - fall_m)


def critical_fall_m(main: Main, pump: PumpPrices) -> float:
    """The fall below which pumping is cheaper. Without a station to pay for, it is the pumped main's own head loss."""

    def gravity_dearer_by(fall_m: float) -> float:
        gravity, pumped = costs(main, gravity_main(main, fall_m)), costs(main, pumped_main(main, pump, fall_m))
        return gravity["yearly_cost"] - pumped["yearly_cost"]

    loss_m = pumped_main(main, pump, 0).pump_head_m
    least_m, most_m = loss_m * 1e-12, loss_m * (1 - 1e-9)
    if pump.station_price == 0 or gravity_dearer_by(most_m) >= 0:
        return loss_m
    return float(brentq(gravity_dearer_by, least_m, most_m)) if gravity_dearer_by(least_m) > 0 else 0.0


def in_stock_sizes(main: Main, pump: PumpPrices | None = None) -> Sizing | None:
    """The cheapest stock size for each reach. None if all run too fast or, without a pump, lose too much."""
    stock_m, count = np.unique(main.stock_mm) / 1000, len(main.reach)
    losses_m = head_losses_m(main, stock_m[:, None]).T
    yearly = laying_costs(main, stock_m[:, None]).T * main.yearly_share(main.pipe)
    is_wide = stock_m >= least_diameters_m(main)[:, None]
    if not is_wide[:, -1].all():
        return None
    if pump is not None:
        costs_a_year = np.where(is_wide, yearly + _yearly_cost_per_m(main, pump) * losses_m, np.inf)
        diameters_m = stock_m[np.argmin(costs_a_year, axis=1)]
        return Sizing(diameters_m, float(head_losses_m(main, diameters_m).sum()) - main.fall_m)
    if losses_m[:, -1].sum() > main.fall_m:
        return None
    # Rounding each reach up overspends: head left over in one reach may let another round down.
    parts = (losses_m / main.fall_m).ravel()
    one_each = LinearConstraint(np.kron(np.eye(count), np.ones(len(stock_m))), 1, 1)
    for margin in (0, 1e-5):  # the solver may overstep a limit by its tolerance
        found = milp(
            (yearly / yearly.mean()).ravel() * 1e3,
            integrality=np.ones(parts.size),
            bounds=Bounds(0, (parts <= 1) & is_wide.ravel()),
            constraints=[one_each, LinearConstraint(parts.clip(max=2), ub=1 - margin)],
            options={"mip_rel_gap": 1e-7, "time_limit": _SEARCH_S},
        )
        if found.x is not None:
            diameters_m = stock_m[found.x.reshape(count, -1).argmax(axis=1)]
            if head_losses_m(main, diameters_m).sum() <= main.fall_m:
                return Sizing(diameters_m, proven_cheapest=bool(found.success))
    return Sizing(np.full(count, stock_m[-1]), proven_cheapest=False)


def main_network(main: Main, sized: Sizing, name: str = "main") -> Network:
    """Node `start`, then a node at the end of each reach, by its number. Heads are above the delivery level."""
    builder = NetworkBuilder(name)
    builder.add_reservoir("start", head_m=main.fall_m + sized.pump_head_m)
    flows_l_s = main.flows_m3_s * 1000
    drawn_l_s = flows_l_s - np.append(flows_l_s[1:], 0)
    for number, (length_m, diameter_m, drawn) in enumerate(
        zip(main.lengths_m, sized.diameters_m, drawn_l_s, strict=True), 1
    ):
        builder.add_junction(str(number), elevation_m=-BELOW_DELIVERY_M, demand_l_s=drawn)
        builder.add_pipe(
            str(number),
            str(number - 1) if number > 1 else "start",
            str(number),
            length_m=length_m,
            diameter_mm=diameter_m * 1000,
            roughness=main.hazen_williams_c,
        )
    return builder.build()


def water_in(main: Main, alternatives: dict[str, Sizing], name: str, settings: Settings) -> dict[str, Result]:
    return {label: simulate(main_network(main, sized, name), settings) for label, sized in alternatives.items()}


def heads_m(main: Main, sized: Sizing) -> Floats:
    lost_m = np.cumsum([0, *head_losses_m(main, sized.diameters_m)])
    return np.round(main.fall_m + sized.pump_head_m - lost_m, 9) + 0.0
