"""The certificate and the planners against simulation, enumeration and the paper's Theorem 1.

All roads are synthetic and seeded, with 2 to 6 cells. The reserve is 1 veh/h.
"""

import argparse
from statistics import median

from planning_parts import studies

from sumo_ctm_control.cli.output import format_table


def cells_of(seed: int) -> int:
    return 2 + seed % 5


def summary_row(label: str, found: list[studies.Tightness]) -> tuple[str, ...]:
    shares = [road.certified_share for road in found]
    counts = (
        sum(road.stable_plans_grow for road in found),
        sum(road.theorem_certifies_less_demand for road in found),
        sum(road.theorem_certifies_more_demand for road in found),
    )
    figures = (f"{pick(shares):.2%}" for pick in (median, min, max))
    return (label, str(len(found)), *figures, *map(str, counts))


def certificate_table(roads: int) -> str:
    rows = []
    for hotspots in (1, 2):
        seeds = range(hotspots - 1, roads, 2)
        found = [studies.tightness(seed, cells_of(seed), hotspots) for seed in seeds]
        rows.append(summary_row(f"{hotspots}, anywhere", found))
        if at_end := [road for road in found if road.ends_in_hotspot]:
            rows.append(summary_row("  with one in the last cell", at_end))
    header = (
        *("hotspots", "roads", "certified/simulated: median", "least", "most", "stable but grows"),
        *("Theorem 1 at 99 % of certified", "past it"),
    )
    return format_table(header, rows)


def planner_lines(roads: int) -> list[str]:
    seeds = range(roads // 10)
    off_vph = max(abs(studies.milp_shortfall_vph(seed, cells_of(seed))) for seed in seeds)
    pairs = [studies.milp_and_miblp(seed, cells_of(seed)) for seed in seeds]
    gains_vph = [miblp.throughput_vph - milp.throughput_vph for milp, miblp in pairs]
    gaps = [miblp.gap_vph / miblp.upper_bound_vph for _, miblp in pairs]
    margins_vph = [
        studies.margin_shortfall_vph(seed, cells_of(seed), last=seed % 2 == 0)
        for seed in range(2 * roads)
    ]
    reached = [short_vph < 1e-4 for short_vph in margins_vph if short_vph is not None]
    return [
        f"MILP against enumeration, {len(seeds)} roads: at most {off_vph:.2f} veh/h apart",
        f"MIBLP less MILP, {len(seeds)} roads with two hotspots: {min(gains_vph):+z.1f} to "
        f"{max(gains_vph):+.0f} veh/h; median gap to the upper bound {median(gaps):.1%}",
        f"Margin criterion: the best margin on {sum(reached)} of {len(reached)} roads with one",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="10 roads, not 200")
    roads = 10 if parser.parse_args().quick else 200
    print(certificate_table(roads), flush=True)
    print(*planner_lines(roads), sep="\n")


if __name__ == "__main__":
    main()
