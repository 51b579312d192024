"""A plan: which ramps are metered and how much demand is admitted, and when."""

import itertools
from typing import Literal, Self

from pydantic import Field, model_validator

from sumo_ctm_control.corridor.fields import (
    ClockWindow,
    Flow,
    Name,
    Occupancy,
    Positive,
    Record,
    refuse_repeats,
)
from sumo_ctm_control.corridor.road import Corridor
from sumo_ctm_control.errors import InputError, suggest

LawName = Literal["alinea", "pi-alinea", "hero", "fixed", "ideal"]


class Period(Record):
    """A static setting. Outside its window no ramp is metered and no demand is rejected."""

    window: ClockWindow | None = None
    """None means at all times."""
    metered: tuple[Name, ...] = ()
    admitted_vph: dict[Name, Flow] = Field(default_factory=dict)
    """The mean over the window. An entry that is left out is admitted in full."""
    target_occupancy: dict[Name, Occupancy] = Field(default_factory=dict)
    """Set-points by ramp. The default is the critical occupancy of the ramp's cell."""
    fixed_rate_vph: dict[Name, Flow] = Field(default_factory=dict)
    """Rates by ramp, for the `fixed` law and for a meter whose loops have failed."""
    max_wait_s: Positive | None = None
    """Every meter speeds up to keep waits under this, or under its own limit if that is lower."""

    @model_validator(mode="after")
    def _check_metered(self) -> Self:
        refuse_repeats("metered ramp", self.metered)
        return self


class Plan(Period):
    """One static setting, or a day of several in `periods`."""

    format: Literal[1] = 1
    law: LawName | None = None
    """The law that the plan was made for. A run may ask for another."""
    periods: tuple[Period, ...] = Field(default=(), max_length=48)

    @property
    def schedule(self) -> tuple[Period, ...]:
        """The static settings, whether there is one or several."""
        return self.periods or (self,)

    def period_at(self, time_s: float) -> Period | None:
        """The setting in force at a time."""
        in_force = (p for p in self.schedule if p.window is None or p.window.covers(time_s))
        return next(in_force, None)

    @property
    def ever_metered(self) -> frozenset[str]:
        return frozenset(name for period in self.schedule for name in period.metered)

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        for key in Period.model_fields if self.periods else ():
            if getattr(self, key):
                raise ValueError(f"{key} belongs inside each of the periods, not beside them")
        windows = [period.window for period in self.periods if period.window]
        if len(windows) < len(self.periods):
            raise ValueError("periods: each needs a window")
        for first, second in itertools.combinations(windows, 2):
            if first.covers(second.start_s) or second.covers(first.start_s):
                raise ValueError(f"periods: {first} and {second} overlap")
        return self


def check_plan(plan: Plan, corridor: Corridor, source: str = "plan") -> None:
    """Refuse a plan that names an entry that the corridor lacks or cannot meter."""
    entries = corridor.entries
    for period in plan.schedule:
        for key in ("metered", "admitted_vph", "target_occupancy", "fixed_rate_vph"):
            for name in getattr(period, key):
                if name not in entries:
                    raise InputError(
                        f"{source}: {key}: {corridor.name} has no entry {name!r}; "
                        f"{suggest(name, entries)}"
                    )
        for name in period.metered:
            if name not in corridor.meterable_ramps:
                is_mainline = corridor.entry_cells[name] == 0
                cause = "it is the mainline" if is_mainline else "it has meterable = false"
                raise InputError(f"{source}: metered: {name!r} cannot be metered: {cause}")
