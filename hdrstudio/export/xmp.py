"""XMP packets, and the properties that an output inherits from a photograph."""

from __future__ import annotations

from html import escape

from hdrstudio.core.xmp import BASIC, DC, GPANO, IPTC_CORE, PHOTOSHOP, Xmp, XmpArray

OWN_NAMESPACE = 'xmlns:hdrstudio="urn:hdrstudio:radiance:1/"'
JPEG_ROOM_BYTES = 62_000  # of a segment's 64 kB; the rest is for Ultra HDR's own properties
_PLACES = {(PHOTOSHOP, "City"), (PHOTOSHOP, "State"), (PHOTOSHOP, "Country")}
_PLACES |= {(IPTC_CORE, "Location"), (IPTC_CORE, "CountryCode")}
# Each namespace that is carried over: its usual prefix, and which of its properties, if not all.
# The others tell of the original's file, its history, or settings that an editor would apply again.
_INHERITED: dict[str, tuple[str, str | None]] = {
    GPANO: ("GPano", None),
    DC: ("dc", "title description subject creator contributor publisher rights"),
    BASIC: ("xmp", "Rating Label"),
    "http://ns.adobe.com/xap/1.0/rights/": ("xmpRights", None),
    "http://creativecommons.org/ns#": ("cc", None),
    "http://ns.adobe.com/lightroom/1.0/": ("lr", "hierarchicalSubject"),
    "http://www.digikam.org/ns/1.0/": ("digiKam", "TagsList ColorLabel PickLabel"),
    "http://ns.microsoft.com/photo/1.0/": ("MicrosoftPhoto", "Rating LastKeywordXMP"),
    IPTC_CORE: ("Iptc4xmpCore", None),
    PHOTOSHOP: (
        "photoshop",
        "Headline Credit Source Instructions AuthorsPosition CaptionWriter TransmissionReference "
        "Category SupplementalCategories DateCreated City State Country",
    ),
}


def without_location(xmp: Xmp) -> Xmp:
    return {key: value for key, value in xmp.items() if key not in _PLACES}


def too_long_for_jpeg(xmp: Xmp) -> list[tuple[str, str]]:
    """The longest properties, without which the rest fit."""
    sizes = {key: len(xmp_packet({key: value})) for key, value in xmp.items()}
    kept, dropped = sorted((key for key in xmp if sizes[key]), key=sizes.__getitem__), []
    while len(xmp_packet({key: xmp[key] for key in kept})) > JPEG_ROOM_BYTES:
        dropped.append(kept.pop())
    return dropped


def xmp_packet(inherited: Xmp, attributes: str = "", children: str = "") -> bytes:
    """`attributes` and `children` are our own, as XML. No bytes if there is nothing to say."""
    kept = {key: value for key, value in inherited.items() if _is_inherited(*key)}
    prefixes = {space: _INHERITED[space][0] for space, _ in sorted(kept)}
    fields = [f'xmlns:{prefix}="{space}"' for space, prefix in prefixes.items()]
    for (space, name), value in kept.items():
        if isinstance(value, str):
            fields.append(f"{prefixes[space]}:{name}={_quoted(value)}")
        else:
            children += _array(f"{prefixes[space]}:{name}", value)
    if not (attributes := " ".join([attributes, *fields]).strip()):
        return b""
    return (
        '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {attributes}>{children}</rdf:Description>'
        '</rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
    ).encode()


def _is_inherited(space: str, name: str) -> bool:
    names = _INHERITED[space][1] if space in _INHERITED else ""
    return names is None or name in names.split()


def _array(name: str, array: XmpArray) -> str:
    items = "".join(
        f"<rdf:li{f' xml:lang={_quoted(language)}' if language else ''}>{escape(text)}</rdf:li>"
        for text, language in array.items
    )
    return f"<{name}><rdf:{array.kind}>{items}</rdf:{array.kind}></{name}>"


def _quoted(text: str) -> str:
    """As an attribute, in which a parser would turn plain tabs and line breaks into spaces."""
    return '"{}"'.format(escape(text).translate({code: f"&#{code};" for code in b"\t\n\r"}))
