"""Where a corridor's cells and entries lie in a SUMO network."""

from pydantic import Field

from sumo_ctm_control.corridor.fields import Name, NotNegative, Positive, Record, Share


class Drivers(Record):
    """The cars of a built network. An imported scenario keeps its own."""

    headway_s: Positive | None = None
    """Krauss's tau. By default it follows from the highest capacity of a lane."""
    imperfection: Share = 0.4
    speed_deviation: Share = 0.05
    assertiveness: Positive = 1.5


class CellSite(Record):
    edges: tuple[str, ...] = Field(min_length=1)
    """In driving order, with the junctions' internal edges."""
    exit_edges: tuple[str, ...] = ()
    """The first edges of the off-ramps at the cell's end."""


class EntrySite(Record):
    edges: tuple[str, ...] = ()
    """Every edge from where vehicles start to the mainline, with the internal ones.

    Empty where vehicles start on the cell itself.
    """
    free_flow_s: NotNegative = 0.0
    """The time that an unhindered vehicle takes over those edges."""
    signal: str | None = None
    signal_lanes: tuple[str, ...] = ()
    """The lanes that end at the signal's stop line."""
    mainline_loops: tuple[str, ...] = ()
    """The induction loops past the merge that the law reads, one for each lane."""
    mainline_lanes: tuple[str, ...] = ()
    """The lanes of those loops. Their own occupancy is read where the loops are not loaded."""


class Layout(Record):
    """What the controller needs to know of a network, built or imported."""

    cells: dict[Name, CellSite]
    entries: dict[Name, EntrySite]


class Scenario(Layout):
    """The user's own SUMO scenario, which an imported corridor points back at."""

    sumocfg: str
    """Relative to the corridor file on disk; absolute once loaded."""
    net_file: str | None = None
    """A patched copy of the network that replaces the scenario's own. A path like `sumocfg`."""
