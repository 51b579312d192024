import pytest

from benchmarks.planning_parts import studies
from sumo_ctm_control import InputError, Plan, check, plan
from tests.planning.roads import cell, entry, merge, peaked, steady, with_hotspot


def by_margin(road, **options):
    return plan(road, method="margin", reserve_vph=1, **options)


def three_ramps(*downstream):
    """Margins: the mainline 400, near 1700, middle 900 (the road ahead), and far 300."""
    return with_hotspot(
        cell("first", 5400, entry("mainline", 5000, 5400)),
        cell("second", entry=entry("far", 700, 1000)),
        cell("third", 7000, entry("middle", 400)),
        cell("merge", entry=entry("near", 300)),
        *downstream,
    )


@pytest.mark.parametrize(
    ("road", "is_metered"),
    [((5750, 600), True), ((4700, 1650), False), ((4600, 1800), False), ((5900, 500, 6300), True)],
)
def test_worked_choices(road, is_metered):
    planned = by_margin(merge(*road))
    assert (bool(planned.metered), planned.verdict) == (is_metered, "stable")


def test_ramps_are_taken_by_margin_until_the_deficit_is_covered():
    planned = by_margin(three_ramps())
    entries = planned.check.periods[0].entries
    assert [found.recovery_margin_vph for found in entries.values()] == [400, 300, 900, 1700]
    assert planned.metered == ("middle", "near")
    assert by_margin(three_ramps(), max_meters=1).metered == ("near",)
    assert by_margin(three_ramps(), never_metered=["near"]).metered == ("middle",)
    assert by_margin(three_ramps().scale_demand(0.95)).metered == ("near",)


def test_cells_past_the_hotspot_change_nothing():
    planned = by_margin(three_ramps(cell("last", 9000, entry("after", 500))))
    assert (planned.metered, planned.verdict) == (("middle", "near"), "stable")
    assert planned.check.periods[0].entries["after"].recovery_margin_vph is None


@pytest.mark.parametrize("last", [True, False])
def test_it_reaches_the_best_margin_of_all_settings(last):
    shortfalls = (studies.margin_shortfall_vph(seed, 2 + seed % 4, last=last) for seed in range(40))
    found_vph = [short_vph for short_vph in shortfalls if short_vph is not None]
    assert len(found_vph) >= 10
    assert max(found_vph) < 1e-4


def test_too_much_demand_is_admitted_and_called_unstable():
    planned = by_margin(merge(6200, 600))
    assert (planned.metered, planned.plan.admitted_vph) == (("ramp",), {})
    assert (planned.verdict, planned.gap_vph, planned.optimality) == ("unstable", None, None)


def test_a_meter_too_slow_for_its_demand_is_never_chosen():
    assert by_margin(merge(7400, 1000, meter_max_vph=900)).metered == ()


def test_a_day_with_a_quiet_mean_is_planned_for_its_busiest_hour():
    planned = by_margin(merge(peaked(3000, 5750), 600))
    assert (planned.metered, planned.verdict) == (("ramp",), "stable")
    assert "busiest hour, 16:00-17:00" in planned.notes[0]
    assert by_margin(merge(peaked(3000, 5750), 600), window="02:00-06:00").metered == ()


def test_the_busiest_hour_may_not_cost_the_mean_its_margin():
    # The peak alone would meter the ramp, but the mean is 4700 and 1650, where that loses 127.
    road = merge(peaked(2700, 6700), peaked(1900, 1400))
    assert by_margin(road, window="16:00-18:00").metered == ("ramp",)
    planned = by_margin(road, window="14:00-18:00")
    assert (planned.metered, planned.margin_vph) == ((), 111)


def test_with_no_hotspot_there_is_nothing_to_meter():
    planned = by_margin(steady(merge(5750, 600)))
    assert (planned.metered, planned.verdict) == ((), "stable")
    assert "nothing to meter" in planned.notes[0]


def test_a_drop_alone_is_left_to_screening():
    planned = by_margin(steady(merge(5750, 600, capacity_drop=0.1)))
    assert planned.metered == ()
    assert "the method screen" in planned.notes[0]


def test_several_hotspots_are_refused():
    with pytest.raises(InputError, match=r"one hotspot, but 2 cells.*'upstream', 'merge'"):
        by_margin("i605-two-cell")


def test_the_optimal_sets_are_where_the_mean_capacity_is_certified():
    sets = by_margin(merge(5750, 600, 6300)).optimal_sets
    assert [(s.metered, s.ramp_from_vph, s.ramp_to_vph) for s in sets] == [
        (False, 654, 2000),
        (True, 493, 1507),
    ]
    for optimal in sets:
        setting = Plan(metered=["ramp"] * optimal.metered)
        for ramp_vph in range(210, 2000, 50):
            road = merge(optimal.throughput_vph - 0.1 - ramp_vph, ramp_vph, 6300)
            is_stable = check(road, setting, reserve_vph=0.01).verdict == "stable"
            assert is_stable == (optimal.ramp_from_vph < ramp_vph < optimal.ramp_to_vph)
    assert by_margin(three_ramps()).optimal_sets == ()
