"""Each law does in SUMO what it is for."""

import pytest

from sumo_ctm_control.corridor import Plan, Window
from sumo_ctm_control.runs.spec import RunSpec
from sumo_ctm_control.sumo.engine import run_sumo
from tests.ctm.roads import cell, entry, road


def run(mainline_vph, ramps, targets, law="alinea", minutes=45, **keys):
    entries = [entry("mainline", mainline_vph, 3600), *ramps]
    cells = [cell(e.name, 3600, lanes=2, length_km=0.6, entry=e) for e in entries]
    plan = Plan(metered=tuple(targets), target_occupancy=targets)
    return run_sumo(RunSpec(road(*cells), plan, Window(0, minutes * 60), law=law, **keys))


def ramp(name, demand_vph, **keys):
    return entry(name, demand_vph, meter_max_vph=900, **keys)


@pytest.mark.parametrize("law", ["alinea", "pi-alinea"])
def test_feedback_holds_its_set_point(law):
    # The set-point calls for a rate in the middle of the meter's range, clear of both limits.
    tables = run(1500, [ramp("ramp", 900)], {"ramp": 0.065}, law)
    assert tables.entries.occupancy[3:, 1].mean() == pytest.approx(0.065, rel=0.03)
    assert 400 < tables.entries.meter_vph[3:, 1].mean() < 800
    assert tables.fallback_s == {}


def test_the_overrides_keep_the_queue_and_the_wait_inside_their_limits():
    ramps = [ramp("short", 600, storage_veh=30), ramp("impatient", 450, max_wait_s=180)]
    entries = run(600, ramps, {"short": 0.002, "impatient": 0.002}, minutes=60).entries
    assert 20 < entries.max_queue_veh[:, 1].max() <= 30
    assert 120 < entries.max_wait_s[:, 2].max() <= 180


def test_hero_shares_a_queue_upstream():
    ramps = [ramp("helper", 500, storage_veh=40), ramp("busy", 500, storage_veh=40)]
    targets = {"helper": 0.3, "busy": 0.002}
    alone, shared = (run(600, ramps, targets, law, 30).entries for law in ("alinea", "hero"))
    assert alone.queue_veh[3:, 1].mean() < 3
    assert shared.queue_veh[3:, 1].mean() == pytest.approx(shared.queue_veh[3:, 2].mean(), rel=0.3)


def test_dead_loops_are_reported_and_a_quiet_road_is_not():
    ramps = [ramp("quiet", 12), ramp("dead", 600)]
    tables = run(12, ramps, {"quiet": 0.1, "dead": 0.1}, minutes=20, dead_loops=("dead",))
    assert tables.fallback_s == {"dead": pytest.approx(20 * 60 - 120, abs=60)}
    assert tables.entries.meter_vph[-1, 2] == pytest.approx(660)
