"""Make the pictures and quotations of docs/when-alignment-fails.md.

    python -m tools.failure_guide

Each failure is staged with two frames of the demo bracket, and really aligned.
"""

from __future__ import annotations

import json
import re
import sys
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image

import hdrstudio
from hdrstudio.core.alignment.result import Fault, PairResult, Status
from hdrstudio.core.arrays import Array, Bytes, Matrix
from hdrstudio.core.colour import linear_to_srgb, srgb_to_linear
from hdrstudio.core.frames import Bracket, Frame
from hdrstudio.core.geometry import centre, rotation, translation
from hdrstudio.core.options.align import AlignOptions, Method
from hdrstudio.core.options.plan import AlignPlan
from hdrstudio.demo import DEMO_FOLDER, demo_paths
from hdrstudio.inspection.figures.drawing import SMALLEST_SIZE, Drawing, Key
from hdrstudio.inspection.figures.pair_inspection import PairInspection
from hdrstudio.inspection.palette import FIXED, MOVING
from hdrstudio.inspection.render.comparison import Comparison
from hdrstudio.inspection.render.frame_picture import FramePicture
from hdrstudio.inspection.render.viewport import Viewport
from hdrstudio.pipeline.align import align_pair

GUIDE = Path(__file__).resolve().parents[1] / "docs" / "when-alignment-fails.md"
PICTURES = GUIDE.parent / "images" / "failures"

_SHAPE = (800, 1200)  # cut from the middle of the demo, so that a moved frame has no empty border
_PARTNER, _THIS = 2, 3  # frames of the demo
_STILL, _SHAKE = np.eye(3), translation(9, -5)
_JPEG_QUALITY = 80
_STATUSES = {Status.OK: "OK", Status.DOUBTFUL: "Doubtful", Status.FAILED: "Failed"}

Pair = tuple[Bytes, Bytes]


@cache
def _demo_frame(index: int) -> tuple[Image.Image, Matrix]:
    path = demo_paths()[index]
    matrices = json.loads((DEMO_FOLDER / "true_matrices.json").read_text())
    with Image.open(path) as image:
        return image.convert("RGB"), np.array(matrices[path.name])


def _shot(index: int, matrix: Matrix = _STILL) -> Bytes:
    """A demo frame as if it had been taken so that `matrix` aligns it."""
    image, truth = _demo_frame(index)
    margins = translation((image.width - _SHAPE[1]) / 2, (image.height - _SHAPE[0]) / 2)
    # Pillow puts pixel centres at half-integers.
    source = translation(0.5, 0.5) @ np.linalg.inv(truth) @ margins @ matrix
    source = source @ translation(-0.5, -0.5)
    how = Image.Transform.PERSPECTIVE, (source / source[2, 2]).ravel()[:8].tolist()
    return np.array(image.transform(_SHAPE[::-1], *how, Image.Resampling.BICUBIC))


def _moved(matrix: Matrix) -> Pair:
    return _shot(_PARTNER), _shot(_THIS, matrix)


def _noisy(levels: Array, seed: int = 0) -> Bytes:
    noise = np.random.default_rng(seed).normal(0, 1.5, levels.shape)
    return np.rint(levels + noise).clip(0, 255).astype(np.uint8)


def _exposed(index: int, stops: float) -> Pair:
    light = srgb_to_linear(_shot(index, _SHAKE) / 255) * 2.0**stops
    return _shot(_PARTNER), _noisy(255 * linear_to_srgb(light))


def _repeating() -> Pair:
    """A wall of windows; the camera moves by more than half a window."""

    def wall(index: int, left: int) -> Bytes:
        window = np.array(Image.fromarray(_shot(index)[150:460, 810:990]).resize((40, 64)))
        return _noisy(np.tile(window, (13, 32, 1))[: _SHAPE[0], left : left + _SHAPE[1]], index)

    return wall(_PARTNER - 1, 0), wall(_PARTNER, 31)


def _moving_subject() -> Pair:
    """The bookcase is carried past the camera."""
    frames = _moved(_SHAKE)
    for pixels, index, left in zip(frames, (_PARTNER, _THIS), (290, 303), strict=True):
        bookcase = Image.fromarray(_shot(index)[215:590, 315:555]).resize((620, 780))
        pixels[20:, left : left + 620] = np.array(bookcase)
    return frames


def _parallax() -> Pair:
    """A step to the side: the floor and the side wall slide the more, the nearer they are."""
    y, x = np.indices(_SHAPE)
    nearness = np.maximum((y - 330) / 470, (430 - x) / 430).clip(0)
    source = (x + 14 * nearness).clip(0, _SHAPE[1] - 1.001)
    fixed, moving = _moved(_SHAKE)
    left, across = source.astype(int), (source % 1)[..., None]
    slid = moving[y, left] * (1 - across) + moving[y, left + 1] * across
    return fixed, np.rint(slid).astype(np.uint8)


def _blurred() -> Pair:
    shaken = [_shot(_THIS, translation(step, 0.5 * step) @ _SHAKE) for step in range(-9, 10, 2)]
    return _shot(_PARTNER), _noisy(np.mean(shaken, axis=0))


def _different_scene() -> Pair:
    """A close-up of the table."""
    return _moved(translation(60, 470) @ np.diag([0.4, 0.4, 1]))


@dataclass(frozen=True)
class Case:
    name: str
    frames: Callable[[], Pair]
    method: Method
    faults: tuple[Fault | None, ...]  # the findings that the guide's text allows for
    view: str  # a mode of `Comparison`, or "frame"
    figure: str

    def aligned(self) -> tuple[Bracket, PairResult]:
        names = "room_3.jpg", "room_4.jpg"
        bracket = Bracket(tuple(map(Frame, self.frames(), names)))
        if Fault.OUT_OF_PLACE not in self.faults:
            return bracket, align_pair(bracket, AlignPlan(), 0, 1, AlignOptions(self.method))
        # Only a whole bracket is checked all over the frame.
        placed = hdrstudio.align(bracket, self.method, reference=0, local="off").frames[1]
        assert placed.pair is not None
        assert placed.remaining is not None
        return bracket, replace(
            placed.pair, verdict=placed.verdict, check=placed.remaining.landmarks
        )


_TURN, _JUMP = rotation(1.2, centre(_SHAPE)) @ _SHAKE, translation(-150, -30)
_FAINT = (Fault.TOO_DARK, Fault.BLOWN, Fault.FALSE_MATCH)
_SUBJECT = (Fault.MOVING_SUBJECT,)
CASES = (
    Case("rotated", lambda: _moved(_TURN), "mtb", (Fault.ROTATED,), "overlay", "check"),
    Case("out-of-reach", lambda: _moved(_JUMP), "mtb", (Fault.OUT_OF_REACH,), "overlay", "surface"),
    Case("too-dark", lambda: _exposed(0, -13), "mtb", _FAINT, "frame", "histograms"),
    Case("blown", lambda: _exposed(4, 4), "mtb", _FAINT, "frame", "pyramid"),
    Case("repeating", _repeating, "auto", (Fault.REPEATING,), "overlay", "surface"),
    Case("moving-subject", _moving_subject, "auto", _SUBJECT, "overlay", "search"),
    Case("parallax", _parallax, "auto", (Fault.OUT_OF_PLACE,), "difference", "check"),
    Case("blurred", _blurred, "auto", (Fault.BLURRED,), "wipe", "check"),
    Case("different-scene", _different_scene, "auto", (Fault.DIFFERENT_SCENE,), "overlay", "check"),
)


def picture_of(case: Case, bracket: Bracket, pair: PairResult) -> Bytes:
    """The view at the search's answer, beside the figure that explains it."""
    canvas, (fixed, moving) = Drawing(*SMALLEST_SIZE, 1), map(FramePicture, bracket.frames)
    keys: list[Key] = []
    if case.view in ("overlay", "difference"):
        keys = [
            ("fill", FIXED, "Its partner is lighter"),
            ("fill", MOVING, "This frame is lighter"),
        ]
    box = canvas.page(case.view.capitalize(), keys, "").fitted(_SHAPE)
    viewport = Viewport.fitting(_SHAPE, *canvas.in_pixels(box)[2:])
    if case.view == "frame":
        canvas.picture(box, moving.draw(_STILL, viewport))
    else:
        comparison = Comparison(fixed, moving, pair.matrix)
        canvas.picture(box, comparison.draw(case.view, _STILL, pair.matrix, viewport))
    figure = PairInspection(bracket, AlignPlan(), pair).draw(case.figure, *SMALLEST_SIZE)
    return np.hstack([canvas.figure().pixels, figure.pixels])


def quotation_of(pair: PairResult) -> str:
    words = f"**{_STATUSES[pair.verdict.status]}.** {pair.verdict.reason}"
    return textwrap.fill(words, 100, initial_indent="> ", subsequent_indent="> ")


def with_quotation(guide: str, case: Case, pair: PairResult) -> str:
    """Replace the quotation that follows a case's picture."""
    place = rf"(/{case.name}\.jpg\)\n\n)(?:>.*\n)+"
    return re.sub(place, lambda found: f"{found[1]}{quotation_of(pair)}\n", guide)


def main() -> int:
    PICTURES.mkdir(parents=True, exist_ok=True)
    guide, surprises = GUIDE.read_text("utf-8"), 0
    for case in CASES:
        bracket, pair = case.aligned()
        print(f"{case.name}: {pair.verdict.status}. {pair.verdict.reason}")
        if pair.verdict.fault not in case.faults:
            print("  The guide’s text does not allow for that.", file=sys.stderr)
            surprises += 1
        picture = Image.fromarray(picture_of(case, bracket, pair))
        picture.save(
            PICTURES / f"{case.name}.jpg", quality=_JPEG_QUALITY, subsampling=0, optimize=True
        )
        guide = with_quotation(guide, case, pair)
    GUIDE.write_text(guide, "utf-8")
    return 1 if surprises else 0


if __name__ == "__main__":
    sys.exit(main())
