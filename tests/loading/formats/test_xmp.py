import numpy as np
import pytest
import tifffile
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from hdrstudio.core.xmp import GPANO, PNG_KEYWORD, RDF, XmpArray
from hdrstudio.export.xmp import xmp_packet
from hdrstudio.loading.formats.properties.xmp import parse_packet
from hdrstudio.loading.header import open_source

TAGS = {
    (GPANO, "StitchingSoftware"): 'Tom & Jerry\'s "<b>" ☃\n',
    (GPANO, "Notes"): XmpArray("Alt", (("</rdf:li>&", "x-default"), ("plain", None))),
}


def test_text_stays_text_and_only_panorama_tags_are_inherited():
    assert parse_packet(xmp_packet({**TAGS, ("urn:other", "Secret"): "1"})) == TAGS


def test_properties_may_be_elements_under_any_prefix():
    packet = (
        f'<r:RDF xmlns:r="{RDF}"><r:Description xmlns:p="{GPANO}"><p:A>1</p:A>'
        '<p:Structure r:parseType="Resource"><p:B>2</p:B></p:Structure></r:Description></r:RDF>\0'
    )
    assert parse_packet(packet.encode()) == {(GPANO, "A"): "1"}


@pytest.mark.parametrize(
    "packet",
    [
        xmp_packet(TAGS)[:200],
        b'<?xml version="1.0" encoding="none"?><a/>',
        f'<!DOCTYPE r [<!ENTITY e "1">]><RDF xmlns="{RDF}">'
        f'<Description xmlns:p="{GPANO}" p:A="&e;"/></RDF>',
        (60, 62),
    ],
    ids=["cut short", "encoding", "entities", "numbers"],
)
def test_a_bad_packet_is_passed_over(packet):
    assert parse_packet(packet) == {}


@pytest.mark.parametrize("suffix", ["jpg", "png", "zip.png", "tif", "avif", "webp"])
def test_each_format_yields_its_packet(tmp_path, suffix):
    path, packet, texts = tmp_path / f"a.{suffix}", xmp_packet(TAGS), PngInfo()
    pixels = np.zeros((16, 32, 3), np.uint8)
    texts.add_itxt(PNG_KEYWORD, packet, zip="zip" in suffix)
    if suffix == "tif":
        tifffile.imwrite(path, pixels, extratags=[(700, "B", len(packet), packet)])
    else:
        Image.fromarray(pixels).save(path, xmp=packet, pnginfo=texts)
    assert open_source(path).description.properties == TAGS
