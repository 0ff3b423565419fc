"""What each node wants, and what it gets under EPANET's pressure-driven demand."""

from dataclasses import dataclass, replace

import numpy as np

from wq_trace.display_units import PRESSURE, amount
from wq_trace.errors import InputError
from wq_trace.hydraulics.flows import Flows
from wq_trace.hydraulics.steady import steady_flows
from wq_trace.hydraulics.supply import demands_m3_s, islands
from wq_trace.network.model import Floats, Network
from wq_trace.network.units import FOOT_M
from wq_trace.notices import Notice, note
from wq_trace.settings import Settings

_PSI_PER_M = 0.4333 / FOOT_M
_DEFAULT_REQUIRED_M = 15.0


@dataclass(frozen=True, eq=False)
class Delivery:
    flows: Flows
    delivered_m3_s: Floats  # to customers: no inflows, emitters or leaks
    notices: tuple[Notice, ...] = ()


def pressure_units_per_m(network: Network) -> float:
    psi = _PSI_PER_M * network.options.specific_gravity
    unit = network.options.solver.get("PRESSURE", "PSI" if network.units.is_us else "METERS")
    return {"PSI": psi, "KPA": 6.895 * psi, "BAR": 0.068948 * psi, "FEET": 1 / FOOT_M}.get(unit.upper(), 1.0)


def with_pressure_limits(network: Network, minimum_m: float | None, required_m: float | None) -> tuple[Network, Notice]:
    """Switch pressure-driven demand on, and say with which limits. One not given is the file's, else a default."""
    solver, per_m = dict(network.options.solver), pressure_units_per_m(network)
    own = {name: solver.pop(f"{name} PRESSURE", None) for name in ("MINIMUM", "REQUIRED")}
    if solver.get("DEMAND MODEL") != "PDA":
        own = dict.fromkeys(own)  # EPANET's editor saves 0 and 0.1 in every file, whether or not they are used
    if minimum_m is None:
        minimum_m = float(own["MINIMUM"] or 0) / per_m
    if required_m is None:
        required_m = _DEFAULT_REQUIRED_M if own["REQUIRED"] is None else float(own["REQUIRED"]) / per_m
    if not (0 <= minimum_m < required_m <= 1000 and (required_m - minimum_m) * per_m >= 0.1 - 1e-12):
        raise InputError(
            f"The minimum pressure is {minimum_m:g} m and the required {required_m:g} m. The minimum must be 0 "
            f"or more, and the required pressure at least {0.1 / per_m:.2g} m above it and at most 1,000 m.",
            "minimum_pressure",
            "required_pressure",
            code="bad-setting",
        )
    solver |= {
        "DEMAND MODEL": "PDA",
        "MINIMUM PRESSURE": f"{minimum_m * per_m:.15g}",
        "REQUIRED PRESSURE": f"{required_m * per_m + 1e-9:.15g}",
    }
    limits = note(
        "pressure-limits",
        f"By EPANET's pressure-driven demand, a node gets nothing at {amount(minimum_m, PRESSURE, '.4g')} of pressure "
        f"and all it wants from {amount(required_m, PRESSURE, '.4g')}.",
        "minimum_pressure",
        "required_pressure",
    )
    return replace(network, options=replace(network.options, solver=solver)), limits


def epanet_delivery(network: Network, settings: Settings) -> Delivery:
    wanted = demands_m3_s(network, settings.at_hour, settings.demand_factor).clip(0)
    flows, notices = steady_flows(network, settings.model_copy(update={"solver": "epanet"}), pressures=False)
    delivered = (wanted - (0.0 if flows.shortfall_m3_s is None else flows.shortfall_m3_s[0])).clip(0, wanted)
    # Nodes behind closed links have no pressure, not a low one.
    cut_off, _ = islands(network, ~network.links.closed | (flows.flow_m3_s[0] != 0))
    delivered[cut_off], flows.demand_m3_s[0, cut_off], flows.pressure_m[0, cut_off] = 0, 0, np.nan
    flows.flow_m3_s[0, cut_off[network.links.start]] = 0
    return Delivery(flows, delivered, (*notices,))
