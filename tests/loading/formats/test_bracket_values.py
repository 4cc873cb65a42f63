import struct

import pytest
from PIL.TiffImagePlugin import IFDRational

from hdrstudio.loading.header import read_header
from tests.loading.samples import exif_block, load_alone, save
from tests.scenes import SHARED_DATA

MAKE, BIAS, NOTE = 0x10F, 0x9204, 0x927C


def canon_block(code, moved_by=0):
    """The note points into the whole block, so its place must be known first."""

    def block(place):
        note = struct.pack(">HHHIII", 1, 4, 3, 20, place, 0)
        note += struct.pack(">20h", 40, *[0] * 16, code, 0, 0)
        return exif_block({NOTE: note, BIAS: IFDRational(0)}, {MAKE: "Canon"}), note

    draft, note = block(0)
    return block(draft.index(note) - len(b"Exif\0\0") + 18 + moved_by)[0]


@pytest.mark.parametrize(("code", "stops"), [(64, 2), (-44, -4 / 3), (20, 2 / 3), (-16, -0.5)])
def test_canon(tmp_path, code, stops):
    exposure = read_header(save(tmp_path / "a.jpg", exif=canon_block(code))).exposure
    assert (exposure.bias_ev, exposure.bracket_ev) == (0, pytest.approx(stops))


def test_a_canon_note_that_an_editor_moved_is_passed_over(tmp_path):
    assert (
        read_header(save(tmp_path / "a.jpg", exif=canon_block(64, -2))).exposure.bracket_ev is None
    )


def test_nikon(tmp_path):
    note = b"Nikon\0\2\x10\0\0MM\0*" + struct.pack(">IHHHIII2i", 8, 1, 0x19, 10, 1, 26, 0, -8, 6)
    path = save(tmp_path / "a.jpg", exif=exif_block({NOTE: note}, {MAKE: "NIKON"}))
    assert read_header(path).exposure.bracket_ev == pytest.approx(-4 / 3)


@pytest.mark.parametrize(("text", "stops"), [("-2/3", -2 / 3), ("+0.70", 0.7), ("none", None)])
def test_a_bias_in_xmp(tmp_path, text, stops):
    packet = (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description xmlns:e="http://ns.adobe.com/exif/1.0/" e:ExposureBiasValue="{text}"/>'
        "</rdf:RDF></x:xmpmeta>"
    )
    frame = load_alone(save(tmp_path / "a.jpg", xmp=packet.encode()))
    assert frame.exposure.bracket_ev == (stops and pytest.approx(stops))


@pytest.mark.skipif(not SHARED_DATA.exists(), reason="needs the shared photographs")
def test_a_real_canon_bracket_in_manual_mode():
    paths = sorted((SHARED_DATA / "moving-hall").glob("*.JPG"))
    assert [read_header(path).exposure.bracket_ev for path in paths] == [0, -2, 2]
