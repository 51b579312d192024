"""What a metering law sees, and what it must answer."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

CONTROL_PERIOD_S = 30
"""How often the rates are set. Field practice is 30 to 60 s."""


@dataclass(frozen=True)
class MeterReading:
    """One ramp at the end of a control period."""

    ramp: str
    time_s: float
    """Seconds from midnight."""
    occupancy: float
    """Of the mainline loops past the merge over the period, from 0 to 1."""
    target_occupancy: float
    applied_vph: float
    """The rate that the meter ran at over the period, after limits and overrides."""
    arrival_vph: float
    """What joined the ramp over the period."""
    queue_veh: float
    min_vph: float
    max_vph: float


@runtime_checkable
class MeteringLaw(Protocol):
    """A user's own law. One object serves all ramps of a run, and each run gets a fresh copy."""

    def next_rate_vph(self, reading: MeterReading) -> float:
        """The rate for the next period. Limits and the queue override are applied afterwards."""
