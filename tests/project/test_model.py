from pathlib import Path

import numpy as np
import pytest

from hdrstudio.core.geometry import translation
from hdrstudio.core.masks import Box, MaskMark
from hdrstudio.project.history import History
from hdrstudio.project.model import Project, Stack

STACK = Stack(tuple(Path(f"trip/{name}.jpg") for name in "abc"))


@pytest.mark.parametrize(
    ("first", "last", "title"),
    [("IMG_0041", "IMG_0045", "IMG_0041…45"), ("Img1", "Img3", "Img1…3"), ("1", "7", "trip 1…7")],
)
def test_titles(first, last, title):
    assert Stack((Path("trip", f"{first}.jpg"), Path("trip", f"{last}.jpg"))).title == title


def test_manual_work_and_masks_follow_a_new_reference():
    stack = STACK.placed_by_hand(0, translation(5, 0), 1).placed_by_hand(2, translation(0, 3), 1)
    stack = stack.with_plan(mask=(MaskMark(Box((10, 10), (20, 20)), "ignore"),))
    plan = stack.with_reference(0, translation(5, 0)).plan
    assert plan.of_frame(0).manual is None
    assert np.array_equal(plan.of_frame(1).manual, translation(-5, 0))
    assert np.array_equal(plan.of_frame(2).manual, translation(-5, 3))
    assert plan.mask[0].area == Box((5, 10), (15, 20))


def test_a_gesture_is_undone_as_one_and_a_new_edit_ends_redo():
    projects = [Project((STACK.with_plan(reference=index),)) for index in range(3)]
    history = History(Project())
    history.record(projects[0], "Open")
    history.record(projects[1], "Drag", "drag")
    history.record(projects[2], "Drag", "drag")
    history.undo()
    assert (history.project, history.redo_label) == (projects[0], "Drag")
    history.redo()
    assert history.project == projects[2]
    history.undo()
    history.record(projects[1], "Other")
    assert history.redo_label is None


def test_a_title_spans_the_names_in_whatever_order_they_were_shot():
    names = "IMG_0009.jpg", "IMG_0008.jpg", "IMG_0010.jpg"
    assert Stack(tuple(map(Path, names))).title == "IMG_0008…10"
