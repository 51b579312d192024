"""Synthetic corridors that stretch the page: long ones, and ones with awkward names."""

import math

from sumo_ctm_control import Plan
from tests.ctm.roads import cell, entry, road, two_modes

HOSTILE = ("<script>alert(1)</script>", "=1+1", 'a"b&c', "Peñón", r"_$\frac$ 日本", "x" * 200)
STREETS = ("Huntington Dr", "Myrtle Ave", "Mountain Ave", "Buena Vista St", "Irwindale Ave")


def peaked(peak_vph):
    """A day with its peak at 17:00."""
    return [peak_vph * (0.3 + 0.7 * math.exp(-(((n / 4 - 17) / 3) ** 2))) for n in range(96)]


def long_road(cells):
    """A ramp and an exit in every other cell, and a hotspot in the last but one."""
    row = [cell("start", entry=entry("mainline", peaked(4900), 6000))]
    for index in range(1, cells):
        street = f"{STREETS[index // 2 % len(STREETS)]} {index}"
        ramp = entry(f"{street} on", peaked(700), storage_veh=40) if index % 2 else None
        length_km = 0.4 + 0.3 * (index % 3)
        row.append(cell(street, length_km=length_km, entry=ramp, exit_share=0.0 if ramp else 0.125))
    return road(*row, modes=two_modes(row[-2].name, 4700))


def many_strategies(corridor, count):
    ramps = corridor.meterable_ramps
    plans = {"none": Plan(), "all": Plan(metered=ramps)}
    plans["plans/throttled.toml"] = Plan(metered=ramps[-2:], admitted_vph={ramps[-1]: 300})
    plans |= {f"every {step}": Plan(metered=ramps[::step]) for step in range(2, count)}
    return dict(list(plans.items())[:count])


def named_road(names):
    """A cell and a ramp of each name."""
    ramps = [cell(name, entry=entry(name, 250, storage_veh=30)) for name in names]
    start = cell("start", entry=entry("mainline", 4000, 6000))
    return road(start, *ramps, modes=two_modes(names[-1], 4500)).replace(name=names[0])
