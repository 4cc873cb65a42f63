"""Simulated cameras with different curves, and a measure of a merge's error."""

import numpy as np

from hdrstudio.core.alignment.result import Alignment, FramePlacement, Status, Verdict
from hdrstudio.core.frames import Bracket, Exposure, Frame
from hdrstudio.core.options.merge import MergeOptions
from hdrstudio.pipeline.merge import merge_bracket
from tests.scenes import scene, view

SHAPE = (240, 320)
LIGHT = view(scene(SHAPE, seed=3))
LIGHT.flags.writeable = False
TIMES = (1 / 16, 1 / 4, 1.0, 4.0, 16.0)


def srgb(light):
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def s_curve(light):
    tone = light ** (1 / 2.2)
    return 0.2 * tone + 0.8 * tone * tone * (3 - 2 * tone)


def shoulder(light):
    return (1.2 * light / (light + 0.2)) ** 0.8


def linear(light):
    return light


def expose(light, curve=s_curve, *, seed=0, dtype=np.uint8, electrons=20000):
    noise = np.random.default_rng(seed).normal(size=light.shape)
    seen = light + noise * np.sqrt(light * electrons + 16) / electrons
    if dtype == np.float32:
        return seen.astype(dtype)
    return np.rint(curve(seen.clip(0, 1)) * np.iinfo(dtype).max).astype(dtype)


def photograph(lights=LIGHT, times=TIMES, curve=s_curve, *, recorded=None, raw=False, **sensor):
    """`lights` is one scene, or one per frame. `recorded` replaces the true times in the EXIF."""
    lights = lights if isinstance(lights, list) else [lights] * len(times)
    frames = []
    for i, (light, time, said) in enumerate(zip(lights, times, recorded or times, strict=True)):
        pixels = expose(light * time, curve, seed=i, **sensor)
        exposure = said if isinstance(said, Exposure) else Exposure(said)
        frames.append(Frame(pixels, f"frame{i}", exposure=exposure, linear=raw))
    return Bracket(tuple(frames))


def in_place(count, reference):
    return Alignment(reference, (FramePlacement(np.eye(3), Verdict(Status.OK, "")),) * count)


def merge(bracket, *, reference=None, **options):
    """With the middle frame as the reference, unless another is given."""
    reference = len(bracket) // 2 if reference is None else reference
    return merge_bracket(bracket, in_place(len(bracket), reference), MergeOptions(**options))


def error_stops(merged, truth=LIGHT):
    """Per value, after one global scale."""
    stops = np.log2(merged.radiance.pixels.clip(1e-9) / truth.clip(1e-9))
    return stops - np.median(stops)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def rms_and_bias(merged, truth=LIGHT, times=TIMES):
    """Over what the bracket covers. Bias is the median error of the worst tenth of the tones."""
    covered = (truth * min(times) < 0.9) & (truth * max(times) > 0.02)
    stops = error_stops(merged, truth)[covered]
    stops -= np.median(stops)
    tenths = np.array_split(stops[np.argsort(truth[covered])], 10)
    return rms(stops), max(abs(np.median(tenth)) for tenth in tenths)


def steps_stops(merged):
    return np.diff(np.log2(merged.exposures.relative))
