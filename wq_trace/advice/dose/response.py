"""Each node's lowest and highest chlorine for any doses, with as few sweeps as the decay law allows."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from wq_trace.answers.baseline import Baseline
from wq_trace.network.model import Floats, SourceKind
from wq_trace.settings import Settings
from wq_trace.simulation.chemistry import QualitySetup
from wq_trace.simulation.tally import wet_vertices

Doses = Mapping[str, float]
_MOST_SWEEPS, _MOST_VALUES = 12, 4e7


class DoseResponse:
    """First-order chlorine is linear in its sources, unless a set-point acts. Then a sweep a group serves every dose.

    The sources of a group always get the same dose.
    """

    def __init__(
        self, baseline: Baseline, settings_of: Callable[[Doses], Settings], groups: Sequence[Sequence[str]]
    ) -> None:
        self._baseline, self._settings_of, self._groups = baseline, settings_of, groups
        self._nothing = {name: 0.0 for group in groups for name in group}
        self._known: dict[tuple[float, ...], tuple[Floats, Floats]] = {}
        graph, setup = baseline.graph, QualitySetup(baseline.network, settings_of(self._nothing))
        feeds = setup.water.feeds(graph.flows)
        boosting = feeds.booster_strength.any(axis=0)
        self._has_other_chlorine = boosting.any() or feeds.chlorine[:, feeds.source_slot[baseline.source_nodes]].any()
        self.is_proportional = setup.decay.is_first_order and not self._has_other_chlorine
        self._is_linear = (
            setup.decay.is_first_order
            and SourceKind.SETPOINT not in feeds.booster_kind[boosting]
            and (len(groups) == 1 or len(groups) <= min(_MOST_SWEEPS, _MOST_VALUES / graph.at.size))
        )

    def extremes(self, doses: Doses) -> tuple[Floats, Floats]:
        key = tuple(doses[group[0]] for group in self._groups)
        if key not in self._known:
            self._known[key] = self._added_up(key) if self._is_linear else self._swept(doses)
        return self._known[key]

    def _swept(self, doses: Doses) -> tuple[Floats, Floats]:
        low, high = self._baseline.extremes(self._settings_of(doses))
        return low, high[:, 0]

    def _added_up(self, doses: Sequence[float]) -> tuple[Floats, Floats]:
        undosed, units = self._parts
        values = np.tensordot(doses, units, 1) + undosed
        dry = np.where(self._baseline.wetted, 0.0, np.nan)
        return values.min(axis=0) + dry, values.max(axis=0) + dry

    @cached_property
    def _parts(self) -> tuple[Floats | float, Floats]:
        """The chlorine [step, node] with no dose, and what 1 mg/L at each group adds."""
        graph = self._baseline.graph
        at = graph.at[:1] if graph.flows.is_steady else wet_vertices(graph)[1:]

        def chlorine(dosed: Sequence[str]) -> Floats:
            settings = self._settings_of(self._nothing | dict.fromkeys(dosed, 1.0))
            return self._baseline.sweeper.reacting(settings)[at, 0]

        undosed = chlorine([]) if self._has_other_chlorine else 0.0
        units = np.array([chlorine(group) - undosed for group in self._groups])
        if self.is_proportional and len(units) == 1:  # The worst times are then the same at any dose.
            units = np.stack([units.min(axis=1), units.max(axis=1)], axis=1)
        return undosed, units
