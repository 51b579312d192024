"""Small tools for arrays over the day that have gaps."""

import numpy as np

from sumo_ctm_control.corridor.clock import DAY_S, HOUR_S, INTERVAL_S
from sumo_ctm_control.detectors.arrays import Flags, Floats, known_mean, known_median, ratio

__all__ = [
    "PER_DAY",
    "PER_HOUR",
    "Flags",
    "Floats",
    "block_mean",
    "bridge_gaps",
    "known_mean",
    "known_median",
    "moving_mean",
    "ratio",
    "spells",
]

PER_HOUR = HOUR_S // INTERVAL_S
PER_DAY = DAY_S // INTERVAL_S


def moving_mean(values: Floats, width: int, axis: int = 0) -> Floats:
    """A centred mean of the known values. `width` is odd. Gaps stay gaps."""
    from scipy.ndimage import uniform_filter1d

    known = np.isfinite(values)
    total = uniform_filter1d(np.where(known, values, 0.0), width, axis, mode="constant")
    count = uniform_filter1d(known.astype(float), width, axis, mode="constant")
    return ratio(total, np.where(known, count, 0.0))


def block_mean(values: Floats, size: int, axis: int = 0) -> Floats:
    """The mean of the known values in each `size` intervals."""
    shape = (*values.shape[:axis], -1, size, *values.shape[axis + 1 :])
    return known_mean(values.reshape(shape), axis + 1)


def bridge_gaps(values: Floats, outside: float | None = None) -> Floats:
    """Straight lines across gaps. The ends get `outside`, or else the nearest known value."""
    known = np.flatnonzero(np.isfinite(values))
    if not known.size:
        return values
    return np.interp(np.arange(len(values)), known, values[known], outside, outside)


def spells(flags: Flags) -> list[tuple[int, int]]:
    """The start and the end (exclusive) of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
