"""The least delay that any metering could reach in the CTM, knowing the future: a linear program.

Each `min` of the model becomes one inequality for each of its terms. The program may therefore
hold back the mainline too, which no meter can, and it never suffers a capacity drop. So it is a
bound, and no law need come close to it.

At the simulator's own step it is too large and too ill-conditioned to solve. It takes implicit
steps of a minute instead, which are stable on cells of any length. They can move the result by
about 1 %, either way.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from sumo_ctm_control.corridor import INTERVAL_S, Corridor
from sumo_ctm_control.corridor.clock import HOUR_S
from sumo_ctm_control.ctm.engine import Simulation, draw_capacity_path
from sumo_ctm_control.errors import RunError
from sumo_ctm_control.runs.spec import RunSpec
from sumo_ctm_control.runs.tables import Floats

STEP_S = 60
STEP_H = STEP_S / HOUR_S
ATTEMPTS = (("simplex", "on"), ("simplex", "off"), ("ipm", "on"), ("ipm", "off"))
"""Solver and presolve. Long chains of cells and steps now and then defeat one of them."""


@dataclass(frozen=True)
class _Steps:
    """A run's inputs in vehicles, with a row for each step."""

    arrivals_veh: Floats
    through_share: Floats
    capacity_veh: Floats
    most_queue_veh: Floats
    is_measured: Floats


def least_delay_veh_h(spec: RunSpec, *, time_limit_s: float = 120.0) -> float:
    """A lower bound on the delay of a run, whichever ramps are metered and by whatever law.

    It holds for the demand that the spec's plan admits, while every ramp's queue stays inside
    its storage. A queue that passes its storage under the spec's own plan may grow as long here.
    """
    program = _program(spec.corridor, _steps(spec))
    for solver, presolve in ATTEMPTS:
        program.clearSolver()
        program.setOptionValue("solver", solver)
        program.setOptionValue("presolve", presolve)
        program.setOptionValue(
            "time_limit", time_limit_s
        )  # HiGHS's clock runs on over the attempts
        program.run()
        if program.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return float(program.getInfo().objective_function_value) * STEP_H
    cause = program.modelStatusToString(program.getModelStatus())
    raise RunError(f"the solver HiGHS found no bound on delay: {cause}")


def _program(corridor: Corridor, steps: _Steps) -> highspy.Highs:
    """The variables, by step: a cell's outflow and delayed vehicles; an entry's flow and queue.

    A cell's delayed vehicles are those beyond what its outflow needs at free flow.
    """
    count, cells = steps.capacity_veh.shape
    entries = steps.arrivals_veh.shape[1]
    length_km = np.array([cell.length_km for cell in corridor.cells])
    crossing_steps = length_km / [cell.free_flow_kph * STEP_H for cell in corridor.cells]
    wave_share = [cell.wave_kph * STEP_H for cell in corridor.cells] / length_km
    jam_veh = length_km * [cell.max_density_vpk for cell in corridor.cells]

    def each_step(matrix: Floats) -> sparse.csr_array:
        return sparse.kron(sparse.eye_array(count), sparse.csr_array(matrix), format="csr")

    def change(stock: sparse.csr_array) -> sparse.csr_array:
        return stock - sparse.eye_array(stock.shape[0], k=-stock.shape[0] // count) @ stock

    outflow, delayed, released, queue = _blocks([count * cells] * 2 + [count * entries] * 2)
    inside = each_step(np.diag(crossing_steps)) @ outflow + delayed
    onward = sparse.diags_array(steps.through_share.ravel()) @ outflow
    inflow = each_step(np.eye(cells, k=-1)) @ onward
    inflow += each_step(np.eye(cells)[:, list(corridor.entry_cells.values())]) @ released

    # An unmetered ramp releases at its capacity, which is never below a meter's top rate.
    release_veh = np.tile([e.capacity_vph * STEP_H for e in corridor.entries.values()], count)
    unlimited = np.full(count * cells, np.inf)
    most = np.concatenate([steps.capacity_veh, unlimited, release_veh, steps.most_queue_veh], None)
    cost = np.repeat(steps.is_measured, cells) @ delayed
    cost += np.repeat(steps.is_measured, entries) @ queue
    program = highspy.Highs()
    program.silent()
    program.addVars(len(most), np.zeros(len(most)), most)
    program.changeColsCost(len(most), np.arange(len(most), dtype=np.int32), cost)
    nothing, arrivals_veh = np.zeros(count * cells), steps.arrivals_veh.ravel()
    supply = inflow + each_step(np.diag(wave_share)) @ inside
    for lower, matrix, upper in (
        (nothing, change(inside) - inflow + outflow, nothing),
        (arrivals_veh, change(queue) + released, arrivals_veh),
        (-unlimited, supply, np.tile(wave_share * jam_veh, count)),
    ):
        rows = sparse.csr_array(matrix)
        program.addRows(len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)
    return program


def _blocks(sizes: list[int]) -> list[sparse.csr_array]:
    """For each block of variables, the matrix that picks it out of them all."""
    return [
        sparse.eye_array(size, sum(sizes), k=sum(sizes[:block]), format="csr")
        for block, size in enumerate(sizes)
    ]


def _steps(spec: RunSpec) -> _Steps:
    corridor, simulation, path = spec.corridor, Simulation(spec), draw_capacity_path(spec)
    storage_veh = [
        (entry.storage_veh or np.inf) if name in corridor.meterable_ramps else 0.0
        for name, entry in corridor.entries.items()
    ]
    storage_veh[0] = np.inf  # the mainline's entry
    own_queue_veh = simulation.run(path).entries["max_queue_veh"]

    def by_step(by_interval: Floats) -> Floats:
        return np.repeat(by_interval, INTERVAL_S // STEP_S, axis=0)

    arrivals_veh = by_step(simulation.admitted_vph * STEP_H)
    return _Steps(
        arrivals_veh=arrivals_veh,
        through_share=by_step(1 - simulation.exit_share),
        capacity_veh=path.seconds_by_mode(len(arrivals_veh), STEP_S) / HOUR_S @ path.capacity_vph,
        most_queue_veh=by_step(np.maximum(storage_veh, own_queue_veh)),
        is_measured=by_step((simulation.time_s >= spec.window.start_s).astype(np.float64)),
    )
