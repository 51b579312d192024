"""How the cost of the report's figures grows with the road, the strategies and the runs.

Run it from the repository's root: python benchmarks/report.py [--quick]
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from sumo_ctm_control import draw_figures, simulate
from sumo_ctm_control.cli.output import format_table
from sumo_ctm_control.report.page import figure_uri
from tests.report.roads import long_road, many_strategies

# Cells, strategies, runs and window.
CASES = (
    (3, 2, 10, "16:00-18:00"),
    (3, 2, 100, "16:00-18:00"),
    (12, 3, 50, "14:00-20:00"),
    (40, 6, 100, "00:00-24:00"),
)


def measure(cells: int, strategies: int, runs: int, window: str) -> tuple[float, int]:
    """The CPU seconds that the figures take, and their bytes in the page."""
    corridor = long_road(cells)
    plans = many_strategies(corridor, strategies)
    comparison = simulate(corridor, strategies=plans, runs=runs, window=window, keep_tables=True)
    started_s = time.process_time()
    size = sum(len(figure_uri(figure)) for figure in draw_figures(comparison).values())
    return time.process_time() - started_s, size


def main() -> None:
    cases = CASES[:2] if "--quick" in sys.argv else CASES
    measure(3, 1, 1, "16:00-16:10")  # loads the fonts
    costs = [measure(*case) for case in cases]
    rows = (
        [*map(str, case), f"{cpu_s:.1f}", f"{cpu_s / costs[0][0]:.1f}", f"{size / 1e3:.0f}"]
        for case, (cpu_s, size) in zip(cases, costs, strict=True)
    )
    print(format_table(["cells", "strategies", "runs", "window", "CPU s", "ratio", "kB"], rows))


if __name__ == "__main__":
    main()
