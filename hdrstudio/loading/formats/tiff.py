"""TIFF, and telling it from the RAW formats that are built on it."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from hdrstudio.core.arrays import Array
from hdrstudio.core.files.pages import file_of, page_path, split_page
from hdrstudio.core.orientation import upright
from hdrstudio.loading.faults import unsupported
from hdrstudio.loading.formats import tiff_pages
from hdrstudio.loading.formats.channels import Model, to_decoded_image, widen
from hdrstudio.loading.formats.icc_profiles import with_hdr_curve
from hdrstudio.loading.formats.records import DecodedImage, Description

_MODELS: dict[int, tuple[Model, int]] = {  # with the number of colour samples
    PHOTOMETRIC.MINISBLACK: ("auto", 1),
    PHOTOMETRIC.MINISWHITE: ("auto", 1),
    PHOTOMETRIC.PALETTE: ("auto", 3),
    PHOTOMETRIC.RGB: ("auto", 3),
    PHOTOMETRIC.YCBCR: ("auto", 3),
    PHOTOMETRIC.SEPARATED: ("cmyk", 4),
    PHOTOMETRIC.CIELAB: ("lab", 3),
}
_SENSOR_DATA = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_LARGEST_RAW_PREVIEW_PX = 1024  # of those that stand first in a file without being marked as such
# Bits, compression, colour model, samples, planes, predictor, palette, extra samples, number type.
_LAYOUT_TAGS = {258, 259, 262, 277, 284, 317, 320, 338, 339}
_LEAST_MAIN_SHARE = 0.6
_MOST_PAGES = 8  # a photograph and its previews


def holds_raw(path: Path, libraw_opens: Callable[[set[int]], bool]) -> bool:
    """`libraw_opens(widths)` tells whether LibRaw finds an image of some other width."""
    with tifffile.TiffFile(path) as file:
        first = _first_page(file)
        if "DNGVersion" in first.tags or any(map(_is_sensor_data, pages_of(file))):
            for page in pages_of(file):
                _check_whole(page, file)  # LibRaw pads some formats that are cut short
            return True
        ordinary = not first.is_reduced and first.photometric in _MODELS and first.imagewidth
        if "Make" not in first.tags or (
            ordinary and not first.subifds and first.imagewidth > _LARGEST_RAW_PREVIEW_PX
        ):
            return False
        widths = {
            page.imagewidth
            for page in pages_of(file)
            if page.samplesperpixel >= 3
            and not (page.photometric == PHOTOMETRIC.YCBCR and page.bitspersample > 8)
        }
    # LibRaw also opens some developed TIFFs that name a camera, and then finds that same image.
    return libraw_opens(widths | {first.imagewidth} if ordinary else widths)


def frame_pages(path: Path) -> list[int]:
    """The numbers, from 1, of the pages that could be a bracket's frames."""
    with tifffile.TiffFile(path) as file:
        pages = tiff_pages.like(_main_page(file, path), file)
        if len(pages) > 1:
            tiff_pages.check_all_listed(file)
        return [page.index + 1 for page in pages]


def describe(path: Path) -> Description:
    with tifffile.TiffFile(file_of(path)) as file:
        page = _main_page(file, path)
        shape, icc = (int(page.imagelength), int(page.imagewidth)), page.iccprofile
        tags = tiff_pages.tags_of(page, file)
        older = tiff_pages.iptc_of(file)
        # Many programs describe a stack on its first page only, and a photograph on its thumbnail.
        first = _main_page(file, file_of(path))
        icc = icc or (first.iccprofile if first.photometric == page.photometric else None)
        if page.offset != first.offset:
            shared = tiff_pages.tags_of(first, file)
            tags = replace(tags, main=shared.main | tags.main, gps=tags.gps or shared.gps)
        elif page.offset != file.pages.first.offset and not (tags.photo or tags.camera):
            tags = tiff_pages.tags_of(file.pages.first, file)
        deep = page.bitspersample > 8 or (
            page.photometric == PHOTOMETRIC.PALETTE and _palette(page).itemsize == 2
        )
        depth = 4 if page.dtype.kind == "f" else 2 if deep else 1
    icc, hdr_curve = with_hdr_curve(icc if type(icc) is bytes else None)
    depth = 4 if hdr_curve else depth
    return Description(shape, depth, tags, tags.orientation, icc, hdr_curve, older_properties=older)


def decode(path: Path, description: Description) -> DecodedImage:
    picture = _decoded(path, description)
    if split_page(path)[1] is not None:
        return picture
    pages = []
    with suppress(ValueError, IndexError), tifffile.TiffFile(path) as file:  # a damaged later page
        pages = tiff_pages.like(_main_page(file, path), file)
    if len(pages) < 2:
        return picture
    notice = (
        f"has {len(pages)} pages, of which only the first is used; give it alone to use them all, "
        f"or name one as {page_path(path, pages[1].index + 1).name}"
    )
    return replace(picture, notices=(*picture.notices, notice))


def _decoded(path: Path, description: Description) -> DecodedImage:
    with tifffile.TiffFile(file_of(path)) as file:
        page = _main_page(file, path)
        _check_whole(page, file)
        if page.photometric == PHOTOMETRIC.YCBCR and page.compression != COMPRESSION.JPEG:
            return to_decoded_image(
                _through_libtiff(path, page, description), "auto", description.icc
            )
        planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]  # (planes, rows, columns, samples)
        samples = planes[0] if len(planes) == 1 else np.moveaxis(planes[..., 0], 0, -1)
        model, colours = _MODELS[page.photometric]
        if page.photometric == PHOTOMETRIC.PALETTE:
            palette = _palette(page)
            alpha = widen(samples[..., 1:], page.bitspersample).astype(palette.dtype)
            alpha *= np.iinfo(palette.dtype).max // (255 if page.bitspersample <= 8 else 65535)
            samples = np.dstack([palette[samples[..., 0].astype(np.uint16)], alpha])
        else:
            samples = widen(samples, page.bitspersample)
        if page.photometric == PHOTOMETRIC.MINISWHITE:
            grey = samples[..., 0]
            samples[..., 0] = 1 - grey if grey.dtype.kind == "f" else ~grey
        extras = list(page.extrasamples)
    # Extra channels that are not marked as alpha are saved selections or spot colours.
    kept = list(range(colours))
    alphas = [index for index, kind in enumerate(extras) if kind in _ALPHA][:1]
    kept += [colours + index for index in alphas]
    if kept != list(range(samples.shape[2])):
        samples = samples[..., kept]
    premultiplied = any(extras[index] == EXTRASAMPLE.ASSOCALPHA for index in alphas)
    return to_decoded_image(
        samples, model, description.icc,
        premultiplied=premultiplied, hdr_curve=description.hdr_curve,
    )  # fmt: skip


def preview(path: Path, description: Description, longest_px: int) -> DecodedImage:
    return _decoded(path, description)


def _is_sensor_data(page: Any) -> bool:
    """Small RAWs are YCbCr, in lossless JPEG or in Nikon's own format."""
    deep = page.bitspersample > 12 and page.compression in (COMPRESSION.OJPEG, COMPRESSION.JPEG)
    small_raw = deep or page.compression == COMPRESSION.NIKON_NEF
    return page.photometric in _SENSOR_DATA or (page.photometric == PHOTOMETRIC.YCBCR and small_raw)


def _first_page(file: tifffile.TiffFile) -> Any:
    if not file.pages:
        raise ValueError("its directory is missing")
    return file.pages.first


def pages_of(file: tifffile.TiffFile) -> Iterator[Any]:
    first = _first_page(file)
    yield first
    for pages, start in ((first.pages or (), 0), (file.pages, 1)):
        for index in range(start, _MOST_PAGES):
            try:
                yield pages[index].aspage()
            except (IndexError, ValueError):  # the last page, or a maker's private directory
                break


def _main_page(file: tifffile.TiffFile, path: Path) -> Any:
    if (number := split_page(path)[1]) is not None:
        page = tiff_pages.numbered(number, file, path)
    elif pictures := [page for page in pages_of(file) if not (page.is_reduced or page.is_mask)]:
        # Not every thumbnail is marked as one.
        widest = max(page.imagewidth for page in pictures)
        page = next(page for page in pictures if page.imagewidth >= _LEAST_MAIN_SHARE * widest)
    else:
        raise ValueError("it holds only a preview")
    if page.photometric not in _MODELS or page.dtype is None or page.dtype.kind not in "buif":
        raise unsupported(path, "a TIFF with an unusual kind of pixel")
    if page.compression != COMPRESSION.NONE and page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise unsupported(path, "a TIFF with an unusual compression")
    return page


def _check_whole(page: Any, file: tifffile.TiffFile) -> None:
    """tifffile fills missing strips with zeros, and takes defaults for tags that it cannot read."""
    if lost := (_listed_tags(page, file) & _LAYOUT_TAGS) - set(page.tags.keys()):
        raise ValueError(f"its tag {min(lost)} is unreadable")
    if page.tilewidth * page.tilelength > max(4 * page.imagewidth * page.imagelength, 1 << 26):
        raise ValueError("its tiles are far larger than its picture")
    starts, lengths = page.dataoffsets, page.databytecounts
    if any(at + length > file.filehandle.size for at, length in zip(starts, lengths, strict=False)):
        raise ValueError("it ends before its last pixel")
    if page.photometric in _MODELS and not page.is_reduced:
        expected = np.prod(page.chunked) if page.compression != COMPRESSION.OJPEG else 1
        if min(len(starts), len(lengths)) < expected or not (all(starts) and all(lengths)):
            raise ValueError("some of its pixels are missing")


def _listed_tags(page: Any, file: tifffile.TiffFile) -> set[int]:
    form, stream = file.tiff, file.filehandle
    stream.seek(page.offset)
    (count,) = struct.unpack(form.tagnoformat, stream.read(form.tagnosize))
    entries = struct.iter_unpack(
        f"{form.byteorder}H{form.tagsize - 2}x", stream.read(count * form.tagsize)
    )
    return {code for (code,) in entries}


def _palette(page: Any) -> Array:
    """(entries, 3), in 8 bits if those say it all."""
    palette = np.asarray(page.colormap, np.uint16).T
    if palette.max() < 256:  # some writers leave 8-bit entries unscaled
        return palette.astype(np.uint8)
    high, low = np.divmod(palette, 256)
    shallow = page.bitspersample <= 8 and (np.all(low == high) or not low.any())
    return high.astype(np.uint8) if shallow else palette


def _through_libtiff(path: Path, page: Any, description: Description) -> Array:
    """For subsampled YCbCr, which tifffile does not convert."""
    import imagecodecs

    rgba = imagecodecs.tiff_decode(file_of(path).read_bytes(), page.index, asrgb=True)
    # libtiff applies the flips of an orientation but not its turn; a second flip undoes them.
    return upright(rgba[..., :3], (description.orientation - 1) % 4 + 1)
