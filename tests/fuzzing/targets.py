"""What is fuzzed: a sound sample of each kind, and the use that the program makes of it."""

import io
import json
import struct
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from hdrstudio.core import colour
from hdrstudio.core.options.export import ImageOptions
from hdrstudio.core.radiance import Radiance
from hdrstudio.core.runtime.progress import silent
from hdrstudio.core.xmp import JPEG_HEADER
from hdrstudio.export.delivery import shrunk
from hdrstudio.export.exif import inherited
from hdrstudio.export.formats.jpeg import jpeg_bytes
from hdrstudio.export.picture import Picture, in_grey
from hdrstudio.loading.bracket import decode_all
from hdrstudio.loading.header import open_source, read_header
from hdrstudio.loading.manifest import read_manifest
from hdrstudio.loading.raw import reader as raw_reader
from hdrstudio.loading.raw.container import read_container
from hdrstudio.loading.raw.hevc_preview import hevc_preview
from hdrstudio.loading.thumbnail import read_thumbnail
from hdrstudio.loading.tiff_brackets import as_frames
from hdrstudio.merging.response.curve_file import load_response
from hdrstudio.pipeline.batch.ledger import LEDGER_NAME, Entry, Ledger
from hdrstudio.pipeline.export import export_merged
from hdrstudio.project.file import load_project, missing_photographs, save_project
from hdrstudio.project.presets import load_preset
from tests.fuzzing.mutations import altered_bytes, altered_json
from tests.loading.formats.test_exif import FULL
from tests.loading.raw import maker_files
from tests.loading.raw import opcode_writer as opcodes
from tests.loading.raw.dng_writer import expose, write_dng
from tests.loading.raw.test_cameras import hevc_thumbnail_box
from tests.loading.samples import IPTC, LIGHT, PHOTO, SHAPE, WRITERS, XMP, save, save_bytes
from tests.scenes import view

TESTS = Path(__file__).parents[1]
_MOST_PX = 4e6  # a larger size is a valid claim, which takes its time and memory


@dataclass(frozen=True)
class Target:
    sample: bytes
    use: Callable[[Path], object]  # of a file with the altered bytes
    alter: Callable = altered_bytes
    places: range | None = None
    may_refuse: bool = True  # damaged metadata must never cost the picture


def load_and_export(path):
    for frame_path in as_frames([path]):
        if np.prod(read_header(frame_path).shape, dtype=float) > _MOST_PX:
            return
        read_thumbnail(frame_path, 32)
        (frame,) = decode_all([open_source(frame_path)], silent).frames
        assert frame.pixels.shape[2] == 3 and np.isfinite(frame.pixels).all()
    light = Radiance(
        np.ones((16, 16, 3), np.float32),
        colour.primaries_of(frame.icc),
        exif=frame.exif,
        xmp=frame.xmp,
        grey=True,
    )
    for name in "out.exr", "out.tif":
        export_merged(light, path.with_name(name), ImageOptions(), force=True)
    metadata = inherited(frame.exif, srgb=True, keep_location=True)
    corner = Picture((8, 8), PHOTO.dtype, lambda top, end: PHOTO[top:end, :8], frame.icc, metadata)
    jpeg_bytes(in_grey(shrunk(corner, (4, 4))), 90)


def in_a_jpeg(marker, prefix):
    plain = save(io.BytesIO(), PHOTO[:16, :16], format="JPEG").getvalue()

    def use(path):
        body = prefix + path.read_bytes()
        segment = struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body
        load_and_export(save_bytes(path, plain[:2] + segment + plain[2:]))

    return use


def in_a_dng(stage):
    values = expose(view(LIGHT))

    def use(path):
        if data := path.read_bytes():
            tag = opcodes.opcode_list(stage)[0], 7, len(data), data
            load_and_export(write_dng(path, values, more_tags=[tag]))

    return use


def read_structure(path):
    """Of RAW formats for which we have no sample that LibRaw takes."""
    read_container(path)
    raw_reader._tags_in_container(path).clean_block()
    hevc_preview(path.read_bytes(), 144)


def reopen_project(path):
    project = load_project(path)
    missing_photographs(project)
    save_project(project, path)
    assert [stack.title for stack in load_project(path).stacks] == [s.title for s in project.stacks]


def resume_batch(path):
    (path.parent / LEDGER_NAME).mkdir(exist_ok=True)
    path.replace(path.parent / LEDGER_NAME / "key.json")
    ledger = Ledger(path.parent)
    entry = ledger.entry("key", "a")
    ledger.is_finished(entry, "recipe"), ledger.untouched(entry), ledger.outputs()
    ledger.record("key", entry)
    assert all(isinstance(text, str) for text in (entry.stem, *entry.notices))
    assert all(np.array(each.matrix, float).shape == (3, 3) for each in entry.outcomes)


def all_targets(folder):
    scratch, values = folder / "sample", expose(view(LIGHT))
    found = {
        name: Target(write(scratch).read_bytes(), load_and_export)
        for name, write in WRITERS.items()
    }

    tifffile.imwrite(scratch, np.stack([PHOTO[:8, :8]] * 3), photometric="rgb")
    found["tiff-pages"] = Target(
        data := scratch.read_bytes(), load_and_export, places=range(len(data))
    )
    text = b"P3\n# a remark\n4 4\n999\n" + b"12 345 6\n" * 16
    found["ppm-text"] = Target(text, load_and_export)

    note = maker_files.nikon_note(18, 70, 3.5, 4.5)
    data = maker_files.write_nef(scratch, values, PHOTO[::4, ::4], note=note).read_bytes()
    found["nef"] = Target(data, load_and_export, places=range(len(data) - 600, len(data)))
    data = maker_files.write_orf(scratch, values, "M.25mm").read_bytes()
    found["orf"] = Target(data, read_header, places=range(400))
    data = maker_files.write_rw2(scratch, "LUMIX G", Image.fromarray(PHOTO)).read_bytes()
    found["rw2"] = Target(data, read_header, places=range(500))
    data = b"\0\0\0\x10ftypcrx \0\0\0\0" + hevc_thumbnail_box() + b"CMT1" + FULL[6:]
    found["cr3"] = Target(data, read_structure, may_refuse=False)
    data = b"FUJIFILM".ljust(100, b"\0") + struct.pack(">II", 108, 20) + bytes(20)
    found["raf"] = Target(data, read_structure, may_refuse=False)

    in_exif = in_a_jpeg(0xE1, b"Exif\0\0")
    found["exif"] = Target(FULL[6:], in_exif, may_refuse=False)
    for maker, each in {"nikon": note, "olympus": b"OLYMPUS\0II\3\0" + note[18:]}.items():
        block = Image.Exif()
        block.update({271: maker, maker_files.EXIF: {maker_files.MAKER_NOTE: each}})
        found[f"{maker}-note"] = Target(block.tobytes()[6:], in_exif, may_refuse=False)
    found["xmp"] = Target(XMP, in_a_jpeg(0xE1, JPEG_HEADER), may_refuse=False)
    in_resources = in_a_jpeg(0xED, b"Photoshop 3.0\0")
    found["iptc"] = Target(b"8BIM\4\4\0\0\0\0\0\x27" + IPTC, in_resources, may_refuse=False)
    profile = colour.display_profile(colour.DISPLAY_P3)
    found["icc"] = Target(profile, in_a_jpeg(0xE2, b"ICC_PROFILE\0\1\1"), may_refuse=False)

    gains = opcodes.gain_map(np.full((2, 3, 1), 1.5), SHAPE)
    lists = {
        2: (opcodes.polynomial((0, 0.5, 0.5), SHAPE, 0), gains),
        3: (opcodes.vignette((1.5, 0, 0.8, 0, 0)), opcodes.warp([1, 0.02, 0, 0, 0.001, 0]), gains),
    }
    for stage, listed in lists.items():
        data = opcodes.opcode_list(stage, *listed)[3]
        found[f"opcodes-{stage}"] = Target(
            data, in_a_dng(stage), places=range(len(data)), may_refuse=False
        )

    saved = {
        "project/version-*.hdrstudio": reopen_project,
        "project/preset-*.json": load_preset,
        "loading/manifest-*.json": read_manifest,
        "merging/response/response-*.json": load_response,
    }
    for pattern, use in saved.items():
        found |= {
            p.stem: Target(p.read_bytes(), use, altered_json) for p in sorted(TESTS.glob(pattern))
        }
    outcomes = load_project(TESTS / "project/version-2.hdrstudio").stacks[0].outcomes
    entry = Entry("a", "recipe", {"a.exr": "1 2"}, {"b.exr": "3 4"}, "", ("A notice.",), outcomes)
    data = json.dumps(asdict(entry)).encode()
    found["ledger"] = Target(data, resume_batch, altered_json, may_refuse=False)
    return found
