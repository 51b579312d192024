"""How traffic moves between cells. `compiled` turns these functions into machine code."""

from collections.abc import Sequence

from sumo_ctm_control.ctm.records import CellState

NEGLIGIBLE = 1e-12
"""Less traffic than this is none: a decay into denormal numbers would slow every step."""
ROUNDING_VPH = 1e-6


def advance(cells: Sequence[CellState], step_h: float, steps_per_hour: float) -> None:
    """One step. Every flow follows from the densities at its start."""
    offered_vph = inflow_vph = sending_vph = 0.0
    for index in range(len(cells)):
        cell = cells[index]
        supply_vph = cell.wave_kph * (cell.jam_density_vpk - cell.density_vpk)
        waiting_vph = cell.admitted_vph + cell.queue_veh * steps_per_hour
        room_vph = max(supply_vph - offered_vph, 0.0) if cell.yields else supply_vph
        released_vph = min(min(waiting_vph, cell.release_limit_vph), room_vph)
        mainline_vph = min(offered_vph, supply_vph - released_vph)
        cell.blocks_mainline = mainline_vph < offered_vph - ROUNDING_VPH
        cell.released_sum += released_vph
        cell.queue_sum += cell.queue_veh
        cell.queue_veh = (waiting_vph - released_vph) * step_h
        if index > 0:
            # First in, first out: traffic that is held back holds the exiting traffic too.
            upstream = cells[index - 1]
            _move(upstream, inflow_vph, mainline_vph * upstream.per_through_share)
        inflow_vph = mainline_vph + released_vph
        sending_vph = min(cell.free_flow_kph * cell.density_vpk, cell.capacity_vph)
        offered_vph = cell.through_share * sending_vph
    _move(cells[len(cells) - 1], inflow_vph, sending_vph)


def _move(cell: CellState, inflow_vph: float, outflow_vph: float) -> None:
    cell.density_sum += cell.density_vpk
    cell.outflow_sum += outflow_vph
    density_vpk = cell.density_vpk + (inflow_vph - outflow_vph) * cell.step_h_per_km
    cell.density_vpk = density_vpk if density_vpk > NEGLIGIBLE else 0.0


def set_capacity(cell: CellState, mode_capacity_vph: float) -> None:
    cell.mode_capacity_vph = mode_capacity_vph
    cell.capacity_vph = mode_capacity_vph * (1 - cell.capacity_drop if cell.broken_down else 1.0)


def update_breakdowns(cells: Sequence[CellState]) -> None:
    """Drop a cell's capacity once a queue has formed at it, until that queue has gone.

    The queue of a reduced cell fills the cell itself. That of a cell at full capacity stands
    before it: in the cell upstream, or at the mainline's entry.
    """
    for index in range(len(cells)):
        cell = cells[index]
        if cell.capacity_drop > 0:
            queue_veh = _excess_veh(cell)
            if index == 0 and cell.entry_capacity_vph >= cell.mode_capacity_vph:
                queue_veh += cell.queue_veh
            elif cell.blocks_mainline:
                queue_veh += _excess_veh(cells[index - 1])
            cell.broken_down = queue_veh > (0.0 if cell.broken_down else cell.breakdown_veh)
            set_capacity(cell, cell.mode_capacity_vph)


def _excess_veh(cell: CellState) -> float:
    free_density_vpk = cell.mode_capacity_vph / cell.free_flow_kph
    return max(cell.density_vpk - free_density_vpk, 0.0) * cell.length_km


def loop_occupancy(cells: Sequence[CellState], index: int) -> float:
    """What the loops just past a cell's merge read.

    A cell at full capacity never passes its critical density, as its queue stands upstream.
    Real loops lie in the head of that queue, so there they read the queue.
    """
    cell = cells[index]
    load = cell.density_vpk / cell.critical_density_vpk
    if cell.blocks_mainline:
        upstream = cells[index - 1]
        load = max(load, upstream.density_vpk / upstream.critical_density_vpk)
    return min(load * cell.occupancy_at_capacity, 1.0)
