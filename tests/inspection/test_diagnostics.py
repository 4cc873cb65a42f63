import json

import numpy as np
import pytest
from PIL import Image

from hdrstudio.core.errors import OutputError
from hdrstudio.core.options.align import METHODS, AlignOptions
from hdrstudio.core.options.plan import AlignPlan, FramePlan
from hdrstudio.core.runtime.progress import Cancelled
from hdrstudio.inspection.diagnostics import FIGURES_NAME, write_diagnostics
from hdrstudio.pipeline.align import align_bracket
from tests.inspection.views import SHIFT, shifted_pair


def written(folder, method="mtb", frames=None, **options):
    bracket, plan = shifted_pair(), AlignPlan(AlignOptions(method), 0, frames or {})
    return write_diagnostics(bracket, plan, align_bracket(bracket, plan), folder, **options)


def mean_of(path):
    with Image.open(path) as image:
        return np.mean(image)


@pytest.mark.parametrize("method", METHODS)
def test_pictures_and_numbers_are_written(tmp_path, method):
    paths = written(tmp_path, method)
    assert sorted(paths) == sorted(tmp_path.iterdir())
    figures = json.loads((tmp_path / FIGURES_NAME).read_text())
    frame = figures["frames"][1]
    assert {*frame["pictures"].values(), FIGURES_NAME} == {path.name for path in paths}
    assert len(frame["pictures"]) == (8 if method == "mtb" else 9)
    means = {name: mean_of(tmp_path / file) for name, file in frame["pictures"].items()}
    assert means["difference_after"] < means["difference_before"] / 3
    assert frame["mismatch_after"] < frame["mismatch_before"] / 3
    assert np.allclose(frame["pair"]["matrix"], SHIFT, atol=0.3)
    assert figures["plan"]["options"]["method"] == method and figures["versions"]["numpy"]
    if method == "mtb":
        assert np.shape([each["errors"] for each in frame["pair"]["trace"]["levels"]]) == (7, 3, 3)


def test_a_frame_placed_by_hand_is_shown_where_it_was_put(tmp_path):
    written(tmp_path, frames={1: FramePlan(manual=((1, 0, 0), (0, 1, 0), (0, 0, 1)))})
    before, after = (tmp_path / f"frame1_overlay_{when}.png" for when in ("before", "after"))
    assert before.read_bytes() == after.read_bytes()


def test_earlier_files_are_replaced_only_by_force(tmp_path):
    earlier = tmp_path / "frame1_check.png"
    earlier.write_bytes(b"mine")
    with pytest.raises(OutputError, match="already exists"):
        written(tmp_path)
    assert list(tmp_path.iterdir()) == [earlier] and earlier.read_bytes() == b"mine"
    written(tmp_path, force=True)
    assert earlier.read_bytes().startswith(b"\x89PNG")


def test_cancelling_leaves_nothing(tmp_path):
    def cancel_late(fraction, message):
        if fraction > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        written(tmp_path / "new", progress=cancel_late)
    assert list(tmp_path.iterdir()) == []
