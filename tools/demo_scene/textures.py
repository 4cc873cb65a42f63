"""Square tiles of linear colour, made from seeded noise."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from hdrstudio.core.arrays import Array

SIZE = 1024
SPINES = 32  # side by side in the "spines" tile
SKY_REPEATS = 6
_V, _U = np.mgrid[:SIZE, :SIZE] / SIZE

Rng = np.random.Generator


def noise(rng: Rng, cycles: float, *, slope: float = 1.5, stretch: float = 1.0) -> Array:
    """Seamless, with unit variance; detail fades beyond `cycles` a tile. `stretch` is along u."""
    v, u = np.fft.fftfreq(SIZE)[:, None] * SIZE, np.fft.rfftfreq(SIZE) * SIZE
    gain = (1 + ((u * stretch) ** 2 + v**2) / cycles**2) ** (-slope / 2)
    field = np.fft.irfft2(np.fft.rfft2(rng.normal(size=(SIZE, SIZE))) * gain)
    return (field - field.mean()) / field.std()


def blend(under: Array | tuple[float, ...], over: Array | tuple[float, ...], cover: Array) -> Array:
    cover = cover.clip(0, 1)[..., None]
    return np.asarray(under) * (1 - cover) + np.asarray(over) * cover


def _grey(values: Array) -> Array:
    return np.repeat(values[..., None], 3, axis=-1)


def _plaster(rng: Rng) -> Array:
    return _grey(1 + 0.018 * noise(rng, 5, slope=1.2) + 0.035 * noise(rng, 170, slope=3))


def _wood(rng: Rng) -> Array:
    rings = (_V * 58 + 1.9 * noise(rng, 6, slope=4, stretch=6)) % 1
    pores = noise(rng, 200, stretch=22)
    dark = 0.3 * rings**2.5 + 0.1 * pores + 0.13 * noise(rng, 10, stretch=7)
    knots = (noise(rng, 34, slope=5, stretch=1.8) - 2.7).clip(0)
    return np.exp(-(dark + 2 * knots)[..., None] * (0.95, 1.15, 1.35)) * 1.1


def _cloth(rng: Rng) -> Array:
    threads = noise(rng, 190, slope=3, stretch=7) + noise(rng, 190, slope=3, stretch=7).T
    return _grey(np.exp(0.085 * threads + 0.03 * noise(rng, 8)))


def _stripes(rng: Rng) -> Array:
    stripe = np.abs((_U * 14) % 1 - 0.5)
    return _cloth(rng) * blend((1, 1, 1), (0.1, 0.13, 0.2), 1.0 * (np.abs(stripe - 0.12) < 0.06))


def _rug(rng: Rng) -> Array:
    """A flat-woven rug: stepped diamonds within borders."""
    red, navy, cream = (0.27, 0.05, 0.032), (0.025, 0.04, 0.07), (0.5, 0.41, 0.29)
    dyes = np.array([red, navy, cream, red, (0.4, 0.2, 0.06), navy, red, red, cream, red])
    u = np.floor((_U + 0.0007 * noise(rng, 9, slope=3)) * 240) / 240
    v = np.floor((_V + 0.0007 * noise(rng, 9, slope=3)) * 240) / 240

    def diamonds(across: int) -> Array:
        return np.abs((u * across) % 1 - 0.5) + np.abs((v * across) % 1 - 0.5)

    edge = np.minimum(np.minimum(u, 1 - u), np.minimum(v, 1 - v))
    dye = (diamonds(5) * 19).astype(int) % 10
    dye = np.where(edge < 0.125, np.where(diamonds(48) < 0.4, 1, 2), dye)
    dye = np.where(
        edge < 0.1, np.array([2, 0, 4, 1, 1, 1, 0, 2])[(diamonds(16) * 7.9).astype(int)], dye
    )
    dye = np.where(edge < 0.03, np.where(edge < 0.02, 0, 2), dye)
    worn = blend(dyes[dye], cream, 0.1 + 0.08 * noise(rng, 9, slope=1))
    return worn * _grey(np.exp(0.16 * noise(rng, 350) + 0.08 * noise(rng, 40, stretch=25)))


def _spines(rng: Rng) -> Array:
    cloths = [
        "#7a2a22",
        "#243a55",
        "#d9d0bb",
        "#2f4a3a",
        "#1e1d1f",
        "#b98a3c",
        "#e6e2d8",
        "#6b4a32",
    ]
    cloths += ["#5f7a88", "#b8532f", "#c9bda2"]
    titles = ["Optics", "Alpine Flowers", "THE COAST", "Winter Light", "ATLAS", "Old Roads"]
    titles += [
        "A Year of Bread",
        "RIVERS",
        "Collected Poems",
        "The Night Sky",
        "Birds of the North",
    ]
    tile = Image.new("RGB", (SIZE, SIZE))
    for index in range(SPINES):
        spine = Image.new("RGB", (SIZE // 4, SIZE // SPINES), cloths[index % len(cloths)])
        ink = "#2a2622" if np.mean(np.asarray(spine)) > 130 else "#dcc894"
        draw = ImageDraw.Draw(spine)
        font = ImageFont.load_default(int(rng.integers(14, 20)))
        draw.text((rng.uniform(105, 130), 16), str(rng.choice(titles)), ink, font, anchor="mm")
        if index % 3:
            for start in (10, 17, 236, 243):
                draw.rectangle((start, 0, start + 2, 32), ink)
        else:
            draw.rectangle((205, 0, 256, 32), str(rng.choice(cloths)))
            draw.ellipse((222, 9, 236, 23), ink)
        upright = spine.resize((SIZE, SIZE // SPINES)).transpose(Image.Transpose.TRANSVERSE)
        tile.paste(upright, (index * SIZE // SPINES, 0))
    return (np.asarray(tile) / 255) ** 2.2 * _grey(0.85 + 0.06 * noise(rng, 30))


def _seascape(rng: Rng) -> Array:
    brush = noise(rng, 14, slope=1.7, stretch=4)
    paint = blend((0.72, 0.6, 0.42), (0.2, 0.33, 0.42), (_V - 0.5) * 2.2 + 0.17 * brush)
    paint = blend(paint, (0.7, 0.2, 0.06), (0.07 - np.hypot(_U - 0.65, _V - 0.62)) * 90 + brush)
    for level, colour in [
        (0.5, (0.2, 0.27, 0.3)),
        (0.38, (0.04, 0.12, 0.17)),
        (0.17, (0.45, 0.3, 0.13)),
    ]:
        ridge = level + 0.045 * noise(rng, 2, slope=2)[0] + 0.006 * brush
        paint = blend(paint, colour, (ridge - _V) * 70)
    return paint * _grey(np.exp(0.14 * noise(rng, 30, stretch=5)))


def _fern_print(rng: Rng) -> Array:
    sheet = Image.new("L", (SIZE, SIZE))
    draw = ImageDraw.Draw(sheet)
    heights = np.linspace(0, 1, 19)
    stem = np.stack([430 + 170 * heights**2, 110 + 800 * heights], axis=1)
    draw.line(stem.ravel().tolist(), 255, 12)
    for (x, y), height in zip(stem[2:], heights[2:], strict=True):
        for side in (-1, 1):
            reach = side * 330 * np.sin(2.2 * height + 0.85) * rng.uniform(0.85, 1)
            middle = x + reach * 0.4
            draw.polygon([x, y, middle, y + 5, x + reach, y + 75, middle, y + 44], 255)
    return blend((0.74, 0.68, 0.54), (0.05, 0.11, 0.05), np.asarray(sheet) / 255) * _plaster(rng)


def _leaf(rng: Rng) -> Array:
    across = np.abs(_V - 0.5)
    veins = np.exp(-((across / 0.02) ** 2)) + 0.5 * (((_U - across * 0.6) * 8) % 1 < 0.1)
    return blend((1, 1, 1), (2.6, 1.9, 1.5), veins) * _grey(np.exp(0.1 * noise(rng, 5)))


def _meadow(rng: Rng) -> Array:
    grass = blend((0.07, 0.125, 0.022), (0.2, 0.2, 0.06), 0.4 + 0.35 * noise(rng, 6, slope=1.6))
    return grass * _grey(np.exp(0.17 * noise(rng, 200)))


_PAINTERS: dict[str, Callable[[Rng], Array]] = {
    "plaster": _plaster,
    "wood": _wood,
    "cloth": _cloth,
    "stripes": _stripes,
    "rug": _rug,
    "spines": _spines,
    "seascape": _seascape,
    "fern": _fern_print,
    "leaf": _leaf,
    "meadow": _meadow,
}
NAMES = tuple(_PAINTERS)


def paint_tiles(rng: Rng) -> Array:
    """One row of RGB per texel: tile after tile in the order of `NAMES`, v by v."""
    return np.concatenate([each(rng).reshape(-1, 3) for each in _PAINTERS.values()], dtype="f4")


def paint_sky(rng: Rng) -> Array:
    """Luminance in kcd/m², laid out like a tile: u is the azimuth and v the sine of the height.

    The tile repeats round the horizon, which makes it fine enough for the part that is in view.
    """
    clear = blend((8.0, 9.6, 11.5), (2.0, 4.3, 9.8), (_V * 2.6) ** 0.6)
    azimuth, distance = (_U - 0.5) * 2 * np.pi / SKY_REPEATS, np.sqrt(1 - _V**2) / (_V + 0.35)
    vapour = noise(rng, 5, slope=2.0)

    def thickness(nearer: float) -> Array:
        rows, columns = (330 * distance * nearer * f(azimuth) for f in (np.cos, np.sin))
        return vapour[rows.astype(int) % SIZE, columns.astype(int) % SIZE]

    shade = 0.45 + 0.5 * (thickness(0.975) - thickness(1)) + 0.25 * (thickness(1) - 1)
    cloud = blend((19.0, 18.5, 17.8), (8.5, 9.2, 10.8), shade)
    sky = blend(clear, cloud, (thickness(1) - 0.15) * 1.3 * (_V * 14).clip(0, 1))
    return sky.reshape(-1, 3).astype(np.float32)
