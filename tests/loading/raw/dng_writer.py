"""Writes DNG files from a simulated sensor, so that tests know the light that fell on it."""

from fractions import Fraction

import numpy as np
import tifffile

from hdrstudio.core.colour import SRGB, rgb_to_xyz

BLACK, WHITE = 512, 16383
BAYER = ("RG", "GB")
X_TRANS = ("GGRGGB", "GGBGGR", "BRGRBG", "GGBGGR", "GGRGGB", "RBGBRG")
SRGB_TO_CAMERA = np.array([[0.66, 0.28, 0.06], [0.10, 0.72, 0.18], [0.03, 0.25, 0.72]])
NEUTRAL = (0.5, 1.0, 0.65)  # what the sensor records for white light


def expose(light, *, pattern=BAYER, clips_at=WHITE, seed=None):
    """Sensor values for linear sRGB `light`; white light of 1 takes green to `WHITE`.

    A `seed` adds noise. With no `pattern`, every photosite records all three colours.
    """
    signal = (light @ SRGB_TO_CAMERA.T * NEUTRAL * (WHITE - BLACK)).clip(0)
    if pattern:
        rows, columns = np.indices(light.shape[:2])
        channels = _codes(pattern)[rows % len(pattern), columns % len(pattern)]
        signal = signal[rows, columns, channels]
    if seed is not None:
        signal += np.random.default_rng(seed).normal(size=signal.shape) * np.sqrt(signal / 3 + 4)
    return np.rint(signal + BLACK).clip(0, clips_at).astype(np.uint16)


def write_dng(
    path,
    values,
    *,
    shutter_s=0.01,
    iso=100,
    pattern=BAYER,
    as_shot=NEUTRAL,
    orientation=1,
    margin=0,
    more_tags=(),
    camera=("Simulated", "Test sensor"),
    **layout,
):
    """Save what `expose` gave. `margin` adds masked photosites above and to the left."""
    xyz_to_camera = np.diag(NEUTRAL) @ SRGB_TO_CAMERA @ np.linalg.inv(rgb_to_xyz(SRGB))
    rows, columns = values.shape[:2]
    tags = [
        (271, "s", 0, camera[0]),
        (272, "s", 0, camera[1]),
        (274, "H", 1, orientation),
        (33434, "2I", 1, _rationals([shutter_s])),
        (33437, "2I", 1, (8, 1)),
        (34855, "H", 1, iso),
        (36867, "s", 0, "2024:05:06 07:08:09"),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50708, "s", 0, "Simulated Test sensor"),
        (50721, "2i", 9, _rationals(xyz_to_camera.ravel())),
        (50728, "2I", len(as_shot), _rationals(as_shot)),
        (50778, "H", 1, 21),  # the matrix is for D65
        (50829, "I", 4, (margin, margin, margin + rows, margin + columns)),
    ]
    samples = 1 if pattern else 3
    tags += [(50714, "H", samples, (BLACK,) * samples), (50717, "H", samples, (WHITE,) * samples)]
    if pattern:
        codes = _codes(pattern)
        tags += [(33421, "H", 2, codes.shape), (33422, "B", codes.size, codes.ravel().tolist())]
    padding = [(margin, 0), (margin, 0), (0, 0)][: values.ndim]
    tifffile.imwrite(
        path,
        np.pad(values, padding, constant_values=BLACK),
        photometric="cfa" if pattern else "linear_raw",
        planarconfig=None if pattern else "contig",
        extratags=list({tag[0]: tag for tag in [*tags, *more_tags]}.values()),
        metadata=None,
        **layout,
    )
    return path


def write_dng_bracket(
    folder, light, exposures=(0.25, 1, 4), *, pattern=BAYER, clips_at=WHITE, noisy=True, **options
):
    """One DNG for each exposure; returns the paths. `light` is one image, or a list of one each."""
    folder.mkdir(parents=True, exist_ok=True)
    lights = light if isinstance(light, list) else [light] * len(exposures)
    paths = []
    for index, (seen, exposure) in enumerate(zip(lights, exposures, strict=True)):
        seed = index if noisy else None
        values = expose(seen * exposure, pattern=pattern, clips_at=clips_at, seed=seed)
        path = folder / f"frame{index}.dng"
        paths.append(write_dng(path, values, shutter_s=exposure / 60, pattern=pattern, **options))
    return paths


def _codes(pattern):
    return np.array([["RGB".index(letter) for letter in row] for row in pattern])


def _rationals(numbers):
    fractions = [Fraction(float(number)).limit_denominator(100_000) for number in numbers]
    return [part for each in fractions for part in (each.numerator, each.denominator)]
