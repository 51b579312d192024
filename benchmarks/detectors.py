"""Pick one corridor out of synthetic district-days, against pandas.read_csv.

    python benchmarks/detectors.py            30 days of 4,900 stations, in 1.3 GB of scratch files
    python benchmarks/detectors.py --quick    10 days of a tenth of the stations

In the quick form the corridor is a fifth of the rows, so there is far less to gain by skipping.
Each measurement runs in a process of its own, so that its peak memory is its own.
"""

import argparse
import concurrent.futures
import datetime
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from isal import igzip

from sumo_ctm_control import load_detectors

FIRST_DAY = datetime.date(2024, 3, 1)
STATIONS_A_ROAD = 98
PANDAS_DAYS = 3
INTERVALS = 288


def station(index: int) -> tuple[int, int, float, str, int]:
    """Id, freeway, postmile, kind and lanes, in about District 7's mix of kinds."""
    kind = ("ML", "OR", "ML", "FR", "HV")[index % 5]
    road, place = divmod(index, STATIONS_A_ROAD)
    return 900_000 + index, road + 1, place / 10, kind, 4 if kind == "ML" else 1


def row_ending(rng: np.random.Generator, lanes: int) -> str:
    """The fields from Samples on."""
    counts, speeds = rng.integers(5, 160, lanes), rng.uniform(20, 75, lanes)
    occupancies = counts / speeds / 20
    fields = [f"{10 * lanes},100,{counts.sum()},{occupancies.mean():.4f},{speeds.mean():.1f}"]
    fields += [
        f"10,{c},{o:.4f},{s:.1f},1" for c, o, s in zip(counts, occupancies, speeds, strict=True)
    ]
    return ",".join(fields).replace(",0.", ",.") + ",,,,,0" * (8 - lanes)


def write_district(folder: Path, stations: int, days: int) -> list[Path]:
    """The days differ only in their date. The readers keep nothing from file to file."""
    rng = np.random.default_rng(0)
    listed = [station(index) for index in range(stations)]
    lines = ["ID\tFwy\tDir\tAbs_PM\tType\tLanes"]
    lines += [
        f"{id_}\t{road}\tE\t{mile}\t{kind}\t{lanes}" for id_, road, mile, kind, lanes in listed
    ]
    (folder / "meta.txt").write_text("\n".join(lines))
    endings = {lanes: [row_ending(rng, lanes) for _ in range(20_000)] for lanes in (1, 4)}
    starts = [(f"{id_},99,{road},E,{kind},.5", lanes) for id_, road, _, kind, lanes in listed]
    day = b"".join(
        "".join(
            f"MM/DD/YYYY {interval // 12:02d}:{interval % 12 * 5:02d}:00,{start},{endings[n][i]}\n"
            for (start, n), i in zip(starts, rng.integers(20_000, size=stations), strict=True)
        ).encode()
        for interval in range(INTERVALS)
    )
    paths = []
    for offset in range(days):
        date = FIRST_DAY + datetime.timedelta(days=offset)
        paths.append(folder / f"d99_text_station_5min_{date:%Y_%m_%d}.txt.gz")
        dated = day.replace(b"MM/DD/YYYY", f"{date:%m/%d/%Y}".encode())
        paths[-1].write_bytes(igzip.compress(dated))
    return paths


def with_us(paths: list[Path]) -> float:
    data = load_detectors(paths, meta=paths[0].with_name("meta.txt"), freeway=3, direction="E")
    assert len(data.table) == len(paths) * INTERVALS * STATIONS_A_ROAD
    return float(data.table["flow_vph"].mean())


def with_pandas(paths: list[Path]) -> float:
    days = (pd.read_csv(path, header=None) for path in paths)
    return float(pd.concat(day[day[3] == 3] for day in days)[9].mean() * 12)


def measure(read: Callable[[list[Path]], float], paths: list[Path]) -> tuple[float, ...]:
    """CPU seconds, wall seconds, peak megabytes and the corridor's mean flow."""
    cpu_s, wall_s = time.process_time(), time.perf_counter()
    flow_vph = read(paths)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e3)
    return time.process_time() - cpu_s, time.perf_counter() - wall_s, peak_mb, flow_vph


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    stations, days = (490, 10) if parser.parse_args().quick else (4900, 30)
    pool = concurrent.futures.ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    )
    with tempfile.TemporaryDirectory() as folder, pool:
        paths = pool.submit(write_district, Path(folder), stations, days).result()
        print(f"{stations * INTERVALS:,} rows a day, {paths[0].stat().st_size / 1e6:.0f} MB packed")
        print(f"{'reader':<16}{'days':>5}{'CPU s':>8}{'wall s':>8}{'peak MB':>9}")
        results = []
        for name, read, count in (
            ("pandas.read_csv", with_pandas, PANDAS_DAYS),
            ("load_detectors", with_us, days // 10),
            ("load_detectors", with_us, days),
        ):
            cpu_s, wall_s, peak_mb, flow_vph = pool.submit(measure, read, paths[:count]).result()
            print(f"{name:<16}{count:>5}{cpu_s:>8.1f}{wall_s:>8.1f}{peak_mb:>9.0f}", flush=True)
            results.append((cpu_s, wall_s, flow_vph))
    theirs, few, many = np.array(results)
    np.testing.assert_allclose(many[2], theirs[2])
    speed_up = (theirs / PANDAS_DAYS) / (many / days)
    print(
        f"a day, against pandas: {speed_up[0]:.1f} times as fast by CPU, {speed_up[1]:.1f} by wall"
    )
    print(f"ten times the days: {many[0] / few[0]:.1f} times the CPU time")


if __name__ == "__main__":
    main()
