"""XMP properties, as they pass from a photograph to its outputs."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

GPANO = "http://ns.google.com/photos/1.0/panorama/"
DC = "http://purl.org/dc/elements/1.1/"
BASIC = "http://ns.adobe.com/xap/1.0/"
PHOTOSHOP = "http://ns.adobe.com/photoshop/1.0/"
IPTC_CORE = "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
JPEG_HEADER = b"http://ns.adobe.com/xap/1.0/\0"  # starts the segment that holds a packet
PNG_KEYWORD = "XML:com.adobe.xmp"
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class XmpArray:
    kind: Literal["Bag", "Seq", "Alt"]
    items: tuple[tuple[str, str | None], ...]  # each text, and its language if it has one


Xmp = Mapping[tuple[str, str], str | XmpArray]  # by namespace and name


def property_of(key: tuple[str, str], texts: Sequence[str]) -> str | XmpArray | None:
    """Texts from an older kind of metadata, in the form that XMP has for this property."""
    texts = [text for each in texts if (text := _NOT_IN_XML.sub("", each).strip())]
    if not texts or key[0] != DC:
        return texts[0] if texts else None
    if key[1] in ("subject", "creator"):
        return XmpArray("Bag" if key[1] == "subject" else "Seq", tuple((t, None) for t in texts))
    return XmpArray("Alt", ((texts[0], "x-default"),))
