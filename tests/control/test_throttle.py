import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sumo_ctm_control.control.throttle import Throttle, admission_cap, cap_for_mean_vph
from sumo_ctm_control.corridor import Period, Plan, Window
from tests.ctm.roads import entry, hourly


def test_the_ceiling_cuts_only_the_peak():
    assert cap_for_mean_vph([100, 500, 900], 400) == pytest.approx(600)
    assert cap_for_mean_vph([100, 500, 900], 200) == pytest.approx(250)
    assert cap_for_mean_vph([100, 500, 900], 500) == math.inf
    assert cap_for_mean_vph([100, 500, 900], 0) == 0


@given(st.lists(st.floats(0, 9000), min_size=1, max_size=30), st.floats(0, 1.2))
def test_the_ceiling_gives_the_admitted_mean(demand_vph, share):
    cap_vph = cap_for_mean_vph(demand_vph, share * np.mean(demand_vph))
    admitted_vph = np.minimum(demand_vph, cap_vph).mean()
    assert admitted_vph == pytest.approx(min(share, 1) * np.mean(demand_vph), abs=1e-5)


def test_a_plan_is_read_over_its_own_window_or_else_the_runs():
    ramp, run_window = entry("ramp", hourly(200, 1000)), Window.parse("00:00-02:00")
    assert admission_cap(ramp, Plan(admitted_vph={"ramp": 500}), run_window)(0) == 800
    plan = Plan(periods=(Period(window="01:00-02:00", admitted_vph={"ramp": 500}),))
    cap_vph = admission_cap(ramp, plan, run_window)
    assert [cap_vph(hour * 3600) for hour in (0, 1, 2, 25)] == [math.inf, 500, math.inf, 500]


@pytest.mark.parametrize(("cap_vph", "admitted_vph"), [(600, 600), (0, 0), (math.inf, 1000)])
def test_random_arrivals_are_admitted_at_the_ceiling(cap_vph, admitted_vph):
    times_s = np.sort(np.random.default_rng(0).uniform(0, 36000, 10_000))
    throttle = Throttle(lambda time_s: cap_vph, 0.0)
    assert sum(map(throttle.admits, times_s)) / 10 == pytest.approx(admitted_vph, rel=0.002)


def test_a_quiet_spell_saves_one_interval_of_credit():
    throttle = Throttle(lambda time_s: 600, 0.0)
    assert sum(throttle.admits(7200) for _ in range(500)) == 51
