"""How often the 95 % intervals cover the true value, beside Student's plain interval.

Each repeat is a whole `simulate` with a seed of its own. The true value is the mean of many runs
on yet another seed.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from sumo_ctm_control import Comparison, Estimate, simulate
from sumo_ctm_control.cli.output import format_table

SIZES: dict[str, dict[str, Any]] = {
    "4": {"runs": 4},
    "10": {"runs": 10},
    "50": {"runs": 50},
    "to 5 %": {"runs": 20, "precision_pct": 5},
}
CASES = (
    ("azusa-merge", "16:00-18:00", list(SIZES)),
    ("azusa-merge", "00:00-24:00", ["10"]),
    ("i210-east", "15:00-19:00", ["10", "50"]),
)
TRUTH_SEED = 1_000_000


def estimates(result: Comparison) -> dict[str, Estimate | None]:
    return {
        "delay": result.estimate("none"),
        "throughput loss": result.estimate("none", "throughput_loss_pct"),
        "change in delay": result.change("all"),
        "change in %": result.delay_change_pct("all"),
    }


def student_covers(values: Any, true: float) -> bool:
    reach = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return bool(abs(np.mean(values) - true) <= reach)


def coverage_rows(
    corridor: str, window: str, sizes: list[str], repeats: int, true_runs: int
) -> Iterator[list[str]]:
    shared: dict[str, Any] = {"strategies": "none,all", "window": window, "jobs": 1}
    truth = estimates(simulate(corridor, runs=true_runs, seed=TRUTH_SEED, **shared))
    true = {name: estimate.mean for name, estimate in truth.items() if estimate}
    for size in sizes:
        hits = []
        for seed in range(repeats):
            result = simulate(corridor, seed=seed, **SIZES[size], **shared)
            ours = [
                bool(e and e.low <= true[name] <= e.high) for name, e in estimates(result).items()
            ]
            delays = result.values("none")
            changes = np.subtract(result.values("all"), delays)
            plain = [student_covers(delays, true["delay"])]
            plain += [student_covers(changes, true["change in delay"])]
            hits.append(ours + plain)
        yield [corridor, window, size, *(f"{100 * share:.1f}" for share in np.mean(hits, axis=0))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one road, 10 runs, 50 repeats")
    parser.add_argument("--repeats", type=int, default=200)
    arguments = parser.parse_args()
    repeats = 50 if arguments.quick else arguments.repeats
    if arguments.quick:
        rows = list(coverage_rows("azusa-merge", "16:00-18:00", ["10"], repeats, 500))
    else:
        rows = [row for case in CASES for row in coverage_rows(*case, repeats, 5000)]
    header = [
        "corridor",
        "window",
        "runs",
        "delay",
        "throughput loss",
        "change in delay",
        "change in %",
    ]
    print(f"Coverage in %, over {repeats} repeats")
    print(format_table([*header, "Student: delay", "Student: change"], rows))
    print(f"Chance alone moves each figure by up to {196 * (0.95 * 0.05 / repeats) ** 0.5:.1f}.")


if __name__ == "__main__":
    main()
