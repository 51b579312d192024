import pytest

from sumo_ctm_control.corridor import Plan, Window
from sumo_ctm_control.ctm.engine import run_ctm
from sumo_ctm_control.errors import RunError
from sumo_ctm_control.planning.delay_bound import least_delay_veh_h
from sumo_ctm_control.runs.metrics import compute_metrics
from sumo_ctm_control.runs.spec import RunSpec
from tests.ctm.roads import cell, entry, hourly, merge, road, two_modes

WINDOW = Window.parse("01:00-04:00")


def bound_veh_h(corridor, **keys):
    return least_delay_veh_h(RunSpec(corridor, Plan(), WINDOW, **keys))


def delay_veh_h(corridor, plan, **keys):
    tables = run_ctm(RunSpec(corridor, plan, WINDOW, **keys))
    return compute_metrics(corridor, tables, WINDOW).delay_veh_h


def with_exit(**ramp_keys):
    return road(
        cell("a", 8000, entry=entry("mainline", hourly(4000, 7000, 4000), 8000), exit_share=0.25),
        cell("b", entry=entry("ramp", 1250, **ramp_keys)),
    )


def test_one_bottleneck_costs_its_point_queue_with_or_without_a_drop():
    # 500 too many in an hour clear in another.
    for drop in (0.0, 0.1):
        corridor = merge(hourly(5000, 5500, 4500), 1000, drop=drop, storage_veh=30)
        assert bound_veh_h(corridor) == pytest.approx(500, rel=0.01)
    assert bound_veh_h(merge(1000, 100)) == pytest.approx(0, abs=1e-3)


def test_storage_decides_what_metering_is_worth():
    unmetered_veh_h = delay_veh_h(with_exit(), Plan())
    ramps = ({"meterable": False}, {"storage_veh": 100}, {})
    none, some, endless = (bound_veh_h(with_exit(**keys)) for keys in ramps)
    assert none == pytest.approx(unmetered_veh_h, rel=0.03)
    assert none > some * 1.02 > endless * 1.1


@pytest.mark.parametrize("run", range(3))
def test_no_law_beats_it(run):
    corridor = with_exit(storage_veh=100).replace(modes=two_modes("b", 5000, 3, 3))
    plan = Plan(metered=("ramp",))
    least_veh_h = min(delay_veh_h(corridor, plan, law=law, run=run) for law in ("alinea", "fixed"))
    assert 0.9 * least_veh_h < bound_veh_h(corridor, run=run) <= least_veh_h


def test_a_ramp_that_overflows_by_itself_is_allowed_for():
    corridor = merge(0, hourly(0, 1800, 600), capacity_vph=1200, storage_veh=10)
    assert bound_veh_h(corridor) == pytest.approx(600, rel=1e-3)


def test_running_out_of_time_is_an_error():
    with pytest.raises(RunError, match="no bound"):
        least_delay_veh_h(RunSpec(with_exit(), Plan(), WINDOW), time_limit_s=0.0)
