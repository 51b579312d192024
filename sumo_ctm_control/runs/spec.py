"""Everything that decides the outcome of one run, in either engine."""

from dataclasses import dataclass

from sumo_ctm_control.control.protocol import MeteringLaw
from sumo_ctm_control.corridor import Corridor, Plan, Window

DEFAULT_WARM_UP_S = 900


@dataclass(frozen=True)
class RunSpec:
    """One run. Specs with the same `seed` and `run` share arrivals, drivers and capacity path."""

    corridor: Corridor
    plan: Plan
    window: Window
    """What is measured."""
    seed: int = 0
    run: int = 0
    law: str | MeteringLaw = "alinea"
    warm_up_s: int = DEFAULT_WARM_UP_S
    """A multiple of 5 minutes. The road starts empty this long before the window."""
    dead_loops: tuple[str, ...] = ()
    """Ramps whose mainline loops read zero throughout: a fault to stress a plan with."""

    @property
    def simulated(self) -> Window:
        """The window with its warm-up, which goes back no further than midnight."""
        return Window(max(0, self.window.start_s - self.warm_up_s), self.window.end_s)
