"""What a meter is told, and what it remembers.

SUMO runs hold these as objects. The CTM holds them as NumPy records with the same fields, so
every field is a plain float, int or bool.
"""

from dataclasses import dataclass

from sumo_ctm_control.control.protocol import CONTROL_PERIOD_S
from sumo_ctm_control.corridor.clock import HOUR_S

PERIOD_H = CONTROL_PERIOD_S / HOUR_S


@dataclass(frozen=True)
class Setting:
    """One entry during one period of a plan."""

    metered: bool
    min_vph: float
    max_vph: float
    fixed_vph: float
    """The rate of the `fixed` law, and the safe rate while the loops have failed."""
    target_occupancy: float
    storage_veh: float
    """Infinite where there is no limit."""
    max_wait_s: float
    """Infinite where there is no limit."""


@dataclass
class Meter:
    """One entry's meter. The engine writes the first four fields after each control period."""

    occupancy: float = 0.0
    arrival_vph: float = 0.0
    queue_veh: float = 0.0
    longest_wait_s: float = 0.0

    running: bool = False
    rate_vph: float = 0.0
    periods: int = 0
    """Control periods since it was switched on."""
    mean_arrival_vph: float = 0.0
    last_occupancy: float = 0.0
    last_arrival_vph: float = 0.0
    last_queue_veh: float = 0.0
    needs_help: bool = False
    """It leads a HERO cluster."""

    silent_periods: int = 0
    unseen_veh: float = 0.0
    """What the ramp has released since the loops last saw anything."""
    frozen_periods: int = 0
    """Periods in which the ramp's traffic changed, since the loops' reading last did."""
    failed: bool = False
    fallback_s: float = 0.0
