"""Timing a ramp's signal so that it releases the rate that the law asks for."""

from typing import Any

from sumo_ctm_control.corridor.clock import HOUR_S
from sumo_ctm_control.corridor.scenario import EntrySite
from sumo_ctm_control.sumo.polling import Poller

YELLOW_S = 3.0
"""A car too close to stop goes on, and is paid for, where a red would make it brake hard."""
START_UP_S = 7.0
"""Credit is saved this long while cars start up. Longer would let platoons through."""


class RampSignal:
    """A credit grows at the rate, and each car that passes costs one. Green needs a whole car.

    Fixed cycles miss the rate by up to a quarter, because they cannot know how many cars pass.
    """

    def __init__(self, connection: Any, poller: Poller, site: EntrySite) -> None:
        self._lights = connection.trafficlight
        self._signal = site.signal
        self._own_program = self._lights.getProgram(site.signal)
        self._own_state = self._lights.getRedYellowGreenState(site.signal)
        self._link_lanes = list(self._lights.getControlledLanes(site.signal))
        self._readers = {lane: poller.lane_vehicles(lane) for lane in site.signal_lanes}
        self._turns = list(site.signal_lanes)
        self._green_until_s = dict.fromkeys(site.signal_lanes, -YELLOW_S)
        self._before_line: dict[str, set[str]] = {}
        self._credit_veh = 1.0
        self._shown: str | None = None

    def meter(self, rate_vph: float, time_s: float, step_s: float) -> None:
        """Set the lights for the next step."""
        before_line = {lane: set(read()) for lane, read in self._readers.items()}
        for lane, vehicles in self._before_line.items():
            if passed := vehicles.difference(*before_line.values()):
                self._credit_veh -= len(passed)
                self._turns.remove(lane)
                self._turns.append(lane)
        self._before_line = before_line
        most_veh = len(self._turns) + rate_vph * START_UP_S / HOUR_S
        self._credit_veh = min(most_veh, self._credit_veh + rate_vph * step_s / HOUR_S)

        # The lanes take turns, but an empty one never holds up the others.
        in_turn = sorted(self._turns, key=lambda lane: not before_line[lane])
        for lane in in_turn[: max(0, int(self._credit_veh))]:
            self._green_until_s[lane] = time_s + step_s
        self._show("".join(self._colour(lane, time_s) for lane in self._link_lanes))

    def open(self) -> None:
        """Show green to every lane."""
        self._before_line, self._credit_veh = {}, 1.0
        self._show("G" * len(self._link_lanes))

    def restore(self) -> None:
        """Hand the signal back to what ran it before."""
        if self._shown is None:
            return
        self._shown = None
        if self._own_program == "online":  # the user's script had set the lights itself
            self._lights.setRedYellowGreenState(self._signal, self._own_state)
        else:
            self._lights.setProgram(self._signal, self._own_program)

    def _colour(self, lane: str, time_s: float) -> str:
        since_green_s = time_s - self._green_until_s.get(lane, float("inf"))
        return "G" if since_green_s < -1e-6 else "y" if since_green_s < YELLOW_S else "r"

    def _show(self, state: str) -> None:
        if state != self._shown:
            self._shown = state
            self._lights.setRedYellowGreenState(self._signal, state)
