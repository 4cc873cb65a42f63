import pytest

from hdrstudio.core.errors import InputError
from hdrstudio.loading.discovery import distinct_files, find_photographs

JPEG = b"\xff\xd8\xff\xe0"


def fill(folder, *names, content=JPEG):
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        (folder / name).write_bytes(content)
    return folder


def names(*arguments):
    return [path.name for path in find_photographs(arguments)]


def test_a_folder_lists_only_its_photographs_in_natural_order(tmp_path):
    fill(tmp_path, "IMG_10.JPG", "img_9.jpeg", "IMG_11", "IMG_12.dat", "IMG_2.CR2", "IMG_2.jpg")
    fill(tmp_path, "._IMG_10.JPG", ".hidden.jpg", "MVI_1.THM", "IMG_10.JPG_original")
    fill(tmp_path, "IMG_10_aligned.tif")
    fill(tmp_path, "IMG_2.xmp", "MVI_1.MOV", content=b"\0\0\0\x14ftypqt  ")
    fill(tmp_path, "IMG_13.jpg", content=b"")
    fill(tmp_path / "folder.jpg", "inner.jpg")
    expected = ["IMG_2.CR2", "img_9.jpeg", "IMG_10.JPG", "IMG_11", "IMG_12.dat", "IMG_13.jpg"]
    assert names(tmp_path) == expected


def test_aligned_frames_count_when_they_stand_alone(tmp_path):
    assert names(fill(tmp_path, "a_aligned.tif")) == ["a_aligned.tif"]


def test_a_card_is_searched_below_its_top(tmp_path):
    fill(tmp_path / "DCIM" / "101CAM", "a.jpg")
    fill(tmp_path / "DCIM" / "100CAM", "b.jpg")
    fill(tmp_path / ".Trashes", "c.jpg")
    assert names(tmp_path) == ["b.jpg", "a.jpg"]


def test_named_files_stay_as_given(tmp_path):
    fill(tmp_path, "b.jpg", "a.jpg", "a.nef")
    given = ["b.jpg", "a.nef", "a.jpg"]
    assert names(*(tmp_path / name for name in given)) == given


def test_wildcards(tmp_path, monkeypatch):
    folder = fill(tmp_path / "trip [2024]", "a10.jpg", "a2.jpg", "a[2].jpg", "._a2.jpg", "b.PNG")
    fill(folder, "a2.xmp", content=b"<x/>")
    assert names(folder / "a*") == ["a2.jpg", "a10.jpg", "a[2].jpg"]
    assert names(folder / "a[2].jpg") == ["a[2].jpg"]
    assert names(folder / "a[1-3].jpg") == ["a2.jpg"]
    monkeypatch.chdir(folder)
    assert names("*.png") == ["b.PNG"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("gone.jpg", "no such file"),
        ("*.jpg", "no photograph matches"),
        ("gone/*.jpg", "no photograph matches"),
        (".", "holds no photographs"),
        ("x" * 300, "cannot be read|no such file"),
    ],
)
def test_errors_name_the_argument(name, cause, tmp_path):
    with pytest.raises(InputError, match=cause) as caught:
        find_photographs([tmp_path / name])
    assert caught.value.file == tmp_path / name


def test_of_a_named_raw_and_jpeg_pair_only_the_raw_file_is_used(tmp_path):
    names = ["a.JPG", "a.NEF", "b.NEF", "b.jpg", "c.jpg"]
    for name in names:
        (tmp_path / name).write_text(name)
    paths = [tmp_path / name for name in names]
    found = distinct_files(paths)
    assert [path.name for path in found.paths] == ["a.NEF", "b.NEF", "c.jpg"]
    assert found.indices == [0, 0, 1, 1, 2]
    assert found.notices == [
        "Of each RAW+JPEG pair only the RAW file is used. Left out: a.JPG, b.jpg."
    ]
    assert distinct_files(paths, keep_pairs=True).paths == paths  # as a saved project lists them
