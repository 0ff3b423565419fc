"""Keep a schedule's timed controls and rules coming round. EPANET fires each only once."""

import numpy as np

from wq_trace.hydraulics.schedule import Schedule, system_clauses
from wq_trace.hydraulics.toolkit import Toolkit
from wq_trace.network.model import Flags, Network
from wq_trace.network.units import HOUR_S

_NEVER_S = 2**31 - 2**20


class Timers:
    """With `as_filed`, what the file times once, after its own duration, happens if the run gets that far."""

    def __init__(self, solver: Toolkit, network: Network, schedule: Schedule, omitted: Flags, as_filed: bool) -> None:
        self._solver, self._rule_step_s = solver, network.times.rule_step
        periods = {(table.link, time): table.period_s for table in schedule.timetables for time, _ in table.events}
        timed = [each for each in schedule.controls if each.trigger == "time"]
        timed = [each for each in timed if not omitted[network.links.start[each.link]]]
        self._due_s = np.array([each.value for each in timed], dtype=np.int64)
        self._period_s = [periods.get((each.link, round(each.value)), 0) for each in timed]
        once = {control.link for control in schedule.one_offs}
        is_one_off = np.array([each.link in once for each in timed], dtype=bool)
        if not as_filed and network.times.duration:
            self._due_s[is_one_off & (self._due_s > network.times.duration)] = _NEVER_S
        self.last_one_off_s = int(self._due_s[is_one_off & (self._due_s < _NEVER_S)].max(initial=0))
        self._rule_period_s, self._rules_from_s, self._origin_s = schedule.rule_period_s, 0, 0
        times = (float(each.words[2]) * HOUR_S for rule in network.rules for each in system_clauses(rule, "TIME"))
        # Rules are tried at the end of each rule step, so a period's first instant is met in the period before.
        self._lead_s = 0 if self._rule_period_s in times else min(self._rule_step_s, self._rule_period_s // 2)
        self._repeated_up_to_s = self._rule_period_s if as_filed else np.inf  # A later time is met once.
        self.restart_clock(0)

    def restart_clock(self, now_s: int) -> None:
        """EPANET's clock reads 0 at `now_s`."""
        self._origin_s = now_s
        for timer in range(len(self._due_s)):
            self._set(timer)
        if self._rule_period_s:
            self._solver.shift_rule_times(self._rules_from_s - now_s, self._repeated_up_to_s)

    def wind(self, now_s: int) -> int:
        """Once `now_s` is solved, set what has fired for its next time. Returns the longest step that may follow."""
        for timer in np.flatnonzero(self._due_s <= now_s).tolist() if len(self._due_s) else ():
            period_s = self._period_s[timer]
            self._due_s[timer] = self._due_s[timer] + period_s if period_s else _NEVER_S
            self._set(timer)
        if not self._rule_period_s:
            return _NEVER_S
        if now_s >= self._rules_from_s + self._rule_period_s - self._lead_s:
            self._rules_from_s += self._rule_period_s
            self._solver.shift_rule_times(self._rules_from_s - self._origin_s, self._repeated_up_to_s)
        return self._rules_from_s + self._rule_period_s - self._lead_s - now_s

    def _set(self, timer: int) -> None:
        seconds = self._due_s[timer] - self._origin_s
        self._solver.set_timer(timer, seconds if seconds >= 0 else _NEVER_S)
