"""Metrics of made-up tables, worked by hand."""

import numpy as np
import pytest

from sumo_ctm_control.corridor import Window
from sumo_ctm_control.runs.metrics import compute_metrics
from sumo_ctm_control.runs.tables import CellTable, EntryTable, RunTables, VehicleCount
from tests.ctm.roads import cell, entry, road

CORRIDOR = road(cell("only", length_km=2.0, entry=entry("mainline", 1200, storage_veh=20)))


def column(*values):
    return np.array(values, dtype=float)[:, None]


TABLES = RunTables(
    time_s=np.array([0.0, 300, 600]),
    span_s=np.full(3, 300.0),
    mode=np.zeros(3, dtype=np.int64),
    cells=CellTable(
        flow_vph=column(1200, 900, 600),
        exit_vph=column(1200, 900, 600),
        density_vpk=column(12, 18, 24),
        speed_kph=column(100, 50, 25),
    ),
    entries=EntryTable(
        demand_vph=column(1200, 1200, 1200),
        released_vph=column(1200, 960, 720),
        meter_vph=column(np.nan, np.nan, np.nan),
        queue_veh=column(0, 15, 40),
        rejected_veh=column(0, 5, 15),
        max_queue_veh=column(90, 15, 40),
        max_wait_s=column(500, 50, 130),
        delay_veh_h=column(0.25, 0.5, 2.0),
        occupancy=column(np.nan, np.nan, np.nan),
    ),
    vehicles=VehicleCount(300, 20, 225, 15, 40),
    approach_s=(0.0,),
)


def test_figures_over_a_window():
    metrics = compute_metrics(CORRIDOR, TABLES, Window(300, 900))
    # 3 and 4 veh-h are spent on the mainline, of which 1.5 and 1 are free-flow time.
    assert metrics.cell_delay_veh_h == pytest.approx({"only": 4.5})
    assert metrics.entry_delay_veh_h == pytest.approx({"mainline": 2.5})
    assert metrics.delay_veh_h == pytest.approx(7)
    assert metrics.rejected_veh == 20
    assert metrics.throughput_loss_pct == pytest.approx(100 * (1 - 125 / 200))
    assert metrics.travel_time_s == pytest.approx(9.5 * 3600 / ((180 + 125) / 2))
    assert metrics.max_queue_veh == {"mainline": 40}
    assert metrics.max_wait_s == {"mainline": 130}
    assert metrics.spill_share == {"mainline": 0.5}


def test_vehicles_still_driving_at_free_flow_are_no_loss():
    # The 24 that enter in the last 72 s could not have left.
    loss_pct = compute_metrics(CORRIDOR, TABLES).throughput_loss_pct
    assert loss_pct == pytest.approx(100 * (1 - 225 / 276))


def test_a_window_outside_the_run_is_all_zeros():
    metrics = compute_metrics(CORRIDOR, TABLES, Window(3600, 7200))
    assert (metrics.delay_veh_h, metrics.throughput_loss_pct, metrics.travel_time_s) == (0, 0, 0)
