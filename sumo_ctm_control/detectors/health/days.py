"""Which days are ordinary weekdays, and which are weekends, holidays or incident days."""

import numpy as np
import pandas as pd
from pandas.tseries.holiday import USFederalHolidayCalendar

from sumo_ctm_control.detectors.arrays import (
    Flags,
    Floats,
    known_mean,
    known_median,
    known_quantile,
    ratio,
)
from sumo_ctm_control.detectors.health.grid import Grid

_FEWEST_WEEKDAYS = 3
_STANDSTILL_SPEED_SHARE, _STANDSTILL_FLOW_SHARE = 0.35, 0.65
_INCIDENT_MIN = 30
_RARITY = 4
_HOLIDAY_FLOW_SHARE, _HOLIDAY_PEAK_SHARE, _FEDERAL_PEAK_SHARE = 0.75, 0.6, 0.85


def classify_days(grid: Grid) -> pd.DataFrame:
    """Date, kind and reason. A day is judged against the other weekdays, by its sound data."""
    is_weekday = np.asarray(grid.days.day_of_week < 5)
    federal = USFederalHolidayCalendar().holidays(grid.days[0], grid.days[-1], return_name=True)
    columns = grid.is_mainline if grid.is_mainline.any() else ~grid.is_mainline
    flow, speed = grid.flow_vph[..., columns], grid.speed_kph[..., columns]
    usual_vph = known_median(flow[is_weekday], axis=0)
    free_kph = known_quantile(speed.reshape(-1, speed.shape[2]), 0.9, axis=0)
    is_standstill = (speed < _STANDSTILL_SPEED_SHARE * free_kph) & (
        flow < _STANDSTILL_FLOW_SHARE * usual_vph
    )
    standstill_min = np.quantile(is_standstill.sum(axis=1), 0.75, axis=1) * grid.step_s / 60
    day_share, peak_share = _flow_shares(grid, flow, usual_vph, speed < 0.7 * free_kph)

    def classify(day: int) -> tuple[str, str]:
        name = federal.get(grid.days[day])
        if not is_weekday[day]:
            return "weekend", grid.days[day].day_name()
        if is_weekday.sum() < _FEWEST_WEEKDAYS:
            return ("holiday", name) if name else ("weekday", "")
        # Where such jams come every few days they are the road's own capacity modes.
        others = np.delete(standstill_min, day)[np.delete(is_weekday, day)]
        if standstill_min[day] > max(_INCIDENT_MIN, _RARITY * np.quantile(others, 0.75)):
            return "incident", (
                f"a quarter of the stations crawled for {standstill_min[day]:.0f} min or more, "
                f"at under {_STANDSTILL_FLOW_SHARE:.0%} of their usual flow"
            )
        if name and peak_share[day] < _FEDERAL_PEAK_SHARE:
            return "holiday", name
        if day_share[day] < _HOLIDAY_FLOW_SHARE:
            return "holiday", f"only {day_share[day]:.0%} of a usual weekday's traffic"
        if peak_share[day] < _HOLIDAY_PEAK_SHARE:
            return "holiday", f"only {peak_share[day]:.0%} of the usual traffic in a rush hour"
        return "weekday", ""

    rows = [(stamp.date(), *classify(day)) for day, stamp in enumerate(grid.days)]
    return pd.DataFrame(rows, columns=["date", "kind", "reason"])


def _flow_shares(
    grid: Grid, flow: Floats, usual_vph: Floats, is_jammed: Flags
) -> tuple[Floats, Floats]:
    """Each day's flow over the usual: in the busy hours, and in the emptiest two of them."""
    shares = known_median(grid.hourly(ratio(flow, usual_vph)), axis=2)
    typical_vph = np.nan_to_num(known_mean(grid.hourly(usual_vph[None])[0], axis=1))
    # A low flow shows low demand only while nothing holds the traffic back.
    is_held = grid.hourly(is_jammed.astype(float)).max(axis=2) > 0.25
    shares = np.where(is_held, 1.0, shares)[:, typical_vph >= typical_vph.max() / 2]
    lowest = np.sort(shares, axis=1)[:, :2]
    return known_mean(shares, axis=1), known_mean(lowest, axis=1)
