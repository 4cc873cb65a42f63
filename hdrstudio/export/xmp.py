"""XMP packets, and the properties that an output inherits from a photograph."""

from __future__ import annotations

from xml.sax.saxutils import escape, quoteattr

from hdrstudio.core.xmp import GPANO, Xmp, XmpArray

_INHERITED = {GPANO: "GPano"}  # each namespace that is carried over, and its usual prefix
_LONGEST_TEXT = 2000  # a JPEG has 64 kB for the whole packet


def xmp_packet(inherited: Xmp, attributes: str = "", children: str = "") -> bytes:
    """`attributes` and `children` are our own, as XML. No bytes if there is nothing to say."""
    kept = {
        key: value
        for key, value in inherited.items()
        if key[0] in _INHERITED and len(str(value)) <= _LONGEST_TEXT
    }
    fields = [f'xmlns:{_INHERITED[space]}="{space}"' for space in sorted({key[0] for key in kept})]
    for (space, name), value in kept.items():
        if isinstance(value, str):
            fields.append(f"{_INHERITED[space]}:{name}={quoteattr(value)}")
        else:
            children += _array(f"{_INHERITED[space]}:{name}", value)
    if not (attributes := " ".join([*fields, attributes]).strip()):
        return b""
    return (
        '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {attributes}>{children}</rdf:Description>'
        '</rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
    ).encode()


def _array(name: str, array: XmpArray) -> str:
    items = "".join(
        f"<rdf:li{f' xml:lang={quoteattr(language)}' if language else ''}>{escape(text)}</rdf:li>"
        for text, language in array.items
    )
    return f"<{name}><rdf:{array.kind}>{items}</rdf:{array.kind}></{name}>"
