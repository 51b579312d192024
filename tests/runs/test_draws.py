import numpy as np
import pytest

from sumo_ctm_control.corridor import Mode
from sumo_ctm_control.runs.draws import ModePath, Stream, draw_mode_path, random_stream
from tests.ctm.roads import two_modes

MODES = two_modes("cell", 1000, down_per_hour=1, up_per_hour=3)


def test_stays_and_jumps_follow_the_rates():
    modes = (
        Mode(name="a", rates_per_hour={"b": 1, "c": 3}),
        Mode(name="b", rates_per_hour={"a": 2}),
        Mode(name="c", rates_per_hour={"a": 6}),
    )
    path = draw_mode_path(modes, 5000 * 3600, seed=0, run=0)
    stays_h, visited = np.diff(path.starts_s) / 3600, np.array(path.modes[:-1])
    means_h = [stays_h[visited == mode].mean() for mode in range(3)]
    assert means_h == pytest.approx([1 / 4, 1 / 2, 1 / 6], rel=0.05)
    assert np.bincount(visited) / len(visited) == pytest.approx([1 / 2, 1 / 8, 3 / 8], abs=0.01)


def test_a_path_begins_in_the_stationary_law():
    first = [draw_mode_path(MODES, 0, seed=0, run=run).mode_at(0) for run in range(2000)]
    assert np.mean(first) == pytest.approx(0.25, abs=0.03)


def test_a_longer_path_extends_a_shorter_one():
    short, long = (draw_mode_path(MODES, hours * 3600, 4, 1) for hours in (6, 24))
    assert long.starts_s[: len(short.starts_s)] == short.starts_s
    assert len(long.starts_s) > len(short.starts_s) > 1


def test_a_mode_holds_from_its_start_on():
    path = ModePath((0.0, 100.0), (1, 0))
    assert [path.mode_at(time_s) for time_s in (0, 99.9, 100, 1e9)] == [1, 1, 0, 0]


def test_streams_repeat_and_differ():
    keys = [(s, r, stream, i) for s in (0, 1) for r in (0, 1) for stream in Stream for i in (0, 1)]
    draws = [random_stream(*key).random() for key in keys]
    assert len(set(draws)) == len(keys)
    assert draws == [random_stream(*key).random() for key in keys]
