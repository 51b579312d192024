"""Small roads for tests: cells of 1 km, with waves of 100 and 20 km/h."""

from sumo_ctm_control.corridor import Cell, Corridor, Entry, Mode


def entry(name, demand_vph, capacity_vph=2000, **keys):
    return Entry(name=name, demand_vph=demand_vph, capacity_vph=capacity_vph, **keys)


def cell(name, capacity_vph=6000, **keys):
    defaults = {"length_km": 1.0, "lanes": 3, "free_flow_kph": 100, "wave_kph": 20}
    return Cell(name=name, capacity_vph=capacity_vph, **defaults | keys)


def two_modes(cell_name, reduced_vph, down_per_hour=1.0, up_per_hour=1.0):
    return (
        Mode(name="nominal", rates_per_hour={"reduced": down_per_hour}),
        Mode(
            name="reduced",
            capacity_vph={cell_name: reduced_vph},
            rates_per_hour={"nominal": up_per_hour},
        ),
    )


def road(*cells, **keys):
    return Corridor(name="test", cells=cells, **keys)


def merge(mainline_vph, ramp_vph, *, drop=0.0, **ramp_keys):
    """Three cells of 6,000 veh/h, with a ramp into the last."""
    return road(
        cell("start", entry=entry("mainline", mainline_vph, 6000)),
        cell("before"),
        cell("merge", capacity_drop=drop, entry=entry("ramp", ramp_vph, **ramp_keys)),
    )


def hourly(*first_hours_vph):
    """A day's profile that holds its last value."""
    return (*first_hours_vph, *first_hours_vph[-1:] * (24 - len(first_hours_vph)))
