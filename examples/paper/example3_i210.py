"""The paper's Example 3: five strategies on I-210 East, in the CTM and in SUMO.

    python examples/paper/example3_i210.py [--quick] [--only ctm|sumo] [--out DIR]

It writes example3.md, and for each case a folder with report.html, the density contours and the
ramp queues. SUMO takes about an hour on two cores. Finished runs are stored, so it resumes.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

import sumo_ctm_control as sc
from sumo_ctm_control.cli.comparison_text import format_estimate
from sumo_ctm_control.cli.output import show_progress
from sumo_ctm_control.experiments.statistics import estimate_change, estimate_mean
from sumo_ctm_control.files import write_atomically
from sumo_ctm_control.runs.metrics import compute_metrics

PAPER_CAPACITIES_VPH = (6954, 5968)
PAPER = (
    "The paper: against no metering, the margin criterion gives 6 % less delay over a day and "
    "1.2 % less throughput loss from 18:00 to 19:00. Metering every ramp builds a queue past 50 "
    "vehicles at Buena Vista St, which the margin criterion leaves unmetered."
)
ASSUMED = (
    "Assumed, as the paper does not give them: the cells, diagrams, demands and mode rates of the "
    "bundled i210-east; the ramp storage and meter limits of its recipe; ALINEA with a queue "
    "override; and that plans are made for the mean demand of the window."
)
SCREENED_PLAN = Path(__file__).with_name("i210-screened.toml")
STRATEGIES = {name: name for name in ("none", "all", "margin", "milp")}
REPORTING_SEED = 2014
"""No screening or tuning used it."""


@dataclass(frozen=True)
class Case:
    name: str
    corridor: sc.Corridor
    engine: str
    window: str
    runs: int
    loss_window: str = "18:00-19:00"


def with_papers_capacities(road: sc.Corridor) -> sc.Corridor:
    """The paper's two capacities at the hotspot, no capacity drop, and the fitted rates."""
    hotspot = min(road.cells, key=lambda cell: min(road.capacities_vph(cell)) - cell.capacity_vph)
    high_vph, low_vph = PAPER_CAPACITIES_VPH
    papers = hotspot.replace(capacity_vph=high_vph, capacity_drop=0.0, jam_density_vpk=None)
    modes = [
        sc.Mode(name=mode.name, rates_per_hour=mode.rates_per_hour, capacity_vph={papers.name: vph})
        for mode, vph in zip(road.modes, (high_vph, low_vph), strict=True)
    ]
    cells = [papers if cell is hotspot else cell for cell in road.cells]
    return road.replace(cells=cells, modes=modes)


def list_cases(quick: bool) -> list[Case]:
    road = sc.load_corridor("i210-east")
    cases = [
        Case("ctm-papers-capacities", with_papers_capacities(road), "ctm", "00:00-24:00", 200),
        Case("ctm-fitted", road, "ctm", "00:00-24:00", 200),
        Case("ctm-fitted-without-drop", road.without_capacity_drop(), "ctm", "00:00-24:00", 200),
        Case("sumo-fitted", road, "sumo", "13:00-21:00", 4),
    ]
    if not quick:
        return cases
    return [
        replace(cases[0], runs=3),
        replace(cases[-1], window="00:00-00:05", loss_window="00:00-00:05", runs=1),
    ]


def worst_spill_pct(comparison: sc.Comparison, strategy: str) -> float:
    runs = comparison.strategies[strategy].metrics.values()
    entries = comparison.corridor.entries
    return max(100 * fmean(run.spill_share[entry] for run in runs) for entry in entries)


def table_lines(case: Case, comparison: sc.Comparison) -> Iterator[str]:
    def losses_pct(strategy: str) -> list[float]:
        window, runs = sc.Window.parse(case.loss_window), comparison.strategies[strategy].tables
        return [
            compute_metrics(case.corridor, tables, window).throughput_loss_pct
            for tables in runs.values()
        ]

    yield f"\n## {case.name}: {case.window}, {len(comparison.runs)} paired runs, 95 % intervals\n"
    yield (
        "| strategy | meters | delay, veh-h | change, % | rejected trips "
        f"| loss {case.loss_window}, % | its change, points | longest Buena Vista queue "
        "| worst ramp past storage, % of time |"
    )
    yield "|---" * 9 + "|"
    baseline_pct = losses_pct(comparison.baseline)
    for name, result in comparison.strategies.items():
        change, loss_pct = comparison.delay_change_pct(name), losses_pct(name)
        figures = [
            format_estimate(comparison.estimate(name), 0),
            format_estimate(change, 1, sign="+") if change else "-",
            format_estimate(comparison.estimate(name, "rejected_veh"), 0),
            format_estimate(estimate_mean(loss_pct), 1),
            format_estimate(estimate_change(loss_pct, baseline_pct), 1, sign="+"),
            format_estimate(comparison.max_queue_veh(name)["buena-vista"], 0),
            f"{worst_spill_pct(comparison, name):.1f}",
        ]
        yield f"| {name} | {len(result.plan.ever_metered)} | {' | '.join(figures)} |"
    yield from (f"\nWarning: {warning}" for warning in comparison.warnings)


def main() -> None:
    parser = argparse.ArgumentParser(description="Five strategies on I-210 East.")
    parser.add_argument("--quick", action="store_true", help="few runs, and minutes of SUMO")
    parser.add_argument("--only", choices=("ctm", "sumo"), help="one engine's cases")
    parser.add_argument("--out", type=Path, default=Path("results/example3"), metavar="DIR")
    arguments = parser.parse_args()
    lines = [PAPER, "", ASSUMED]
    for case in list_cases(arguments.quick):
        if arguments.only not in (None, case.engine):
            continue
        folder = arguments.out / case.name
        with show_progress() as progress:
            comparison = (sc.run if case.engine == "sumo" else sc.simulate)(
                case.corridor,
                strategies=STRATEGIES | {"screened": SCREENED_PLAN},
                window=case.window,
                runs=case.runs,
                seed=REPORTING_SEED,
                warm_up_min=30,
                store=folder / "runs",
                progress=progress,
            )
        sc.write_results(comparison, folder)
        for name, figure in sc.draw_figures(comparison, ["contours", "queues"]).items():
            figure.savefig(folder / f"{name}.png", dpi=150)
        lines += table_lines(case, comparison)
    text = "\n".join(lines) + "\n"
    write_atomically(arguments.out / "example3.md", text)
    print(f"{text}\nWrote example3.md, and a report for each case, in {arguments.out}")


if __name__ == "__main__":
    main()
