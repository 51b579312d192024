import pandas as pd
import pytest

from sumo_ctm_control.detectors import write_pems
from tests.detectors.synthetic import synthetic_road


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    table, stations = synthetic_road(days=1, mainline=2)
    table.loc[table["station"] == "900101", "observed"] = 0.0
    return write_pems(table, stations, tmp_path_factory.mktemp("pems"))[0].parent


def test_reports_and_writes_the_sound_rows(cli, folder, tmp_path):
    found = cli("detectors", folder, "--json", "--clean", "--out", tmp_path / "tidy.csv").json
    assert (found["rows"], found["sound_rows"], len(found["stations"])) == (6 * 288, 5 * 288, 6)
    assert found["health"]["station_days"] == {"ok": 5, "imputed": 1}
    assert len(pd.read_csv(tmp_path / "tidy.csv")) == 5 * 288
    assert "900101 imputed on 2024-03-04" in cli("detectors", folder).out


def test_single_station_with_reading_flags(cli, tmp_path):
    (tmp_path / "a.csv").write_text('when,"Kfz, all"\n01/02/2024 08:00,10\n01/02/2024 08:05,30\n')
    flags = ["--columns", "time=when,flow=Kfz, all", "--units", "flow=count", "--station", "A7"]
    found = cli("detectors", tmp_path / "a.csv", *flags, "--date-order", "dmy", "--json").json
    assert found["start"] == "2024-02-01 08:00:00"
    assert [(it["station"], it["mean_flow_vph"]) for it in found["stations"]] == [("A7", 240)]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--units speed=mhp", "did you mean 'mph'"),
        ("--columns flow", "flow=volume"),
        ("--postmiles 1-2", "35.3:41.5"),
        ("--postmiles 1:2", "from 10 to 10.5"),
        ("--freeway 210", "choose from 99"),
        ("--timezone Mars", "time zone"),
        ("--encoding hex", "encoding"),
        ("--interval nan", "interval"),
        ("--meta absent.txt", "no such file"),
    ],
)
def test_bad_flags(cli, folder, flags, cause):
    finished = cli("detectors", folder, *flags.split())
    assert finished.status == 2
    assert cause in finished.err


def test_never_writes_over_a_file_of_the_input_folder(cli, folder):
    target = next(folder.glob("*meta*"))
    before = target.read_bytes()
    assert cli("detectors", folder, "--out", target).status == 2
    assert target.read_bytes() == before
