"""Antialiased drawing in logical pixels, and the title, legend and caption of every figure."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont

from hdrstudio.core.arrays import Bytes, Points
from hdrstudio.inspection.figures.figure import Bounds, Figure, Handle, Hotspot
from hdrstudio.inspection.palette import BACKGROUND, BLACK, MUTED, TEXT, WHITE, Colour

Symbol = Literal[
    "fill", "frame", "line", "dashes", "dot", "ring", "cross", "plus", "diamond", "arrow"
]
Key = tuple[Symbol, Colour, str]

SMALLEST_SIZE = (700, 480)  # logical; a smaller figure is this one, scaled down
SMALL, NORMAL, LARGE = 11.0, 12.5, 16.0
_MARGIN, _LEADING, _LONGEST_LINE = 14, 16.5, 1100
_SYMBOL_WIDTH, _KEY_GAP = 23, 16
_TURN = np.linspace(0, 2 * np.pi, 25)
_CIRCLE = np.stack([np.cos(_TURN), np.sin(_TURN)], axis=1)
_OUTLINES: dict[Symbol, Sequence[ArrayLike]] = {
    "ring": [_CIRCLE],
    "cross": [[(-0.7, -0.7), (0.7, 0.7)], [(-0.7, 0.7), (0.7, -0.7)]],
    "plus": [[(-1, 0), (1, 0)], [(0, -1), (0, 1)]],
    "diamond": [[(-1, 0), (0, 1), (1, 0), (0, -1), (-1, 0)]],
    "frame": [[(-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1)]],
    "line": [[(-1.5, 0), (1.5, 0)]],
    "dashes": [[(-1.5, 0), (-0.4, 0)], [(0.4, 0), (1.5, 0)]],
    "arrow": [[(-1.5, 0), (1.5, 0)], [(0.6, -0.6), (1.5, 0), (0.6, 0.6)]],
}


class Drawing:
    """Pillow's built-in font has ASCII, ° ± · … and curly quotes, but no minus, dash or times."""

    def __init__(self, width_px: int, height_px: int, scale: float) -> None:
        size = max(width_px, 1), max(height_px, 1)
        self.scale = min(scale, size[0] / SMALLEST_SIZE[0], size[1] / SMALLEST_SIZE[1])
        self.box = Bounds(0, 0, size[0] / self.scale, size[1] / self.scale)
        self.hotspots: list[Hotspot] = []
        self.drags: dict[Handle, Callable[[float], int]] = {}
        self._image = Image.new("RGB", size, BACKGROUND)
        self._draw = ImageDraw.Draw(self._image)
        self._description = ""

    def figure(self) -> Figure:
        pixels = np.array(self._image)
        return Figure(pixels, self._description, self.scale, tuple(self.hotspots), self.drags)

    def page(self, title: str, keys: Sequence[Key], caption: str) -> Bounds:
        """Write what surrounds a figure, and return the room that is left."""
        self._description = f"{title}. {caption}"
        room = self.box.inset(_MARGIN, _MARGIN - 4, _MARGIN, _MARGIN - 4)
        self.text(room.left, room.top + 10, title, size=LARGE, colour=WHITE)
        widths = [_SYMBOL_WIDTH + self.width_of(key[2], SMALL) + _KEY_GAP for key in keys]
        x, y = room.right - sum(widths) + _KEY_GAP, room.top + 11
        if x < room.left + self.width_of(title, LARGE) + 2 * _KEY_GAP:
            x, y = room.left, y + 22
        for (symbol, colour, label), width in zip(keys, widths, strict=True):
            if x + width - _KEY_GAP > room.right + 1:
                x, y = room.left, y + _LEADING
            self.symbols(symbol, [(x + 9, y)], colour)
            self.text(x + _SYMBOL_WIDTH, y, label, size=SMALL)
            x += width
        lines = self.wrapped(caption, min(room.width, _LONGEST_LINE), NORMAL)
        top = room.bottom - len(lines) * _LEADING
        for index, line in enumerate(lines):
            self.text(room.left, top + (index + 0.5) * _LEADING, line)
        return Bounds(room.left, y + 18, room.width, top - 10 - y - 18)

    def text(
        self,
        x: float,
        y: float,
        words: str,
        *,
        size: float = NORMAL,
        colour: Colour = TEXT,
        align: Literal["l", "m", "r"] = "l",
        upright: bool = True,
    ) -> None:
        """One line, with `y` at its middle. Unless `upright`, it reads upwards."""
        mask = _lettering(words, size * self.scale)
        share = {"l": 0.0, "m": 0.5, "r": 1.0}[align]
        if upright:
            corner = x * self.scale - share * mask.width, y * self.scale - mask.height / 2
        else:
            mask = mask.transpose(Image.Transpose.ROTATE_90)
            corner = x * self.scale - mask.width / 2, y * self.scale - (1 - share) * mask.height
        self._image.paste(colour, (round(corner[0]), round(corner[1])), mask)

    def paragraph(self, box: Bounds, words: str, colour: Colour = MUTED) -> None:
        """Small text, centred from top to bottom."""
        lines = self.wrapped(words, box.width, SMALL)
        for index, line in enumerate(lines):
            y = box.middle[1] + (index - (len(lines) - 1) / 2) * (SMALL + 2.5)
            self.text(box.left, y, line, size=SMALL, colour=colour)

    def width_of(self, words: str, size: float) -> float:
        return _lettering(words, size * self.scale).width / self.scale

    def wrapped(self, words: str, width: float, size: float) -> list[str]:
        lines, used, space = list[str](), np.inf, self.width_of(" ", size)
        for word in words.split():
            used += space + self.width_of(word, size)
            if used > width:
                lines.append(word)
                used = self.width_of(word, size)
            else:
                lines[-1] += f" {word}"
        return lines

    def in_pixels(self, box: Bounds) -> tuple[int, int, int, int]:
        """Left, top, width and height; never empty."""
        left, top = round(box.left * self.scale), round(box.top * self.scale)
        right, bottom = round(box.right * self.scale), round(box.bottom * self.scale)
        return left, top, max(right - left, 1), max(bottom - top, 1)

    def fill(self, box: Bounds, colour: Colour) -> None:
        left, top, width, height = self.in_pixels(box)
        self._image.paste(colour, (left, top, left + width, top + height))

    def frame(self, box: Bounds, colour: Colour, weight: float = 1) -> None:
        left, top, width, height = self.in_pixels(box)
        edges = left, top, left + width - 1, top + height - 1
        self._draw.rectangle(edges, outline=colour, width=max(1, round(weight * self.scale)))

    def picture(
        self, box: Bounds, pixels: Bytes, how: Image.Resampling = Image.Resampling.HAMMING
    ) -> None:
        left, top, width, height = self.in_pixels(box)
        self._image.paste(Image.fromarray(pixels).resize((width, height), how), (left, top))

    def lines(
        self, paths: Iterable[ArrayLike], colour: Colour, weight: float = 1.5, *, halo: bool = False
    ) -> None:
        """A `halo` keeps them visible on any picture."""
        paths = list(paths)
        if halo:
            self._stamp(paths, BLACK, weight + 2)
        self._stamp(paths, colour, weight)

    def areas(self, outlines: Iterable[ArrayLike], colour: Colour) -> None:
        self._stamp(outlines, colour, 0)

    def dashes(self, start: ArrayLike, end: ArrayLike, colour: Colour) -> None:
        count = max(1, round(np.hypot(*np.subtract(end, start)) / 8))
        ends = np.linspace(np.asarray(start, float), np.asarray(end, float), 2 * count)
        self.lines(ends.reshape(-1, 2, 2), colour, 1.3)

    def symbols(
        self,
        symbol: Symbol,
        places: ArrayLike,
        colour: Colour,
        radius: float = 5.5,
        *,
        weight: float = 1.6,
        halo: bool = False,
    ) -> None:
        middles = np.asarray(places, float).reshape(-1, 1, 2)
        if symbol == "dot":
            self.areas(middles + 0.6 * radius * _CIRCLE[::2], colour)
        elif symbol == "fill":
            self.areas(middles + radius * np.asarray(_OUTLINES["frame"][0]), colour)
        else:
            shapes = (middles + radius * np.asarray(each) for each in _OUTLINES[symbol])
            self.lines((path for shape in shapes for path in shape), colour, weight, halo=halo)

    def arrows(self, starts: Points, ends: Points, colour: Colour, weight: float = 1.5) -> None:
        along = ends - starts
        lengths = np.hypot(*along.T)[:, None]
        back = along / np.maximum(lengths, 1e-9) * np.minimum(0.5 * lengths, 3 + 1.5 * weight)
        beside = 0.55 * back[:, ::-1] * (1, -1)
        heads = np.stack([ends - back + beside, ends, ends - back - beside], axis=1)
        self.lines([*np.stack([starts, ends], axis=1), *heads], colour, weight)

    def _stamp(self, paths: Iterable[ArrayLike], colour: Colour, weight: float) -> None:
        """Pillow does not antialias, so shapes are drawn large on a mask, which is reduced."""
        shapes = [np.asarray(path, float) * self.scale for path in paths]
        if not shapes:
            return
        points, reach = np.vstack(shapes), weight * self.scale + 1
        first = np.floor(points.min(axis=0) - reach).clip(0).astype(int)
        size = np.ceil(points.max(axis=0) + reach).clip(max=self._image.size).astype(int) - first
        if size.min() <= 0:
            return
        fine = 4 if size.prod() < 250_000 else 3 if size.prod() < 700_000 else 2
        mask = Image.new("L", (int(size[0]) * fine, int(size[1]) * fine))
        draw, width = ImageDraw.Draw(mask), max(1, round(weight * self.scale * fine))
        for shape in shapes:
            flat = ((shape - first) * fine).ravel().tolist()
            if weight:
                draw.line(flat, 255, width, "curve" if weight > 2 else None)
            else:
                draw.polygon(flat, 255)
        self._image.paste(colour, (int(first[0]), int(first[1])), mask.reduce(fine))


@lru_cache(maxsize=32)
def _font(size_px: float) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size_px)


@lru_cache(maxsize=1024)
def _lettering(words: str, size_px: float) -> Image.Image:
    """Set large and reduced, since hinting spoils this font's spacing at small sizes."""
    fine = 4 if size_px < 18 else 2
    font, height = _font(max(size_px * fine, 1)), fine * max(2, 2 * round(0.75 * size_px))
    mask = Image.new("L", (fine * (int(font.getlength(words) / fine) + 1), height))
    ImageDraw.Draw(mask).text(
        (0, fine * round(height / fine / 2 + 0.35 * size_px)), words, 255, font, "ls"
    )
    return mask.reduce(fine)
