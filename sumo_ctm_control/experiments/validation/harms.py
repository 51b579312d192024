"""The four harms that a plan can do, from paired runs of either engine."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean

import numpy as np

from sumo_ctm_control.corridor.clock import HOUR_S, mean_over
from sumo_ctm_control.experiments.statistics import estimate_change
from sumo_ctm_control.experiments.validation.case import metered_in_window
from sumo_ctm_control.experiments.validation.checks import ValidationCheck, judge, worst
from sumo_ctm_control.experiments.validation.limits import (
    DEFAULT_WAIT_S,
    SPARE_REJECTED_PCT,
    WAIT_ALLOWANCE,
    Limits,
)
from sumo_ctm_control.planning.bounds import upper_bound_vph
from sumo_ctm_control.planning.steady import SteadyRoad
from sumo_ctm_control.runs.metrics import Metrics
from sumo_ctm_control.runs.spec import RunSpec

WAIT_PERCENTILE = 95
"""Of the runs' longest waits. It is the longest of all up to 20 runs, and then stops growing."""


@dataclass(frozen=True)
class Harms:
    """A metered ramp answers for its whole queue, and any other for what the plan adds to it.

    Under stress the road itself may fail, so there every ramp answers only for what is added.
    """

    spec: RunSpec
    baseline: Sequence[Metrics]
    planned: Sequence[Metrics]
    limits: Limits
    stressed: bool = False

    def checks(self) -> list[ValidationCheck]:
        return [self._spill(), self._wait(), self._rejected(), self._delay()]

    @cached_property
    def _metered_wait_limits_s(self) -> dict[str, float]:
        def aim_s(wait_s: float) -> float:
            return wait_s if math.isfinite(wait_s) else DEFAULT_WAIT_S

        return {
            name: max(aim_s(setting.max_wait_s) for setting in settings)
            for name, settings in metered_in_window(self.spec).items()
        }

    @cached_property
    def _trips(self) -> float:
        window = self.spec.window
        demand_vph = sum(
            mean_over(e.demand_vph, window) for e in self.spec.corridor.entries.values()
        )
        return max(demand_vph * window.duration_s / HOUR_S, 1.0)

    @property
    def _allowance(self) -> float:
        return self.limits.stress_allowance if self.stressed else 1.0

    def _blame(
        self, ramp: str, unit: str, measure: Callable[[Sequence[Metrics]], float]
    ) -> tuple[float, str]:
        """What the plan answers for at a ramp, and the two figures behind it."""
        planned, baseline = measure(self.planned), measure(self.baseline)
        is_whole = ramp in self._metered_wait_limits_s and not self.stressed
        return (
            planned if is_whole else max(0.0, planned - baseline),
            f"{planned:.0f} {unit} with the plan, and {baseline:.0f} {unit} with no metering",
        )

    def _spill(self) -> ValidationCheck:
        def at(ramp: str) -> ValidationCheck:
            share_pct, both = self._blame(
                ramp, "%", lambda runs: 100 * fmean(run.spill_share[ramp] for run in runs)
            )
            return judge(
                "spill",
                share_pct,
                self._allowance * self.limits.max_spill_pct,
                "%",
                f"The chance that {ramp!r} spills past its storage in any 5 minutes is {both}.",
                f"Give {ramp!r} more storage or a faster meter, meter more ramps so that they "
                "share the queue, or leave it unmetered.",
            )

        entries = self.spec.corridor.entries
        found = worst(at(name) for name, entry in entries.items() if entry.storage_veh)
        if found:
            return found
        if not self._metered_wait_limits_s:
            return ValidationCheck("spill", "pass", "No ramp is metered.")
        finding = "The corridor gives no storage for any ramp."
        advice = "Give each ramp's storage_veh."
        return ValidationCheck("spill", "not shown", finding, advice, required=False)

    def _wait(self) -> ValidationCheck:
        def at(ramp: str) -> ValidationCheck:
            def longest_s(runs: Sequence[Metrics]) -> float:
                waits_s = [run.max_wait_s[ramp] for run in runs]
                return float(np.percentile(waits_s, WAIT_PERCENTILE, method="higher"))

            wait_s, both = self._blame(ramp, "s", longest_s)
            limit_s = self.limits.max_wait_s
            if limit_s is None:
                limit_s = WAIT_ALLOWANCE * self._metered_wait_limits_s.get(ramp, DEFAULT_WAIT_S)
            return judge(
                "wait",
                wait_s,
                self._allowance * limit_s,
                "s",
                f"The longest wait at {ramp!r} is {both}.",
                "Set or lower max_wait_s in the plan, so that the meter speeds up; or give "
                f"{ramp!r} a faster meter, or leave it unmetered.",
            )

        ramps = list(self.spec.corridor.entries)[1:]
        return worst(map(at, ramps)) or ValidationCheck("wait", "pass", "The road has no ramp.")

    def _rejected(self) -> ValidationCheck:
        rejected_veh = fmean(run.rejected_veh for run in self.planned)
        road = SteadyRoad.over(self.spec.corridor, self.spec.window)
        excess_vph = float(road.demand_vph.sum()) - upper_bound_vph(road)
        excess_pct = 100 * excess_vph * self.spec.window.duration_s / HOUR_S / self._trips
        limit_pct = self._allowance * SPARE_REJECTED_PCT + excess_pct
        if self.limits.max_rejected_pct is not None:
            limit_pct = self._allowance * self.limits.max_rejected_pct
        finding = f"The plan rejects {rejected_veh:,.0f} of {self._trips:,.0f} trips."
        if excess_pct >= 0.05:
            finding += f" No plan could carry {excess_pct:.1f} % of the demand."
        advice = "Raise admitted_vph, or remove it where the road has room."
        return judge("rejected", 100 * rejected_veh / self._trips, limit_pct, "%", finding, advice)

    def _delay(self) -> ValidationCheck:
        """Against travel time, as a share of the little delay on a light road means nothing."""
        change = estimate_change(
            [run.delay_veh_h for run in self.planned], [run.delay_veh_h for run in self.baseline]
        )
        added_s = change.mean * HOUR_S / self._trips
        travel_s = max(fmean(run.travel_time_s for run in self.baseline), 1.0)
        interval = f" (95 % interval {change.low:+z.1f} to {change.high:+z.1f})"
        check = judge(
            "delay",
            100 * added_s / travel_s,
            self._allowance * self.limits.max_added_delay_pct,
            "%",
            f"Against no metering, delay changes by {change.mean:+z.1f} veh-h"
            f"{interval if change.low < change.high else ''}, or {added_s:+z.1f} s on a trip of "
            f"{travel_s:.0f} s.",
            "Raise the set-points or the fixed rates, or meter fewer ramps: "
            "`sumo-ctm plan --method screen` searches for the least delay.",
        )
        if check.status == "fail" and not change.is_clear and not self.stressed:
            return replace(check, status="not shown", advice="Make more runs: it is not yet clear.")
        return check
