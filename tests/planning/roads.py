"""The roads of the worked values."""

from sumo_ctm_control import Cell, Corridor, Entry, Mode, load_corridor


def cell(name, capacity_vph=6954, entry=None, **more):
    diagram = {"length_km": 1.0, "lanes": 4, "free_flow_kph": 100, "wave_kph": 20}
    return Cell(name=name, capacity_vph=capacity_vph, entry=entry, **diagram, **more)


def entry(name, demand_vph, capacity_vph=2000, **more):
    return Entry(name=name, capacity_vph=capacity_vph, demand_vph=demand_vph, **more)


def with_hotspot(*cells):
    """The cell named "merge" switches between its own capacity and 5968 veh/h."""
    return Corridor(name="road", cells=cells, modes=load_corridor("azusa-merge").modes)


def merge(mainline_vph, ramp_vph, upstream_vph=6954, *, capacity_drop=0.0, **ramp):
    return with_hotspot(
        cell("upstream", upstream_vph, entry("mainline", mainline_vph, upstream_vph)),
        cell("merge", entry=entry("ramp", ramp_vph, **ramp), capacity_drop=capacity_drop),
    )


def with_demand(corridor, *demands_vph):
    pairs = zip(corridor.cells, demands_vph, strict=True)
    return corridor.replace(
        cells=[c.replace(entry=c.entry.replace(demand_vph=d)) for c, d in pairs]
    )


def i605(mainline_vph, ramp_vph):
    return with_demand(load_corridor("i605-two-cell"), mainline_vph, ramp_vph)


def steady(corridor):
    return corridor.replace(modes=[Mode(name="nominal")])


def peaked(quiet_vph, peak_vph):
    """A day with its peak from 16:00 to 18:00."""
    return tuple(peak_vph if 16 <= hour < 18 else quiet_vph for hour in range(24))
