from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from hdrstudio.loading.discovery import find_photographs
from hdrstudio.loading.grouping import brackets
from hdrstudio.loading.grouping.brackets import group_photographs
from hdrstudio.loading.grouping.cycles import cycle_lengths
from tests.scenes import SHARED_DATA, needs_shared_data, scene, view


@cache
def light(place):
    return view(scene((96, 128), place))


class Card:
    def __init__(self, folder, *, clock=True, settings=True):
        self.folder, self.clock, self.settings = folder, clock, settings
        self.paths, self.now = [], datetime(2024, 5, 1, 23, 59, 30)

    def shoot(self, stops, *, place=0, after_s=30, apart_s=0.2, base_s=1 / 100, by="shutter"):
        """Each exposure is followed by noise reduction that takes as long again."""
        self.now += timedelta(seconds=after_s)
        for ev in stops:
            shutter_s = base_s * (2**ev if by == "shutter" else 1)
            exif = Image.Exif()
            photo = exif.get_ifd(0x8769)
            if self.settings:
                photo[0x829A] = shutter_s
                photo[0x829D] = 8 / (2 ** (ev / 2) if by == "aperture" else 1)
                photo[0x8827] = round(400 * (2**ev if by == "iso" else 1))
            if self.clock:
                photo[0x9003] = f"{self.now:%Y:%m:%d %H:%M:%S}"
            self.now += timedelta(seconds=2 * shutter_s + apart_s)
            self.paths.append(self.folder / f"IMG_{len(self.paths):04}.jpg")
            pixels = (light(place) * 2.0**ev).clip(0, 1) ** (1 / 2.2) * 255
            Image.fromarray(pixels.astype(np.uint8)).save(self.paths[-1], exif=exif)
        return self

    def sizes(self):
        groups = group_photographs(self.paths).groups
        assert [path for group in groups for path in group] == self.paths
        return [len(group) for group in groups]


@pytest.mark.parametrize("by", ["shutter", "iso", "aperture"])
@pytest.mark.parametrize("stops", [(0, -2, 2), (2, 0, -2), (-1, 1), (0, -1, 1, -2, 2), (0, 0, 2)])
def test_brackets_back_to_back_are_told_apart_by_exif_alone(tmp_path, monkeypatch, stops, by):
    monkeypatch.setattr(brackets, "glimpse_of", None)
    card = Card(tmp_path).shoot(stops * 3, by=by).shoot(stops, by=by, after_s=4)
    assert card.sizes() == [len(stops)] * 4


def test_long_exposures_with_noise_reduction_are_one_bracket(tmp_path):
    assert Card(tmp_path).shoot((0, 2, -2) * 2, base_s=60).sizes() == [3, 3]


def test_a_full_buffer_does_not_shift_the_brackets(tmp_path):
    card = Card(tmp_path).shoot((0, -2, 2, 0, -2, 2, 0)).shoot((-2, 2, 0, -2, 2), after_s=4)
    assert card.sizes() == [3] * 4


def test_lone_photographs_stay_alone(tmp_path):
    card = Card(tmp_path).shoot([0]).shoot((0, -2, 2), after_s=5).shoot([1], place=1)
    card.shoot([-1], place=2).shoot((0, 0, 0), place=3).shoot((0, 1 / 3), place=4, apart_s=9)
    assert card.sizes() == [1, 3, *[1] * 7]


@pytest.mark.parametrize("clock", [True, False])
@pytest.mark.parametrize("settings", [True, False])
def test_slow_brackets_are_parted_by_scene_and_pattern(tmp_path, clock, settings):
    card = Card(tmp_path, clock=clock, settings=settings)
    card.shoot((-3, -2, -1), apart_s=20).shoot((0, 1, 2, 3), place=1, apart_s=20)
    assert card.shoot((0, -2, 2) * 2, place=2, apart_s=20).sizes() == [3, 4, 3, 3]


@pytest.mark.parametrize("settings", [True, False])
def test_a_time_lapse_may_drift_with_the_light(tmp_path, settings):
    card = Card(tmp_path, settings=settings)
    for drift in np.arange(6) / 3:
        card.shoot(np.array([0, -2, 2]) - drift, after_s=3)
    assert card.sizes() == [3] * 6


def test_a_black_frame_does_not_join_two_scenes(tmp_path):
    card = Card(tmp_path, clock=False, settings=False).shoot((-1, 1, 3))
    assert card.shoot((-18, -5, -3, -1), place=1).sizes() == [3, 4]


def test_an_unreadable_file_is_a_notice_and_a_group_of_one(tmp_path):
    card = Card(tmp_path).shoot((0, -2, 2, 0, -2, 2))
    card.paths[-1].write_bytes(b"")
    assert card.sizes() == [3, 2, 1]
    assert card.paths[-1].name in group_photographs(card.paths).notices[0]


def test_every_counts_files_off_without_reading_them(tmp_path):
    paths = [tmp_path / f"{number}.jpg" for number in range(5)]
    found = group_photographs(paths, every=3)
    assert found.groups == (tuple(paths[:3]), tuple(paths[3:])) and "short" in found.notices[0]


@given(st.integers(2, 9).flatmap(lambda n: st.permutations(range(n))), st.integers(2, 5))
def test_any_order_of_exposures_is_found(order, rounds):
    row = list(order) * rounds
    assert cycle_lengths(np.array(row, float), row) == [len(order)] * rounds


@needs_shared_data
def test_real_brackets_come_out_whole_alone_and_mixed(tmp_path):
    brackets = set()
    for folder in SHARED_DATA.glob("[hmt]*-*"):
        paths = find_photographs([folder])
        assert len(group_photographs(paths).groups) == 1, folder.name
        brackets.add(frozenset(path.resolve() for path in paths))
        for path in paths:
            (tmp_path / f"{path.stem} {folder.name}{path.suffix}").symlink_to(path)
    groups = group_photographs(find_photographs([tmp_path])).groups
    assert {frozenset(path.resolve() for path in group) for group in groups} == brackets
