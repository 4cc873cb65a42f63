"""IPTC's older records (IIM), as the XMP properties that replaced them."""

from __future__ import annotations

import re

from hdrstudio.core.exif_filter import decoded
from hdrstudio.core.xmp import DC, IPTC_CORE, PHOTOSHOP, Xmp, property_of

_APPLICATION_RECORD, _MARKER = 2, 0x1C
_PHOTOSHOP_RESOURCE = re.compile(rb"8BIM\x04\x04(.)", re.S)  # with the length of its name
_DATASETS = {
    5: (DC, "title"),
    25: (DC, "subject"),
    40: (PHOTOSHOP, "Instructions"),
    80: (DC, "creator"),
    85: (PHOTOSHOP, "AuthorsPosition"),
    90: (PHOTOSHOP, "City"),
    92: (IPTC_CORE, "Location"),
    95: (PHOTOSHOP, "State"),
    100: (IPTC_CORE, "CountryCode"),
    101: (PHOTOSHOP, "Country"),
    103: (PHOTOSHOP, "TransmissionReference"),
    105: (PHOTOSHOP, "Headline"),
    110: (PHOTOSHOP, "Credit"),
    115: (PHOTOSHOP, "Source"),
    116: (DC, "rights"),
    120: (DC, "description"),
    122: (PHOTOSHOP, "CaptionWriter"),
}


def parse_records(block: object) -> Xmp:
    """From bare records, or from Photoshop's resources. Damage loses those after it."""
    if not isinstance(block, bytes):
        return {}
    at, texts = 0, dict[tuple[str, str], list[str]]()
    if block[:1] != bytes([_MARKER]) and (resource := _PHOTOSHOP_RESOURCE.search(block)):
        at = resource.end() + (ord(resource[1]) | 1) + 4
    while at + 5 <= len(block) and block[at] == _MARKER:
        record, number, size = block[at + 1], block[at + 2], int.from_bytes(block[at + 3 : at + 5])
        at += 5
        if size >> 15:  # the rest of it is the length of a longer size
            at, size = at + (size & 0x7FFF), int.from_bytes(block[at : at + (size & 0x7FFF)])
        if record == _APPLICATION_RECORD and number in _DATASETS and at + size <= len(block):
            texts.setdefault(_DATASETS[number], []).append(decoded(block[at : at + size]))
        at += size
    return {key: value for key, each in texts.items() if (value := property_of(key, each))}
