"""Guthier's table on simulated runs, and real flicker: `python -m tests.benchmarks.sequences`."""

import tempfile
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import OpenEXR
from PIL import Image

from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.methods.mtb import ward2003
from hdrstudio.alignment.sequence.re_exposure import ReExposure
from hdrstudio.alignment.sequence.registrar import Registrar
from hdrstudio.core.options.align import AlignOptions
from hdrstudio.pipeline.sequence.run import SequenceOptions, plan_sequence, run_sequence
from tests.runs import film, panning, unrelated
from tests.scenes import MARGIN, SHARED_DATA, scene

SHAPE, FRAMES = (480, 640), 87
EXPOSURES = (2, 1 / 2, 1 / 8, 1 / 32)
CLIP = SHARED_DATA / "video-bride"
REACH_PX = 16  # the paper's, for the two methods that have no filter
COLUMNS = "Ward", "Histograms", "Histograms, sub-pixel", "The same with filtering"


def _light(name, seed):
    """A real radiance map where there is one, scaled to a median of 0.18."""
    path = SHARED_DATA / "radiance" / f"{name}.exr"
    if not path.exists():
        return "synthetic", scene(SHAPE, seed)
    channels = OpenEXR.File(str(path), separate_channels=True).channels()
    size = SHAPE[1] + 2 * MARGIN, SHAPE[0] + 2 * MARGIN
    planes = (Image.fromarray(channels[c].pixels.astype(np.float32)) for c in "RGB")
    light = np.dstack([plane.resize(size, Image.Resampling.BILINEAR) for plane in planes]).clip(0)
    return name, light * np.float32(0.18 / np.median(light))


def runs(seed=0):
    count = FRAMES * len(EXPOSURES)
    strips, bands = (480, 240, 96, 48), (480, 360, 240, 120)
    for at, (title, name, path, filming) in enumerate([
        ("Strips to 48 px", "Desk", panning(count, seed=seed), {"heights": strips}),
        ("Slow pan, full frames", "MtTamWest", panning(count, speed_px=2, seed=seed + 1), {}),
        ("Knocks, strips to 120 px", "Cannon", panning(count, jolts=10, seed=seed + 2),
         {"heights": bands}),
        ("Strips to 48 px, blur", "", panning(count, seed=seed + 3),
         {"heights": strips, "blur": 1}),
        ("Fast pan, heavy blur", "StillLife", panning(count, speed_px=10, seed=seed + 4),
         {"heights": bands, "blur": 1}),
        ("Strips to 48 px anywhere, blur", "StillLife", panning(count, seed=seed + 6),
         {"heights": strips, "anywhere": True, "blur": 1}),
        ("Hand-held time-lapse", "Desk", unrelated(count, seed=seed + 5), {}),
    ]):  # fmt: skip
        shown, light = _light(name, seed + at)
        yield f"{title} ({shown})", film(light, path, EXPOSURES, seed=seed + at, **filming)


def errors_px(brackets):
    """Each pair's error under each of `COLUMNS`, the rejections, and the last method's seconds."""
    registrar, errors, rejections, seconds = Registrar(), [], 0, 0.0
    for takes in brackets:
        start = time.perf_counter()
        images = [SearchImage(take.frame) for take in takes]
        corners = [(0, child.top - parent.top) for parent, child in pairwise(takes)]
        filtered = list(map(registrar.register, images, images[1:], corners))
        seconds += time.perf_counter() - start
        rejections += sum(each.rejected for each in filtered)
        for at, corner in enumerate(corners):
            parent, child, still = images[at], images[at + 1], np.zeros(2)
            under = parent.frame.pixels[corner[1] : corner[1] + child.shape[0]]
            ward = ward2003.search(
                SearchImage(replace(parent.frame, pixels=under)), child, AlignOptions("mtb", 3)
            )
            plain = ReExposure(parent, child, np.array(corner), still).measure(still, REACH_PX)
            found = np.array([ward.matrix[:2, 2], plain.round(), plain, filtered[at].filtered_px])
            errors.append(np.hypot(*(found - takes[at + 1].position + takes[at].position).T))
    return np.array(errors), rejections, seconds


def flicker_levels(paths, refine=True):
    """The steps of the mean level from frame to frame: merged, and in the brighter exposures."""
    plan, options = plan_sequence(paths, every=2), SequenceOptions((".jpg",), refine)
    with tempfile.TemporaryDirectory() as folder:
        frames = run_sequence(plan, Path(folder), options).frames
        merged = [np.mean(Image.open(frame.files[0])) for frame in frames]
    source = [max(np.mean(Image.open(path)) for path in frame.sources) for frame in frames]
    return np.diff(merged), np.diff(source)


def flicker():
    if not CLIP.exists():
        return []
    merged, source = np.abs(flicker_levels(sorted(CLIP.glob("*.jpg"))))
    steps = f"{merged.max():.2f} merged, {source.max():.2f} in the brighter exposures"
    return ["", f"Largest step of the mean level in {CLIP.name}: {steps}."]


def table(seed=0):
    errors_px(film(scene(SHAPE), panning(6)))  # compiles the kernels
    lines = [f"| Run | {' | '.join(COLUMNS)} | Rejected | Pairs a second |", "|---" * 7 + "|"]
    for title, brackets in runs(seed):
        errors, rejections, seconds = errors_px(brackets)
        cells = [f"{each.mean():.2f} ({each.std():.2f})" for each in errors.T]
        cells += [f"{rejections} of {len(errors)}", f"{len(errors) / seconds:.0f}"]
        lines.append(f"| {title} | {' | '.join(cells)} |")
    return "\n".join(["Mean error in pixels (standard deviation).", "", *lines, *flicker()])


if __name__ == "__main__":
    print(table())
