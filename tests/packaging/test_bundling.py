"""The recipe's decisions. Building the bundle itself takes too long for a test."""

import re
import runpy
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import numpy
import pytest
from imagecodecs.imagecodecs import _ATTRIBUTES as MODULE_OF

CHECKOUT = Path(__file__).resolve().parents[2]
contents, licences = (
    SimpleNamespace(**runpy.run_path(str(CHECKOUT / "packaging" / "bundling" / name)))
    for name in ("contents.py", "licences.py")
)


def entries(*places, kind="BINARY"):
    return [(place, f"/source/{Path(place).name}", kind) for place in places]


def test_a_library_stays_only_if_something_in_use_links_to_it():
    links = {
        "_png.abi3.so": ["libpng.so.16", "libstdc++.so.6"],
        "libpng.so.16": ["libz.so.1"],
        "_blosc.abi3.so": ["libblosc.so.1", "libz.so.1"],
        "libqxcb.so": ["libfreetype.so.6"],
        "libfreetype.so.6": ["libbrotlidec.so.1"],
        "libqtvirtualkeyboardplugin.so": ["libQt6VirtualKeyboard.so.6"],
    }
    found = entries("imagecodecs/_png.abi3.so", "imagecodecs/_blosc.abi3.so", kind="EXTENSION")
    found += entries(
        "PySide6/Qt/plugins/platforms/libqxcb.so",
        "PySide6/Qt/plugins/platforminputcontexts/libqtvirtualkeyboardplugin.so",
        "libpython3.11.so.1.0",
        *{name for names in links.values() for name in names},
    )
    kept = contents.needed_binaries(found, lambda source: links.get(Path(source).name, []))
    assert sorted(Path(place).name for place, _, _ in kept) == [
        *("_png.abi3.so", "libpng.so.16", "libpython3.11.so.1.0", "libqxcb.so", "libz.so.1")
    ]


def test_links_to_libraries_that_were_left_out_go_too():
    kept, gone = ((name, f"libs/{name}", "SYMLINK") for name in ("libpng.so", "libblosc.so"))
    assert contents.without_loose_ends([kept, gone], entries("libs/libpng.so")) == [kept]


@pytest.mark.parametrize(
    "name", ["libreadline.so.8", "libx265.so.199", "Qt6Charts.dll", "QtVirtualKeyboard"]
)
def test_gpl_libraries_are_noticed(name):
    allowed = "libQt6Core.so.6", "QtGui.abi3.so", "Qt6Svg.dll", "libde265.so.0"
    assert contents.suspected_of_gpl(entries(name, *allowed)) == [name]


def test_every_codec_that_the_program_calls_is_bundled():
    source = "".join(path.read_text("utf-8") for path in CHECKOUT.glob("hdrstudio/**/*.py"))
    called = set(re.findall(r"imagecodecs\.(\w+_\w+)", source))
    modules = {MODULE_OF[name] for name in called}
    assert "_png" in modules
    assert modules <= {f"_{codec}" for codec in contents.CODECS}


def test_licences_are_those_of_the_bundled_files(tmp_path):
    stranger = tmp_path / "libstranger.so"
    stranger.touch()
    folder = tmp_path / "licences"
    assert licences.gather([numpy.__file__, str(stranger)], folder) == [stranger.resolve()]
    name = f"numpy-{metadata.version('numpy')}"
    assert "NumPy Developers" in (folder / name / "LICENSE.txt").read_text("utf-8")
    assert name in (folder / "README.txt").read_text("utf-8")
    assert not list(folder.glob("pytest*"))
    assert {path.stem for path in folder.glob("*.txt")} == {"ICU", "JasPer", "LGPL-3.0", "README"}
