"""The coarse grid on which deghosting and painting decide, and filters over it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from hdrstudio.core.arrays import F32, U64, Array, Flags, Floats, Pixels, Shape
from hdrstudio.core.layers import Band, Layer
from hdrstudio.core.runtime.jit import kernel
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
    out, per_code = np.empty((*grid, 7), np.float32), F32(1 / decoding.full_scale)
    if layer.frame.overview_level:  # demosaicing the frame twice would take too long
        seen = layer.overview(*cell_centres(layer.shape))
        planes = np.empty((7, *grid), np.float32)
        planes[:3], planes[6] = np.moveaxis(seen.means, 2, 0) * per_code, seen.darkest * per_code
        planes[3:6] = np.where(seen.covered, np.moveaxis(seen.peaks, 2, 0) / decoding.white, np.nan)
        return planes

    def reduce_band(top: int, bottom: int) -> None:
        band, cell_rows = sampled_rows(layer, top, bottom)
        cells = out[top:bottom]
        _reduce(band.pixels, decoding.tables[index], per_code, cell_rows, cell_px, cells)
        cells[..., 3:6] /= decoding.white
        if band.covered is not None:
            cells[~all_covered(band.covered, cell_rows, cell_px), 3:6] = np.nan

    over_bands(reduce_band, grid[0], _BAND_CELLS)
    return np.ascontiguousarray(out.transpose(2, 0, 1))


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
    return np.moveaxis(light[ys].take(xs, axis=1), 2, 0).astype(F32, order="C")


@kernel
def _reduce(
    pixels: Pixels, table: Floats, per_code: F32, cell_rows: int, cell_px: int, out: Floats
) -> None:
    rows, columns = pixels.shape[:2]
    for v in range(out.shape[0]):
        ys = range(U64(v * cell_rows), U64(min(v * cell_rows + cell_rows, rows)))
        for u in range(out.shape[1]):
            xs = range(U64(u * cell_px), U64(min(u * cell_px + cell_px, columns)))
            red = green = blue = top_red = top_green = top_blue = count = F32(0)
            least = F32(np.inf)
            for y in ys:
                for x in xs:
                    r, g, b = pixels[y, x, 0], pixels[y, x, 1], pixels[y, x, 2]
                    top_red, top_green = max(top_red, F32(r)), max(top_green, F32(g))
                    top_blue, least = max(top_blue, F32(b)), min(least, F32(max(r, max(g, b))))
                    count += F32(1)
                    if table.shape[1]:
                        red += table[0, U64(r), 0]
                        green += table[1, U64(g), 0]
                        blue += table[2, U64(b), 0]
                    else:
                        red += F32(r) * per_code
                        green += F32(g) * per_code
                        blue += F32(b) * per_code
            out[v, u, 0], out[v, u, 1], out[v, u, 2] = red / count, green / count, blue / count
            out[v, u, 3], out[v, u, 4], out[v, u, 5] = top_red, top_green, top_blue
            out[v, u, 6] = table[1, U64(least), 0] if table.shape[1] else least * per_code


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
    down = padded[..., :rows, :].copy()
    for offset in range(1, 2 * radius + 1):
        join(down, padded[..., offset : offset + rows, :], out=down)
    across = down[..., :columns].copy()
    for offset in range(1, 2 * radius + 1):
        join(across, down[..., offset : offset + columns], out=across)
    return across
