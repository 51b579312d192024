"""A copy of the network with a meter on each ramp that lacks one.

No edge is split, so the user's routes and detectors fit the copy as they fit the original.
"""

from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree as ET

from sumo_ctm_control.files import write_atomically
from sumo_ctm_control.sumo.binaries import call_binary
from sumo_ctm_control.sumo.importer.network import Edge, Link, Network
from sumo_ctm_control.sumo.importer.ramps import Approach
from sumo_ctm_control.sumo.network import METER_TO_NOSE_M
from sumo_ctm_control.sumo.xml_files import element, write_xml


def choose_stop_edge(approach: Approach) -> Edge | None:
    """The edge at whose end the meter goes: before the nose if the ramp has a node there."""
    unsignalled = [
        edge
        for edge in approach.to_nose_m
        if approach.share_passing([edge]) > 0.99
        and len(edge.ahead) == 1
        and not any(link.signal for link in edge.outgoing[edge.ahead[0]])
        and (approach.to_nose_m[edge] == 0 or len(edge.ahead[0].behind) == 1)
    ]

    def drawback(edge: Edge) -> tuple[bool, float]:
        to_nose_m = approach.to_nose_m[edge]
        return to_nose_m == 0, abs(to_nose_m - METER_TO_NOSE_M)

    return min(unsignalled, key=drawback, default=None)


def write_patched_network(network: Network, stop_edges: Iterable[Edge], folder: Path) -> Path:
    """Each new signal stays green until a controller takes it over."""
    stops = {edge.end_node: edge for edge in stop_edges}
    signals = {node: f"meter_{edge.id}" for node, edge in stops.items()}
    nodes = [element("node", id=n, type="traffic_light", tl=name) for n, name in signals.items()]
    # At the nose, the signal shares its node with the mainline, which it must leave alone.
    free = [
        _uncontrolled(link)
        for edge in network.edges.values()
        if stops.get(edge.end_node, edge) is not edge
        for links in edge.outgoing.values()
        for link in links
    ]
    write_xml(folder / "meters.nod.xml", "nodes", nodes)
    write_xml(folder / "meters.con.xml", "connections", free)
    path = folder / "meters.net.xml"
    arguments = ["-s", str(network.path), "-n", "meters.nod.xml", "-x", "meters.con.xml"]
    arguments += ["-o", path.name, "--xml-validation", "never", "--no-warnings"]
    if not any(link.via for edge in stops.values() for link in edge.outgoing[edge.ahead[0]]):
        arguments.append("--no-internal-links")
    call_binary("netconvert", arguments, folder)

    root = ET.parse(path).getroot()
    for program in root.iterfind("tlLogic"):
        if edge := next((stops[n] for n in stops if signals[n] == program.get("id")), None):
            links = len(program[0].attrib["state"])
            green = "g" if _must_give_way(edge) else "G"
            program[:] = [element("phase", duration=86400, state=green * links)]
    write_atomically(path, ET.tostring(root, encoding="utf-8", xml_declaration=True))
    return path


def _uncontrolled(link: Link) -> ET.Element:
    from_lane, to_lane = (lane.rpartition("_")[2] for lane in (link.from_lane, link.to_lane))
    ends = {"from_": link.source.id, "to": link.target.id}
    return element("connection", **ends, fromLane=from_lane, toLane=to_lane, uncontrolled="true")


def _must_give_way(edge: Edge) -> bool:
    """Whether it shares a lane of the next edge, as a ramp without an acceleration lane does."""
    target = edge.ahead[0]
    fed = [link.to_lane for links in target.incoming.values() for link in links]
    return any(fed.count(link.to_lane) > 1 for link in edge.outgoing[target])
