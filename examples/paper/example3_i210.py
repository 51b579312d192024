"""The paper's Example 3: five strategies on I-210 East, in the CTM and in SUMO.

    python examples/paper/example3_i210.py [--quick] [--only ctm|sumo] [--out DIR]

It writes example3.md, and for each case the density contours and the ramp queues. SUMO takes
about 45 minutes on two cores. Finished runs are stored, so it resumes.
"""

from dataclasses import replace

from i210_cases import (
    CTM_RUNS,
    PEAK,
    SUMO_RUNS,
    Case,
    describe,
    make_parser,
    publish,
    save_figures,
)

import sumo_ctm_control as sc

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
STRATEGIES = ("none", "all", "margin", "milp")
DAY = "00:00-24:00"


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
    papers = with_papers_capacities(road)
    cases = [
        Case("ctm-papers-capacities", papers, "ctm", (*STRATEGIES, "screen"), DAY, CTM_RUNS),
        Case("ctm-fitted", road, "ctm", (*STRATEGIES, "screen"), DAY, CTM_RUNS),
        Case("sumo-fitted", road, "sumo", (*STRATEGIES, "screened"), PEAK, SUMO_RUNS),
    ]
    if quick:
        return [replace(case.shortened(), strategies=STRATEGIES) for case in cases[::2]]
    return cases


def main() -> None:
    parser = make_parser("Five strategies on I-210 East.")
    parser.add_argument("--only", choices=("ctm", "sumo"), help="one engine's cases")
    arguments = parser.parse_args()
    lines = [PAPER, "", ASSUMED]
    for case in list_cases(arguments.quick):
        if arguments.only in (None, case.engine):
            comparison = case.run(arguments.out)
            save_figures(comparison, ["contours", "queues"], arguments.out / case.name)
            lines += describe(case, comparison)
    publish(lines, arguments.out / "example3.md")


if __name__ == "__main__":
    main()
