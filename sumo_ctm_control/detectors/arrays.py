"""Arithmetic on arrays with gaps. Where nothing is known the result is NaN, with no warning."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def ratio(above: Any, below: Any) -> Floats:
    """The quotient, and NaN where the divisor is not positive."""
    return np.asarray(above / np.where(below > 0, below, np.nan), dtype=float)


def known_mean(values: Floats, axis: int = 0) -> Floats:
    return ratio(np.nansum(values, axis=axis), np.isfinite(values).sum(axis=axis))


def known_quantile(values: Floats, share: float, axis: int) -> Floats:
    """Like `nanquantile`, but quick."""
    if values.shape[axis] == 0:
        return known_mean(values, axis)
    ordered = np.sort(values, axis=axis)
    rank = share * (np.isfinite(values).sum(axis=axis, keepdims=True) - 1).clip(min=0)
    low, high = (
        np.take_along_axis(ordered, f(rank).astype(int), axis) for f in (np.floor, np.ceil)
    )
    return np.asarray((low + (high - low) * (rank % 1)).squeeze(axis))


def known_median(values: Floats, axis: int = 0) -> Floats:
    return known_quantile(values, 0.5, axis)
