"""XMP properties, as they pass from a photograph to its outputs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

GPANO = "http://ns.google.com/photos/1.0/panorama/"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
JPEG_HEADER = b"http://ns.adobe.com/xap/1.0/\0"  # starts the segment that holds a packet
PNG_KEYWORD = "XML:com.adobe.xmp"


@dataclass(frozen=True)
class XmpArray:
    kind: Literal["Bag", "Seq", "Alt"]
    items: tuple[tuple[str, str | None], ...]  # each text, and its language if it has one


Xmp = Mapping[tuple[str, str], str | XmpArray]  # by namespace and name
