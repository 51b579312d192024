"""Writing SUMO's XML, with every value escaped."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring

from sumo_ctm_control.files import write_atomically


def element(tag: str, *children: Element, **attributes: object) -> Element:
    """An element. A trailing underscore is dropped from a name, so `from_` gives `from`."""
    node = Element(
        tag,
        {
            name.removesuffix("_"): f"{value:.10g}" if isinstance(value, float) else str(value)
            for name, value in attributes.items()
        },
    )
    node.extend(children)
    return node


def write_xml(path: Path, root: str, children: Iterable[Element]) -> None:
    document = element(root, *children)
    indent(document, "    ")
    write_atomically(path, tostring(document, encoding="utf-8", xml_declaration=True) + b"\n")
