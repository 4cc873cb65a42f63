"""Files to a `Bracket`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hdrstudio.core.errors import InputError
from hdrstudio.core.exposure_text import Stops, parse_exposure
from hdrstudio.core.frames import Bracket, Exposure, Frame
from hdrstudio.core.orientation import upright
from hdrstudio.core.runtime.progress import Progress, counter, part, silent
from hdrstudio.core.runtime.threads import parallel_map
from hdrstudio.loading import header_checks
from hdrstudio.loading.auto_rotation import agree_on_orientation
from hdrstudio.loading.bit_depth import fill_sixteen_bits
from hdrstudio.loading.discovery import distinct_files
from hdrstudio.loading.faults import reading
from hdrstudio.loading.formats.icc_profiles import is_linear
from hdrstudio.loading.formats.records import DecodedImage, Description, RawSettings, Source
from hdrstudio.loading.harmonise import harmonise
from hdrstudio.loading.header import open_source
from hdrstudio.loading.readers import reader_for
from hdrstudio.loading.tiff_brackets import as_frames

_MESSAGE = "Reading photographs"
_XMP_STOPS = "ExposureBiasValue", "ExposureCompensation", "AEBBracketValue", "ExposureBracketValue"


@dataclass(frozen=True, eq=False)
class Decoded:
    """Upright frames, which may still differ in size, depth and colour space."""

    frames: list[Frame]
    notices: list[str]
    raw_settings: RawSettings | None
    raw_full_scale: float  # the share of the sensor's range that they show as white


@dataclass(frozen=True, eq=False)
class Developed:
    """A bracket, and how its RAW frames were developed, if it has any."""

    bracket: Bracket
    raw_settings: RawSettings | None
    raw_full_scale: float


def load_bracket(
    paths: Sequence[Path], *, keep_pairs: bool = False, progress: Progress = silent
) -> Bracket:
    """Decode photographs, in the order given, into frames of one size, depth and colour space.

    The bracket may be shorter or longer than `paths`: see `distinct_files` and `as_frames`.
    """
    return develop_bracket(paths, None, keep_pairs, progress).bracket


def develop_bracket(
    paths: Sequence[Path], raw_settings: RawSettings | None, keep_pairs: bool, progress: Progress
) -> Developed:
    """`load_bracket`, with another bracket's `raw_settings` if this one must match it."""
    progress(0.0, _MESSAGE)
    distinct = distinct_files(paths, keep_pairs=keep_pairs)
    paths, notices = as_frames(distinct.paths), distinct.notices
    header_checks.check_count(paths)
    sources = [open_source(path) for path in paths]
    if len(sources) < 2:
        raise InputError(
            "a bracket needs at least two different photographs",
            file=paths[0] if paths else None,
            remedy="Add the other exposures of the scene.",
        )
    header_checks.check_none_merged(sources)
    shapes = [source.description.upright_shape for source in sources]
    header_checks.check_sizes(paths, shapes, either_way_up=True)
    header_checks.check_memory(sources)

    decoded = decode_all(sources, part(progress, 0, 0.95), raw_settings)
    frames, remarks = decoded.frames, decoded.notices
    frames[:], turned = agree_on_orientation(frames, [*map(recorded_orientation, sources)])
    header_checks.check_sizes(paths, [frame.shape for frame in frames], either_way_up=False)
    adjusted = harmonise(frames, counter(part(progress, 0.95, 1), len(frames), _MESSAGE))
    bracket = Bracket(tuple(frames), (*notices, *remarks, *turned, *adjusted))
    return Developed(bracket, decoded.raw_settings, decoded.raw_full_scale)


def recorded_orientation(source: Source) -> int:
    found = source.description
    return found.tags.orientation if source.format == "HEIC" else found.orientation


def decode_all(
    sources: Sequence[Source], progress: Progress, raw_settings: RawSettings | None = None
) -> Decoded:
    raws = [source for source in sources if source.format == "RAW"]
    step = counter(progress, len(sources) + len(raws), _MESSAGE)
    developers: dict[Source, Callable[[], Frame]] = {}
    notices: list[str] = []
    full_scale = 1.0
    with ExitStack() as open_files:
        if raws:
            from hdrstudio.loading.raw.libraw import unpack_all

            unpacked = unpack_all(raws, open_files, step)
            # Only now, so that LibRaw's work does not wait for numba to load.
            from hdrstudio.loading.raw.development import prepare_development

            plan = prepare_development(unpacked, raw_settings)
            developers, raw_settings = plan.developers, plan.settings
            full_scale, notices = plan.full_scale, plan.notices

        def load(source: Source) -> tuple[Frame, tuple[str, ...]]:
            remarks: tuple[str, ...] = ()
            with reading(source.path):
                if source in developers:
                    frame = developers[source]()
                else:
                    picture = reader_for(source.format).decode(source.path, source.description)
                    frame, remarks = _frame(source, picture), picture.notices
            step()
            return frame, remarks

        loaded = parallel_map(load, sources)
    if 0 < len(raws) < len(sources):
        notices.append("RAW and developed files differ in tone; one kind alone merges better.")
    notices += [f"{frame.name} {remark}." for frame, remarks in loaded for remark in remarks]
    frames = [frame for frame, _ in loaded]
    del loaded
    if not raws:
        full_scale, stretched = fill_sixteen_bits(frames)
        notices += stretched
    return Decoded(frames, notices, raw_settings, full_scale)


def _exposure(found: Description) -> Exposure:
    """Drones and editors may state the compensation only in XMP, under their own namespaces."""
    exposure = found.tags.exposure
    for (_, name), text in found.properties.items():
        if exposure.bracket_ev is None and name in _XMP_STOPS and isinstance(text, str):
            with suppress(InputError):
                if isinstance(stops := parse_exposure(f"{text} EV"), Stops):
                    exposure = replace(exposure, bracket_ev=stops.ev)
    return exposure


def _frame(source: Source, picture: DecodedImage) -> Frame:
    found, opaque = source.description, picture.opaque
    if opaque is not None and not opaque.any():
        raise InputError(
            "all of it is transparent",
            file=source.path,
            remedy="Save it without transparency, or leave it out.",
        )
    return Frame(
        upright(picture.pixels, found.orientation),
        source.path.name,
        source.path,
        _exposure(found),
        linear=is_linear(picture.icc) if picture.icc else picture.pixels.dtype.kind == "f",
        icc=picture.icc,
        exif=found.tags.turned(found.orientation).clean_block(),
        opaque=None if opaque is None else upright(opaque, found.orientation),
        xmp=source.properties,
        alpha=None if picture.alpha is None else upright(picture.alpha, found.orientation),
        grey=picture.grey,
    )
