"""Known faults, put into a sound synthetic road, must be found and nothing else."""

import datetime

import numpy as np
import pandas as pd
import pytest

from sumo_ctm_control import assess_health, load_detectors
from tests.detectors.synthetic import PER_DAY, synthetic_road

STATION, DAY = "900103", datetime.date(2024, 3, 6)
MEASURES = ["flow_vph", "occupancy", "speed_kph"]


@pytest.fixture(scope="module")
def sound_road():
    return synthetic_road()


@pytest.fixture
def road(sound_road):
    return sound_road[0].copy(), sound_road[1].copy()


def rows(table, station=STATION, day=DAY):
    return (table["station"] == station) & (table["time"].dt.date == day)


def faults(table, stations):
    days = assess_health(table, stations).station_days
    return {(it.station, it.date): it.status for it in days.itertuples() if it.status != "ok"}


def flow(table, station=STATION, day=DAY):
    return table.loc[rows(table, station, day), "flow_vph"].to_numpy()


@pytest.mark.parametrize("seed", range(3))
def test_sound_road_loses_nothing(seed):
    table, stations = synthetic_road(seed=seed)
    health = assess_health(table, stations)
    pd.testing.assert_frame_equal(health.table, table)
    assert list(health.days["kind"]) == ["weekday"] * 5 + ["weekend"] * 2


FAULTS = {
    "empty": ("dead", MEASURES, lambda table: np.nan),
    "zero": ("dead", "flow_vph", lambda table: 0.0),
    "marked": ("imputed", "observed", lambda table: 0.0),
    "constant flow": ("stuck", "flow_vph", lambda table: 2400.0),
    "constant occupancy": ("stuck", "occupancy", lambda table: 0.0812),
    "hanging on": ("stuck", "occupancy", lambda table: 0.26 + flow(table) / 1e5),
    "lane lost": ("biased", "flow_vph", lambda table: flow(table) * 0.75),
    "double counts": ("biased", "flow_vph", lambda table: flow(table) * 1.2),
    "slow": ("biased", "speed_kph", lambda table: 70 - flow(table) / 1000),
    "blend": ("imputed", "flow_vph", lambda t: (flow(t, "900102") + flow(t, "900104")) / 2),
    "regression": ("imputed", "flow_vph", lambda table: 700 + 0.8 * flow(table, "900100")),
    "smooth": ("imputed", "flow_vph", lambda t: np.convolve(flow(t), np.ones(12) / 12, "same")),
    "wandering": (
        "disagrees",
        "flow_vph",
        lambda table: flow(table) * np.linspace(0.4, 1.6, PER_DAY),
    ),
    "chatter": ("erratic", "flow_vph", lambda t: flow(t) * np.resize([0.6, 1.4], PER_DAY)),
}


@pytest.mark.parametrize("name", FAULTS)
def test_fault_is_found_at_its_station_only(road, name):
    table, stations = road
    status, columns, values = FAULTS[name]
    table.loc[rows(table), columns] = values(table)
    assert faults(table, stations) == {(STATION, DAY): status}


@pytest.mark.parametrize("heading", [1, -1])
@pytest.mark.parametrize("interval", ["5min", "15min", "1h"])
def test_lasting_bias_is_found_whichever_way_postmiles_run(road, heading, interval):
    table, stations = road
    table.loc[table["station"] == STATION, "flow_vph"] *= 0.85
    table = table.groupby([pd.Grouper(key="time", freq=interval), "station"]).mean().reset_index()
    found = faults(table, stations.assign(postmile=50 + heading * stations["postmile"]))
    assert {(station, status) for (station, _), status in found.items()} == {(STATION, "biased")}
    assert len(found) == 7


def test_first_station_is_judged_by_its_other_days(road):
    table, stations = road
    table.loc[rows(table, "900100"), "flow_vph"] *= 0.75
    assert faults(table, stations) == {("900100", DAY): "biased"}


def test_counts_that_merely_do_not_balance_are_kept(road):
    table, stations = road
    beyond_unlisted_exit = table["station"].between("900103", "900106")
    table.loc[beyond_unlisted_exit, "flow_vph"] *= 0.65
    assert faults(table, stations) == {}


def test_unmeasured_ramps_excuse_a_dip(road):
    table, stations = road
    table.loc[table["station"] == STATION, "flow_vph"] *= 0.8
    assert faults(table[~table["station"].isin(["900303", "900203"])], stations) == {}


def test_outage_costs_only_its_own_rows(road):
    table, stations = road
    out = rows(table) & table["time"].dt.hour.between(9, 12)
    table.loc[out, ["flow_vph", "occupancy"]] = 0.0
    health = assess_health(table, stations)
    pd.testing.assert_frame_equal(health.table, table[~out].reset_index(drop=True))
    [left_out] = health.to_json()["left_out"]
    assert (left_out["status"], left_out["usable_share"]) == ("partial", 0.833)
    assert "4 h" in left_out["reason"]


def test_noiseless_model_output_is_kept(road):
    table, stations = road
    table["flow_vph"] = np.where(table["time"].dt.hour.between(6, 20), 4000.0, 900.0)
    table["flow_vph"] /= np.where(table["station"] < "900200", 1, 10)
    assert faults(table, stations) == {}


def test_single_station_without_a_list(road):
    table = road[0][road[0]["station"] == STATION].copy()
    table.loc[rows(table), "flow_vph"] = 2400.0
    assert faults(table, None) == {(STATION, DAY): "stuck"}


def jam(table, days, flow_share):
    jammed = table["time"].dt.day.isin(days) & table["time"].dt.hour.between(16, 17)
    table.loc[jammed, "flow_vph"] *= flow_share
    table.loc[jammed, "speed_kph"] *= 0.2


@pytest.mark.parametrize(
    ("days", "flow_share", "incidents"), [([6], 0.4, [6]), ([6], 0.8, []), ([4, 6, 8], 0.4, [])]
)
def test_only_a_rare_collapse_is_an_incident(road, days, flow_share, incidents):
    table, stations = road
    jam(table, days, flow_share)
    kinds = assess_health(table, stations).days
    assert [it.date.day for it in kinds.itertuples() if it.kind == "incident"] == incidents
    assert "holiday" not in set(kinds["kind"])


def test_holiday_is_told_by_its_traffic():
    table, stations = synthetic_road(start="2024-10-14")  # Columbus Day, on which most people work
    wednesday, sunday = (table["time"].dt.day == day for day in (16, 20))
    table.loc[wednesday, MEASURES] = table.loc[sunday, MEASURES].to_numpy()
    assert [day.day for day in assess_health(table, stations).ordinary_days] == [14, 15, 17, 18]


def test_known_facts_of_i210(shared_data):
    data = load_detectors(shared_data / "i210-east", freeway=210, direction="E", postmiles="25:43")
    health = assess_health(data.table, data.stations)
    days = health.station_days.merge(data.stations, on="station")

    def days_of(name, kind, status):
        found = days[(days["name"] == name) & (days["kind"] == kind) & (days["status"] == status)]
        return [date.day for date in found["date"]]

    assert days_of("AZUSA SB", "OR", "dead") == [4, 5, 6, 7, 8]
    assert days_of("AZUSA 2", "ML", "imputed") == days_of("CITRUS 1", "ML", "imputed") == [6, 7]
    assert days_of("IRWINDALE", "ML", "ok") == list(range(1, 9))
    assert [day.day for day in health.ordinary_days] == [2, 3, 6, 7, 8]
    assert health.days["kind"][0] == "incident"
    assert (days.loc[days["kind"] == "ML", "status"] == "ok").mean() > 0.9
