"""The coarse grid on which deghosting and painting decide, and filters over it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Flags, Floats, Pixels, Shape
from hdrstudio.core.layers import Band, Layer
from hdrstudio.core.runtime.huge_pages import empty_on_huge_pages
from hdrstudio.core.runtime.jit import inline, kernel
from hdrstudio.core.runtime.simd import LANES, least, load, most, splat, store
from hdrstudio.core.runtime.threads import over_bands
from hdrstudio.merging.decoding import Decoding

_MOST_CELLS = 400_000
_BAND_CELLS = 16
_SAMPLED_ROWS = 3


def grid_of(shape: Shape) -> tuple[Shape, int]:
    """The grid's shape, and the side of a cell in pixels."""
    cell_px = max(3, math.ceil(math.sqrt(shape[0] * shape[1] / _MOST_CELLS)))
    return (-(-shape[0] // cell_px), -(-shape[1] // cell_px)), cell_px


def feather_cells(grid: Shape) -> int:
    return max(1, round(math.hypot(*grid) / 300))


def cell_statistics(layer: Layer, index: int, decoding: Decoding) -> Floats:
    """(7, rows, columns), with light in the frame's own units.

    Three planes hold the mean light. Three hold the highest value as a share of white, or NaN where
    the frame does not cover the whole cell. The last is the darkest pixel's strongest channel.
    """
    grid, cell_px = grid_of(layer.shape)
    planes, per_code = empty_on_huge_pages((7, *grid), F32), F32(1 / decoding.full_scale)
    if layer.frame.overview_level:  # demosaicing the frame twice would take too long
        seen = layer.overview(*cell_centres(layer.shape))
        planes[:3], planes[6] = np.moveaxis(seen.means, 2, 0) * per_code, seen.darkest * per_code
        planes[3:6] = np.where(seen.covered, np.moveaxis(seen.peaks, 2, 0) / decoding.white, np.nan)
        return planes

    def reduce_band(top: int, bottom: int) -> None:
        band, cell_rows = sampled_rows(layer, top, bottom)
        _reduce(band.pixels, decoding.tables[index], per_code, cell_rows, cell_px, top, planes)
        peaks = planes[3:6, top:bottom]
        peaks /= decoding.white
        if band.covered is not None:
            peaks[:, ~all_covered(band.covered, cell_rows, cell_px)] = np.nan

    over_bands(reduce_band, grid[0], _BAND_CELLS)
    return planes


def sampled_rows(layer: Layer, top: int, bottom: int) -> tuple[Band, int]:
    """The pixels behind some rows of cells, and how many rows of them each cell has.

    Of a large cell only the middle rows are read. They are the same rows in every frame.
    """
    (rows, _), cell_px = layer.shape, grid_of(layer.shape)[1]
    if cell_px < 2 * _SAMPLED_ROWS:
        return layer.rows(top * cell_px, min(bottom * cell_px, rows)), cell_px
    firsts = np.arange(top, bottom) * cell_px + (cell_px - _SAMPLED_ROWS) // 2
    firsts = firsts.clip(max=rows - _SAMPLED_ROWS)
    if layer.frame.raw:  # thin strips would each demosaic the rows round them
        band = layer.rows(int(firsts[0]), int(firsts[-1]) + _SAMPLED_ROWS)
        kept = ((firsts - firsts[0])[:, None] + np.arange(_SAMPLED_ROWS)).ravel()
        covered_rows = None if band.covered is None else band.covered[kept]
        return Band(band.pixels[kept], covered_rows), _SAMPLED_ROWS
    strips = [layer.rows(y, y + _SAMPLED_ROWS) for y in firsts.tolist()]
    pixels = np.concatenate([strip.pixels for strip in strips])
    if all(strip.covered is None for strip in strips):
        return Band(pixels, None), _SAMPLED_ROWS
    whole = np.ones(strips[0].pixels.shape[:2], bool)
    covered = [whole if strip.covered is None else strip.covered for strip in strips]
    return Band(pixels, np.concatenate(covered)), _SAMPLED_ROWS


def all_covered(covered: Flags, cell_rows: int, cell_px: int) -> Flags:
    down = np.logical_and.reduceat(covered, range(0, len(covered), cell_rows))
    return np.logical_and.reduceat(down, np.arange(0, covered.shape[1], cell_px), axis=1)


def cell_centres(shape: Shape) -> tuple[Array, Array]:
    """The x of each column of cells, and the y of each row."""
    (rows, columns), cell_px = grid_of(shape)
    xs, ys = (np.arange(count) * cell_px + cell_px // 2 for count in (columns, rows))
    return xs.clip(max=shape[1] - 1), ys.clip(max=shape[0] - 1)


def at_cell_centres(light: Floats) -> Floats:
    """(3, rows, columns) of cells."""
    xs, ys = cell_centres((light.shape[0], light.shape[1]))
    return np.stack([light[y].take(xs, axis=0).T for y in ys.tolist()], axis=1).astype(
        F32, order="C"
    )


@inline
def _add_light(row: Pixels, table: Floats, sums: Floats) -> None:
    red, green, blue = table[0], table[1], table[2]
    for x in range(U64(len(row) // 3)):
        r, g, b = U64(3) * x, U64(3) * x + U64(1), U64(3) * x + U64(2)
        sums[r] += red[U64(row[r]), 0]
        sums[g] += green[U64(row[g]), 0]
        sums[b] += blue[U64(row[b]), 0]


@kernel
def _reduce(
    pixels: Pixels, table: Floats, per_code: F32, cell_rows: int, cell_px: int, top: int,
    planes: Floats,
) -> None:  # fmt: skip
    """Down each row of cells first, which vectorises, and then along it a pixel at a time."""
    rows, columns = pixels.shape[:2]
    size, coded = U64(3 * columns), table.shape[1] > 0
    lines = np.zeros((3, 3 * columns + LANES), F32)
    sums, highest, darkest, cell = lines[0], lines[1], lines[2], np.empty((3, LANES), F32)
    for v in range(-(-rows // cell_rows)):
        for i in range(size):
            sums[i], highest[i], darkest[i] = 0, 0, np.inf
        height = min(cell_rows, rows - v * cell_rows)
        for y in range(v * cell_rows, v * cell_rows + height):
            row = pixels[y].reshape(-1)
            if coded:
                _add_light(row, table, sums)
            for i in range(U64(0) if coded else size):
                sums[i] += F32(row[i]) * per_code
            for i in range(size):
                highest[i] = F32(row[i]) if F32(row[i]) > highest[i] else highest[i]
            for i in range(size - U64(2)):  # only every third is a pixel's
                strongest = F32(max(row[i], max(row[i + U64(1)], row[i + U64(2)])))
                darkest[i] = strongest if strongest < darkest[i] else darkest[i]
        for u in range(planes.shape[2]):
            width = min(cell_px, columns - u * cell_px)
            light, peak, dark = splat(0), splat(0), splat(np.inf)
            for at in range(3 * u * cell_px, 3 * (u * cell_px + width), 3):
                light, peak = light + load(sums, at), most(load(highest, at), peak)
                dark = least(load(darkest, at), dark)
            store(cell, 0, light / F32(height * width))
            store(cell, LANES, peak)
            store(cell, 2 * LANES, dark)
            for c in range(3):
                planes[c, top + v, u], planes[3 + c, top + v, u] = cell[0, c], cell[1, c]
            planes[6, top + v, u] = table[1, U64(cell[2, 0]), 0] if coded else cell[2, 0] * per_code


def dilate(cells: Array, radius: int) -> Array:
    return _over_square(cells, radius, np.maximum)


def erode(cells: Array, radius: int) -> Array:
    return _over_square(cells, radius, np.minimum)


def box_blur(cells: Array, radius: int) -> Array:
    """The mean over a square; exactly 0 or 1 where the square holds nothing else."""
    return _over_square(cells.astype(np.float32), radius, np.add) / F32((2 * radius + 1) ** 2)


def _over_square(cells: Array, radius: int, join: Callable[..., Array]) -> Array:
    """`join` over each cell's square in the last two axes, with the border cells repeated."""
    rows, columns = cells.shape[-2:]
    padded = np.pad(cells, [(0, 0)] * (cells.ndim - 2) + [(radius, radius)] * 2, mode="edge")
    down = _joined([padded[..., at : at + rows, :] for at in range(2 * radius + 1)], join)
    return _joined([down[..., at : at + columns] for at in range(2 * radius + 1)], join)


def _joined(parts: list[Array], join: Callable[..., Array]) -> Array:
    total = join(*parts[:2]) if parts[1:] else parts[0]
    for each in parts[2:]:
        join(total, each, out=total)
    return total
