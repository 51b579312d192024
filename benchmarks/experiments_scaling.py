"""Two workers against one, and the peak memory of 100 runs against 10.

The speed-up is by the wall clock, so it needs two idle cores.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

from sumo_ctm_control import Comparison, run, simulate
from sumo_ctm_control.cli.output import format_table


def seconds(call: Callable[..., Comparison], **options: int) -> float:
    started_s = time.perf_counter()
    call(**options)
    return time.perf_counter() - started_s


def speed_rows(quick: bool) -> Iterator[list[str]]:
    window = "16:00-16:05" if quick else "16:00-17:00"
    in_sumo = partial(run, "azusa-merge", strategies="none,all", window=window, warm_up_min=0)
    in_ctm = partial(simulate, "i210-east", strategies="none,all")
    in_ctm(runs=1)  # loads the compiled kernel
    for name, call, runs in (
        (f"SUMO, azusa-merge, {window}", in_sumo, 1 if quick else 4),
        ("CTM, i210-east, the day", in_ctm, 10 if quick else 3000),
    ):
        one_s, two_s = (seconds(call, runs=runs, jobs=jobs) for jobs in (1, 2))
        yield [name, str(2 * runs), f"{one_s:.1f}", f"{two_s:.1f}", f"{one_s / two_s:.2f}"]


def peak_memory_mb(words: list[str]) -> float:
    command = [sys.executable, "-m", "sumo_ctm_control", *words, "--json"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def memory_rows(quick: bool) -> Iterator[list[str]]:
    words = ["simulate", "i210-east", "--strategies", "none,all"]
    for with_out in (False,) if quick else (False, True):
        with tempfile.TemporaryDirectory() as folder:
            out = ["--out", folder] if with_out else []
            few, many = (peak_memory_mb([*words, *out, "--runs", runs]) for runs in ("10", "100"))
        name = "simulate i210-east" + (" --out" if with_out else "")
        yield [name, f"{few:.0f}", f"{many:.0f}", f"{many / few:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="too short for a true speed-up")
    quick = parser.parse_args().quick
    # First, while this process is small: a child's peak starts from its parent's size.
    print(format_table(["peak memory", "10 runs, MB", "100 runs, MB", "ratio"], memory_rows(quick)))
    print()
    print(
        format_table(["work", "runs", "1 worker, s", "2 workers, s", "speed-up"], speed_rows(quick))
    )


if __name__ == "__main__":
    main()
