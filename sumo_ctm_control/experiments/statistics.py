"""95 % intervals for a mean over runs, and for the change between paired runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

CONFIDENCE = 0.95
ROUNDING_NOISE = 1e-6
"""A figure this small, in any of the metrics' units, is zero."""


@dataclass(frozen=True)
class Estimate:
    """A mean over runs, with its 95 % interval."""

    mean: float
    low: float
    high: float
    runs: int

    @property
    def has_interval(self) -> bool:
        """False after a single run. `low` and `high` then only repeat the mean."""
        return self.runs > 1

    @property
    def is_clear(self) -> bool:
        """For a change: whether its interval is known and excludes zero."""
        return self.has_interval and (self.low > ROUNDING_NOISE or self.high < -ROUNDING_NOISE)

    def as_dict(self) -> dict[str, float]:
        return {"mean": self.mean, "low": self.low, "high": self.high}


def estimate_mean(values: Sequence[float], *, least: float = -math.inf) -> Estimate:
    """The mean of independent runs. The interval stops at `least`, which no run can go under."""
    from scipy.special import stdtrit

    sample = np.asarray(values, dtype=np.float64)
    runs, mean = len(sample), float(sample.mean())
    if np.ptp(sample) <= ROUNDING_NOISE:
        return Estimate(mean, mean, mean, runs)
    reach = float(stdtrit(runs - 1, (1 + CONFIDENCE) / 2) * sample.std(ddof=1) / math.sqrt(runs))
    return Estimate(mean, max(mean - reach, min(least, mean)), mean + reach, runs)


def estimate_change(values: Sequence[float], baseline: Sequence[float]) -> Estimate:
    """The mean of `values` less `baseline`, run by run."""
    return estimate_mean([value - base for value, base in zip(values, baseline, strict=True)])


def estimate_change_pct(values: Sequence[float], baseline: Sequence[float]) -> Estimate | None:
    """The same change in per cent of the baseline's mean. None where that is zero."""
    base = float(np.mean(baseline))
    if base <= ROUNDING_NOISE:
        return None
    change = estimate_change(values, baseline)
    mean, low, high = (100 * value / base for value in (change.mean, change.low, change.high))
    return Estimate(mean, low, high, change.runs)
