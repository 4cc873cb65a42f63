"""The text properties of an XMP packet. Structures are passed over."""

from __future__ import annotations

from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

from hdrstudio.core.xmp import GPANO, RDF, Xmp, XmpArray

_LARGEST_BYTES = 1 << 22
_XML = "http://www.w3.org/XML/1998/namespace"
_ARRAYS: tuple[Literal["Bag", "Seq", "Alt"], ...] = "Bag", "Seq", "Alt"


class _WithoutEntities(ElementTree.TreeBuilder):
    def doctype(self, *_: object) -> None:
        raise ValueError("XMP has no document type, and one could expand without end")


def parse_packet(packet: object) -> Xmp:
    """Damage loses the properties, and raises nothing."""
    if isinstance(packet, str):
        packet = packet.encode(errors="replace")
    if not isinstance(packet, bytes) or not 0 < len(packet) <= _LARGEST_BYTES:
        return {}
    try:
        parser = ElementTree.XMLParser(target=_WithoutEntities())
        root = ElementTree.fromstring(packet.rstrip(b"\0").strip(), parser)
    except (ElementTree.ParseError, ValueError, LookupError):
        return {}
    found: dict[str, str | XmpArray | None] = {}
    for graph in root.iter(f"{{{RDF}}}RDF"):
        for description in graph.iterfind(f"{{{RDF}}}Description"):
            found |= description.attrib
            found |= {element.tag: _value(element) for element in description}
    named = ((name[1:].rpartition("}"), value) for name, value in found.items())
    return {
        (namespace, name): value
        for (namespace, _, name), value in named
        if value is not None and namespace not in ("", RDF, _XML)
    }


def parse_sidecar(photograph: Path) -> Xmp:
    """Of a.xmp or a.nef.xmp, where editors keep ratings and keywords; not its panorama tags."""
    for name, suffix in product((photograph.name, photograph.stem), (".xmp", ".XMP")):
        with suppress(OSError):
            if (path := photograph.with_name(name + suffix)).is_file():
                with path.open("rb") as file:
                    found = parse_packet(file.read(_LARGEST_BYTES))
                return {key: value for key, value in found.items() if key[0] != GPANO}
    return {}


def _value(element: ElementTree.Element) -> str | XmpArray | None:
    if _is_text(element):
        return element.text or ""
    for kind in _ARRAYS:
        items = element.find(f"{{{RDF}}}{kind}")
        if items is not None and all(map(_is_text, items)):
            return XmpArray(kind, tuple((i.text or "", i.get(f"{{{_XML}}}lang")) for i in items))
    return None


def _is_text(element: ElementTree.Element) -> bool:
    return not len(element) and set(element.attrib) <= {f"{{{_XML}}}lang"}
