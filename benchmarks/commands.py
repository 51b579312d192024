"""How long each command takes from the shell, against a Python that starts and does nothing."""

import argparse
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sumo_ctm_control.cli.output import format_table

SAMPLE = Path(__file__).parents[1] / "calibration" / "sample"
STATUS_BY_COMMAND = {
    "--help": 0,
    "run --help": 0,
    "simulate missing.toml": 2,
    "simulate i210-east --runs 0": 2,
    "plan i210-east": 0,
    "simulate i210-east": 0,
    "calibrate sample --out road.toml": 0,
}
QUICK_COMMANDS = 4


def best_s(arguments: list[str], status: int, rounds: int) -> float:
    times_s = []
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as folder:
            started_s = time.perf_counter()
            done = subprocess.run(
                [sys.executable, *arguments], cwd=folder, capture_output=True, check=False
            )
            times_s.append(time.perf_counter() - started_s)
        if done.returncode != status:
            raise subprocess.CalledProcessError(done.returncode, done.args, stderr=done.stderr)
    return min(times_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only help and bad input")
    quick = parser.parse_args().quick
    rounds = 1 if quick else 3
    bare_s = best_s(["-c", "pass"], 0, rounds)
    rows = [["python -c pass", f"{bare_s:.2f}", "1"]]
    for command, status in list(STATUS_BY_COMMAND.items())[: QUICK_COMMANDS if quick else None]:
        words = [str(SAMPLE) if word == SAMPLE.name else word for word in shlex.split(command)]
        time_s = best_s(["-m", "sumo_ctm_control", *words], status, rounds)
        rows.append([f"sumo-ctm {command}", f"{time_s:.2f}", f"{time_s / bare_s:.0f}"])
    print(format_table(["command", "s", "against bare Python"], rows))


if __name__ == "__main__":
    main()
