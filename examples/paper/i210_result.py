"""What metering gains on I-210 East in SUMO, and whether the CTM ranks the plans as SUMO does.

    python examples/paper/i210_result.py [--quick] [--out DIR]

It writes result.md and the contours. It takes about 80 minutes on two cores, resumes if it is
stopped, and shares its runs with example3_i210.py.
"""

from collections.abc import Iterator
from dataclasses import replace

from i210_cases import (
    CTM_RUNS,
    PEAK,
    SUMO_RUNS,
    Case,
    describe,
    format_change_pct,
    make_parser,
    markdown_table,
    publish,
    save_figures,
    spill_pct,
)
from scipy.stats import kendalltau

import sumo_ctm_control as sc

CHOSEN = ("none", "six-meters")
"""The plan was chosen in the CTM, before any of these runs."""
CHOSEN_RUNS = 8
RANKED = ("none", "margin", "all", "screened", "six-meters")


def describe_spills(comparison: sc.Comparison) -> Iterator[str]:
    yield "\nTime past the ramp's storage, in % of the 5-minute intervals:"
    rows = [
        [name, *(f"{share:.1f}" for share in spill_pct(comparison, name).values())]
        for name in comparison.strategies
    ]
    yield from markdown_table(["strategy", *comparison.corridor.meterable_ramps], rows)


def describe_ranking(columns: dict[str, sc.Comparison]) -> Iterator[str]:
    """The last column is SUMO's."""
    yield "\n## The change in delay, in %, by engine"
    rows = [
        [name, *(format_change_pct(each, name) for each in columns.values())] for name in RANKED
    ]
    delays = [[each.estimate(name).mean for name in RANKED] for each in columns.values()]
    rows.append(["delay with none, veh-h", *(f"{column[0]:.0f}" for column in delays)])
    taus = [f"{kendalltau(column, delays[-1]).statistic:.1f}" for column in delays[:-1]]
    rows.append(["Kendall's τ with SUMO", *taus, ""])
    yield from markdown_table(["plan", *columns], rows)


def main() -> None:
    arguments = make_parser("What metering gains on I-210 East.").parse_args()

    def sized(case: Case) -> Case:
        return case.shortened() if arguments.quick else case

    road, out = sc.load_corridor("i210-east"), arguments.out
    lines: list[str] = []
    for case in (
        Case("with-drop", road, "sumo", CHOSEN, PEAK, CHOSEN_RUNS),
        Case("without-drop", road.without_capacity_drop(), "sumo", CHOSEN, PEAK, SUMO_RUNS),
    ):
        comparison = sized(case).run(out)
        save_figures(comparison, ["contours"], out / case.name)
        lines += [*describe(sized(case), comparison), *describe_spills(comparison)]

    in_sumo = Case("ranking", road, "sumo", RANKED, PEAK, SUMO_RUNS)
    cases = {
        f"CTM, {CTM_RUNS} runs": replace(in_sumo, engine="ctm", runs=CTM_RUNS),
        f"CTM, SUMO's {SUMO_RUNS} capacity paths": replace(in_sumo, engine="ctm"),
        "SUMO": in_sumo,
    }
    columns = {name: sized(case).run(out) for name, case in cases.items()}
    lines += [*describe_ranking(columns), *describe_spills(columns["SUMO"])]
    publish(lines, out / "result.md")


if __name__ == "__main__":
    main()
