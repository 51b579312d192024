"""Seeded synthetic roads."""

import itertools

import numpy as np

from sumo_ctm_control import Cell, Corridor, Entry, Mode, Plan


def random_road(seed: int, cells: int, hotspots: int, *, last: bool = False) -> Corridor:
    """A road whose demand is near its limit, with a ramp at every cell and exits at half of them.

    The hotspots lie anywhere, or with `last` at the end. Each loses 10 to 30 % of its capacity,
    independently of the others.
    """
    draw = np.random.default_rng(seed)
    weak = range(cells - hotspots, cells) if last else draw.choice(cells, hotspots, replace=False)
    row, load_vph = [], 0.0
    for index in range(cells):
        demand_vph = draw.uniform(200, 1200) if index else draw.uniform(3500, 5500)
        load_vph += demand_vph
        headroom = draw.uniform(1.05, 1.2) if index in weak else draw.uniform(1.05, 1.4)
        capacity_vph = round(load_vph * headroom)
        rate_vph = round(demand_vph + draw.uniform(300, 1500)) if index else capacity_vph
        # Exits take more as the road fills, so that a long road stays a freeway.
        exit_share = draw.uniform(0.02, min(load_vph / 20_000, 0.5)) * draw.integers(2)
        row.append(
            Cell(
                name=f"cell{index}",
                length_km=draw.uniform(0.5, 1.5),
                lanes=4,
                free_flow_kph=draw.uniform(90, 115),
                wave_kph=draw.uniform(15, 25),
                capacity_vph=capacity_vph,
                exit_share=float(exit_share),
                entry=Entry(name=f"entry{index}", capacity_vph=rate_vph, demand_vph=demand_vph),
            )
        )
        load_vph *= 1 - exit_share
    modes = _independent_modes([row[index] for index in weak], draw)
    return Corridor(name=f"synthetic-{seed}", cells=row, modes=modes)


def random_meters(corridor: Corridor, seed: int) -> Plan:
    draw = np.random.default_rng([seed, 1])
    return Plan(metered=[ramp for ramp in corridor.meterable_ramps if draw.integers(2)])


def _independent_modes(hotspots: list[Cell], draw: np.random.Generator) -> list[Mode]:
    reduced_vph = [round(cell.capacity_vph * draw.uniform(0.7, 0.9)) for cell in hotspots]
    leaving_per_hour = draw.uniform(0.5, 6, size=(len(hotspots), 2))

    def name(state: list[int]) -> str:
        return "mode" + "".join(map(str, state))

    return [
        Mode(
            name=name(state),
            capacity_vph={hotspots[n].name: reduced_vph[n] for n in np.flatnonzero(state)},
            rates_per_hour={
                name([*state[:n], 1 - is_down, *state[n + 1 :]]): leaving_per_hour[n, is_down]
                for n, is_down in enumerate(state)
            },
        )
        for state in map(list, itertools.product((0, 1), repeat=len(hotspots)))
    ]
