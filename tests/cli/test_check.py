import pytest

from sumo_ctm_control import save_corridor
from tests.planning.roads import cell, entry, merge, with_hotspot


def test_json_has_the_verdict_and_the_margin(cli):
    done = cli("check", "azusa-merge", "--meter", "azusa", "--weights", "hotspot", "--json")
    assert (done.status, done.json["verdict"], done.json["margin_vph"]) == (0, "stable", 111)
    assert done.json["periods"][0]["entries"]["azusa"]["metered"]


def test_an_unknown_verdict_comes_with_a_labelled_estimate(cli, tmp_path):
    save_corridor(merge(4600, 1800), tmp_path / "road.toml")
    words = ("check", tmp_path / "road.toml", "--meter", "all")
    assert "unknown" in (out := cli(*words).out)
    assert "An estimate, not a proof" in out
    assert "estimate" not in cli(*words, "--no-estimate").out


def test_names_may_hold_commas_and_equals_signs(cli, tmp_path):
    name = "Azusa Ave, NB = $1"
    road = with_hotspot(
        cell("upstream", entry=entry("mainline", 5750, 6954)), cell("merge", entry=entry(name, 600))
    )
    save_corridor(road, tmp_path / "road.toml")
    done = cli(
        *("check", tmp_path / "road.toml", "--json", "--meter", name),
        *("--admit", f"{name}=500, mainline=5700"),
    )
    entries = done.json["periods"][0]["entries"]
    assert (entries[name]["metered"], entries[name]["rejected_vph"]) == (True, 100)
    assert entries["mainline"]["admitted_vph"] == 5700


def test_the_theorem_prints_a_and_b(cli):
    assert "b, by mode:" in cli("check", "azusa-merge", "--theorem").out
    assert cli("check", "azusa-merge", "--theorem", "--json").json["periods"][0]["theorem"][
        "certified"
    ]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--meter", "asuza"), "did you mean 'azusa'"),
        (("--meter", "mainline"), "it is the mainline"),
        (("--meter", "azusa,azusa"), "used twice"),
        (("--meter", "azusa", "--plan", "plan.toml"), "either"),
        (("--plan", "absent.toml"), "no such file"),
        (("--admit", "azusa"), "NAME=NUMBER"),
        (("--admit", "azusa=many"), "not a number"),
        (("--admit", "azusa=-1"), "admitted_vph"),
        (("--admit", "azusa=nan"), "admitted_vph"),
        (("--reserve", "0"), "reserve"),
        (("--window", "4pm"), "16:00-18:00"),
        (("--regions", "mainline,azusa"), "go together"),
        (("--regions", "azusa", "--picture", "a.png"), "two different entries"),
        (("--regions", "mainline,azusa", "--picture", "a.txt"), ".png"),
    ],
)
def test_bad_input_gets_one_line(cli, words, cause):
    done = cli("check", "azusa-merge", *words)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert cause in done.err
