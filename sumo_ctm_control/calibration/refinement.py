"""Adjust a corridor, within the error of its data, until the model's mean day has the observed jam.

A queue is the running sum of a small difference between demand and capacity, so an error of 2 %
in the counts can double it or remove it. Speeds show the queue itself. Discharges stay as measured.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sumo_ctm_control.calibration.capacity import LEAST_DAYS
from sumo_ctm_control.calibration.knobs import Knobs, change_exits
from sumo_ctm_control.calibration.road_model import RoadModel
from sumo_ctm_control.calibration.series import PER_DAY, PER_HOUR, Floats, block_mean, known_mean
from sumo_ctm_control.corridor import INTERVAL_S, Corridor, Plan, Window
from sumo_ctm_control.ctm.engine import Simulation, draw_capacity_path
from sumo_ctm_control.ctm.road import CapacityPath, Road
from sumo_ctm_control.progress import Progress
from sumo_ctm_control.runs.spec import RunSpec

TUNING_SEED = 1_000_003
"""Far from the small seeds that results are reported with."""
_PATHS = 256
_SAMPLED_PATHS = 16
_ROUNDS = 8
_BLOCK = PER_HOUR // 2
_MOST_DEVIATIONS = 4.0
_PROBE = 0.3
_DROP_SHARES = (1.0, 0.8, 0.6, 0.4)
_DROP_ERROR = 0.01
_MODEL_ERROR = 0.04
_QUEUE_ERROR_VEH = 300.0


@dataclass(frozen=True)
class Refinement:
    corridor: Corridor
    error_before: float
    """The mean relative error of half-hourly travel time, over the hours that were refined."""
    error_after: float
    largest_change: float
    """Of the flow that comes towards a bottleneck, as a share."""


def refine(model: RoadModel, progress: Progress) -> Refinement | None:
    """By Gauss-Newton steps. None if the road has no queue to match."""
    cells = [bottleneck.cell for bottleneck in model.bottlenecks]
    travel_s = model.survey.observed.travel_time_s(model.edges_km)

    def measure() -> tuple[Knobs, _Misfit]:
        corridor = model.corridor()
        knobs = Knobs(corridor, cells, known_mean(travel_s))
        return knobs, _Misfit(corridor, knobs, travel_s, model.entry_queue_veh)

    if not Knobs(model.corridor(), cells, known_mean(travel_s)).intervals.size:
        return None
    knobs, misfit = measure()
    error_before = misfit.travel_time_error(np.zeros(len(knobs)))
    _narrow_drops(model, lambda: float((measure()[1].centre_on(np.zeros(len(knobs))) ** 2).sum()))
    knobs, misfit = measure()
    setting = np.zeros(len(knobs))
    for done in range(_ROUNDS):
        progress("refining with the model", done / _ROUNDS)
        errors = misfit.centre_on(setting)
        probes = setting + _PROBE * np.eye(len(knobs))
        slopes = np.column_stack([misfit(probe) - errors for probe in probes]) / _PROBE
        step = np.linalg.lstsq(slopes, -errors, rcond=None)[0]
        trials = (setting + np.outer([1, 0.5, 0.2], step)).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
        best, trial = min(((misfit(each), each) for each in trials), key=lambda t: t[0] @ t[0])
        gain = errors @ errors - best @ best
        if gain > 0:
            setting = trial
        if gain <= 0.02 * errors @ errors:
            break
    return Refinement(
        knobs.apply(setting),
        error_before,
        misfit.travel_time_error(setting),
        float(np.abs(knobs.flow_changes(setting)).max()),
    )


def _narrow_drops(model: RoadModel, misfit: Callable[[], float]) -> None:
    """Lower the flow at which each bottleneck breaks down, and keep what its queue discharges.

    A real day's peak sets the drop off. The mean day is smoother, and may slip under that peak.
    """
    for cell, measured in [(each.cell, each.chain.drop) for each in model.bottlenecks]:
        best, least_cost = measured, np.inf
        for drop in (round(measured * share, 3) for share in _DROP_SHARES if measured):
            model.set_drop(cell, drop)
            cost = misfit() + ((measured - drop) / _DROP_ERROR) ** 2
            if cost >= least_cost:
                break
            best, least_cost = drop, cost
        model.set_drop(cell, best)


class _Misfit:
    """Errors in standard deviations: of travel times, of the entry's queue and of the knobs."""

    def __init__(
        self, corridor: Corridor, knobs: Knobs, travel_s: Floats, queue_veh: Floats
    ) -> None:
        self._knobs = knobs
        start = max(int(knobs.intervals[0]) // _BLOCK - 1, 0) * _BLOCK
        end = min((int(knobs.intervals[-1]) // _BLOCK + 4) * _BLOCK, PER_DAY)
        self._span = slice(start, end)
        window = Window(start * INTERVAL_S, end * INTERVAL_S)
        runs = range(_PATHS if len(corridor.modes) > 1 else 1)
        specs = [RunSpec(corridor, Plan(), window, TUNING_SEED, run, warm_up_s=0) for run in runs]
        self._inputs = Simulation(specs[0])
        self._paths = [draw_capacity_path(spec) for spec in specs]
        # A column for each stretch, and a last one for the whole road.
        self._sums = np.column_stack([knobs.stretches, np.ones(len(corridor.cells))])
        by_day_s = block_mean(travel_s[:, self._span] @ self._sums, _BLOCK, axis=1)
        self._target_s = known_mean(by_day_s)
        variance = known_mean((by_day_s / self._target_s - 1) ** 2)
        self._error = np.sqrt(_MODEL_ERROR**2 + variance / len(by_day_s))
        self._error[:, :-1] *= np.sqrt(self._sums.shape[1])
        self._spread = np.sqrt(variance[:, -1]) if len(by_day_s) >= LEAST_DAYS else np.inf
        self._queue_veh = block_mean(queue_veh[self._span], _BLOCK)
        self._sample = self._paths
        self._correction: Floats | float = 0.0

    def centre_on(self, setting: Floats) -> Floats:
        """The errors over all paths. Until the next call, a few paths tell how they change."""
        travel_s, queue_veh = self._simulate(setting, self._paths)
        size = min(_SAMPLED_PATHS, len(self._paths))
        middles = ((np.arange(size) + 0.5) * len(self._paths) / size).astype(int)
        sample = np.argsort(travel_s.sum(axis=(1, 2)), kind="stable")[middles]
        self._sample = [self._paths[index] for index in sample]
        errors = self._errors(setting, travel_s, queue_veh)
        self._correction = errors - self._errors(setting, travel_s[sample], queue_veh[sample])
        return errors

    def __call__(self, setting: Floats) -> Floats:
        return self._errors(setting, *self._simulate(setting, self._sample)) + self._correction

    def travel_time_error(self, setting: Floats) -> float:
        travel_s = self._simulate(setting, self._paths)[0].mean(axis=0)
        return float(known_mean(np.abs(travel_s / self._target_s - 1)[:, -1]))

    def _errors(self, setting: Floats, travel_s: Floats, queue_veh: Floats) -> Floats:
        travel_errors = np.log(travel_s.mean(axis=0) / self._target_s) / self._error
        queue_errors = (queue_veh.mean(axis=0) - self._queue_veh) / _QUEUE_ERROR_VEH
        # Runs must not match the mean by jamming far more on some days, and not at all on others.
        spread = travel_s[..., -1].std(axis=0) / self._target_s[:, -1]
        spread_errors = (spread - self._spread).clip(min=0) / self._error[:, -1]
        errors = [travel_errors.ravel(), spread_errors, queue_errors, setting]
        return np.nan_to_num(np.concatenate(errors))

    def _simulate(self, setting: Floats, paths: list[CapacityPath]) -> tuple[Floats, Floats]:
        """By path and half hour: the travel time of each stretch, and the entry's queue."""
        changes = self._knobs.flow_changes(setting)[self._span]
        demand_vph = self._inputs.demand_vph.copy()
        demand_vph[:, 0] *= 1 + changes[:, 0]
        exit_share = change_exits(self._inputs.exit_share, changes[:, 1:])
        road = Road(self._knobs.repack(setting))
        travel_s, queue_veh = [], []
        for path in paths:
            run = road.run(demand_vph, exit_share, path)
            pace = 1 / run.cells.speed_kph.clip(min=1.0)
            travel_s.append(3600 * pace * self._knobs.length_km @ self._sums)
            queue_veh.append(run.entries["queue_veh"][:, 0].copy())
        return block_mean(np.array(travel_s), _BLOCK, 1), block_mean(np.array(queue_veh), _BLOCK, 1)
