import os
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdrstudio.core.errors import InputError
from hdrstudio.loading.bracket import load_bracket
from hdrstudio.loading.header import read_header
from hdrstudio.loading.library_output import without_complaints
from hdrstudio.loading.raw import libraw
from hdrstudio.loading.raw.container import Container
from hdrstudio.loading.thumbnail import read_thumbnail
from tests.loading.samples import HEIC, PHOTO, WRITERS, load_alone, save, save_bytes


@pytest.fixture(scope="module", params=WRITERS)
def sample(request, tmp_path_factory):
    """Gives a path to write to, a sound file's bytes, and its pixels."""
    path = WRITERS[request.param](tmp_path_factory.mktemp("faults") / "sample")
    data, pixels = path.read_bytes(), load_alone(path).pixels
    return lambda: (path, data, pixels)  # hypothesis would print a plain value in full


def assert_names(error, path):
    assert error.file == path and error.remedy and "\n" not in str(error)


@given(kept=st.floats(0, 1) | st.floats(0.97, 1))
def test_a_file_cut_short_is_refused_unless_every_pixel_is_there(sample, kept):
    path, data, pixels = sample()
    try:
        frame = load_alone(save_bytes(path, data[: int(kept * len(data))]))
    except InputError as error:
        assert_names(error, path)
    else:
        assert np.array_equal(frame.pixels, pixels)


@given(
    changes=st.dictionaries(
        st.integers(0, 700) | st.integers(0, 10**5), st.integers(0, 255), min_size=1, max_size=4
    )
)
def test_an_altered_file_gives_a_picture_or_one_message(sample, changes):
    path, data, _ = sample()
    altered = bytearray(data)
    for position, byte in changes.items():
        altered[position % len(data)] = byte
    save_bytes(path, altered)
    try:
        shape = read_header(path).shape
        if shape[0] * shape[1] > 1e6:  # a valid but slow claim
            return
        assert read_thumbnail(path, 32).shape[2] == 3
        frame = load_alone(path)
    except InputError as error:
        assert_names(error, path)
    else:
        assert frame.pixels.shape[2] == 3 and frame.pixels.flags.c_contiguous


def test_libraries_print_nothing(sample, capfd, recwarn):
    path, data, _ = sample()
    for kept in (0.01, 0.05, 0.5, 0.7):
        with pytest.raises(InputError):
            load_alone(save_bytes(path, data[: int(kept * len(data))]))
    assert capfd.readouterr() == ("", "") and not recwarn


@pytest.mark.parametrize("padding", [b"\xff\xd9", bytes(9000)])
def test_a_short_jpeg_that_was_closed_or_padded_is_refused(padding, tmp_path):
    data = save(tmp_path / "a.jpg").read_bytes()
    with pytest.raises(InputError, match="cut short"):
        load_alone(save_bytes(tmp_path / "a.jpg", data[: len(data) // 2] + padding))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "it is empty"),
        (b"<x:xmpmeta/>", "a text file"),
        (b"\0\0\0\x18ftypmp42" + bytes(99), "a video"),
        (b"v/1\x01" + bytes(99), "damaged"),
        (b"GIF89a" + bytes(99), "a GIF"),
        (bytes(999), "unknown kind"),
    ],
)
def test_the_cause_is_named(content, cause, tmp_path):
    path = tmp_path / "bad.jpg"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=f"bad.jpg: .*{cause}"):
        load_bracket([save(tmp_path / "a.jpg"), path])


def test_a_garbled_heic_item_is_refused(tmp_path):
    path = save_bytes(tmp_path / "a", HEIC.read_bytes().replace(b"Exif", b"E\xffif", 1))
    with pytest.raises(InputError, match="garbled"):
        read_header(path)


def test_libraw_is_silenced_but_nothing_else_is(tmp_path, capfd):
    path = WRITERS["dng"](tmp_path / "a")
    save_bytes(path, path.read_bytes()[:-999])
    with without_complaints(), closing(libraw.open_raw(path)) as handle:
        os.write(2, b"another thread's line\n")
        with pytest.raises(InputError, match="cut short"):
            libraw.unpack(handle, path, Container())
    assert capfd.readouterr().err == "another thread's line\n"


def test_a_wholly_transparent_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="transparent"):
        load_alone(save(tmp_path / "a.png", np.dstack([PHOTO, 0 * PHOTO[..., 0]])))
