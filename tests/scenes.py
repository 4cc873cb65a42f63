"""Synthetic scenes and a simulated camera, so that tests know the true answer."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw

from hdrstudio.core.frames import Bracket, Exposure, Frame
from hdrstudio.core.geometry import corners, project, translation

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
needs_shared_data = pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="no shared photographs")

MARGIN = 128  # scenes extend this far beyond the frame, so that a moved camera sees no border


def _clouds(shape, cell, rng):
    coarse = rng.normal(size=(shape[0] // cell + 2, shape[1] // cell + 2)).astype(np.float32)
    return np.asarray(Image.fromarray(coarse).resize(shape[::-1], Image.Resampling.BICUBIC))


def scene(shape=(360, 480), seed=0):
    """Linear RGB with edges and texture at every scale, about ten stops deep, median 0.18."""
    rng = np.random.default_rng(seed)
    rows, columns = shape[0] + 2 * MARGIN, shape[1] + 2 * MARGIN
    blocks = Image.new("F", (2 * columns, 2 * rows))
    draw = ImageDraw.Draw(blocks)
    for size in np.geomspace(min(shape) / 2, 8, 500):
        x, y = rng.uniform(0, 2 * columns), rng.uniform(0, 2 * rows)
        box = [x, y, x + size * rng.uniform(0.4, 1.6), y + size * rng.uniform(0.4, 1.6)]
        (draw.rectangle if rng.random() < 0.5 else draw.ellipse)(box, fill=rng.normal(0, 1.1))
    stops = np.array(blocks.resize((columns, rows), Image.Resampling.BILINEAR))
    for cell, depth in [(160, 1.2), (40, 0.4), (10, 0.2), (3, 0.1)]:
        stops += depth * _clouds((rows, columns), cell, rng)
    tint = np.stack([0.25 * _clouds((rows, columns), 90, rng) for _ in range(3)], axis=-1)
    light = 2 ** (stops[..., None] + tint)
    return (light * (0.18 / np.median(light))).astype(np.float32)


def view(light, matrix=None):
    """The light that reaches a frame whose true transform to the reference is `matrix`."""
    size = (light.shape[1] - 2 * MARGIN, light.shape[0] - 2 * MARGIN)
    matrix = np.eye(3) if matrix is None else matrix
    # Pillow puts pixel centres at half-integers.
    to_scene = translation(MARGIN + 0.5, MARGIN + 0.5) @ matrix @ translation(-0.5, -0.5)
    how = (size, Image.Transform.PERSPECTIVE, (to_scene / to_scene[2, 2]).ravel()[:8].tolist())
    planes = [
        Image.fromarray(light[..., channel]).transform(*how, Image.Resampling.BICUBIC)
        for channel in range(3)
    ]
    return np.stack(planes, axis=-1).clip(0)


def shoot(light, exposure=1.0, matrix=None, *, seed=0, dtype=np.uint8):
    """A noisy photograph of the scene, through a gamma of 2.2."""
    rng = np.random.default_rng(seed)
    seen = view(light, matrix) * exposure
    seen = seen + rng.normal(size=seen.shape) * np.sqrt(seen / 20000 + 4e-8)
    return np.rint(seen.clip(0, 1) ** (1 / 2.2) * np.iinfo(dtype).max).astype(dtype)


def shoot_bracket(light, exposures=(0.25, 1.0, 4.0), matrices=None, *, dtype=np.uint8):
    matrices = [None] * len(exposures) if matrices is None else matrices
    return Bracket(
        tuple(
            Frame(
                shoot(light, exposure, matrix, seed=index, dtype=dtype),
                f"frame{index}",
                exposure=Exposure(exposure / 60, 8.0, 100),
            )
            for index, (exposure, matrix) in enumerate(zip(exposures, matrices, strict=True))
        )
    )


def save_bracket(bracket, folder, suffix=".png"):
    """Write an 8-bit bracket with its exposures as EXIF; returns the paths."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for frame in bracket.frames:
        exif, shot = Image.Exif(), frame.exposure
        if shot.shutter_s:
            tags = {0x829A: shot.shutter_s, 0x829D: shot.f_number, 0x8827: int(shot.iso)}
            exif.get_ifd(0x8769).update(tags)
        paths.append(folder / f"{frame.name}{suffix}")
        Image.fromarray(frame.pixels).save(paths[-1], exif=exif.tobytes(), quality=95)
    return paths


def corner_error_px(found, truth, shape):
    """How far apart two transforms put the frame's worst corner."""
    return np.hypot(*(project(found, corners(shape)) - project(truth, corners(shape))).T).max()


def with_subject(light, left, top, width, height):
    """The scene with a boldly textured rectangle at this place in the reference frame."""
    subject = scene((height, width), seed=77)[MARGIN:-MARGIN, MARGIN:-MARGIN]
    light = light.copy()
    light[MARGIN + top :, MARGIN + left :][:height, :width] = subject
    return light
