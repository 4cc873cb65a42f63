"""What stays out of the bundle, because it is never used or is offered only under the GPL."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import PurePath

Entry = tuple[str, str, str]  # PyInstaller's: place in the bundle, source, kind

# imagecodecs imports these by name: ours, and those that tifffile decodes photographs with.
CODECS = (
    *("avif", "cms", "deflate", "imcd", "jpeg8", "png", "rgbe", "shared", "shared_cython", "tiff"),
    *("ccitt", "jpeg2k", "jpegsof3", "jpegxl", "jpegxr", "lerc", "ljpeg", "lzma", "webp", "zlib"),
    *("brotli", "zstd"),
)
UNUSED_MODULES = (
    *("_curses", "_dbm", "_gdbm", "readline", "setuptools", "ssl", "_ssl", "tkinter"),
    *("numba.np.ufunc.omppool", "numba.np.ufunc.tbbpool", "numpy.f2py"),
    *("PIL.ImageQt", "PIL.ImageTk", "PIL._imagingtk", "PySide6.QtDBus", "PySide6.QtNetwork"),
)
_QT_PLUG_INS = re.compile(
    r"platforms/(lib)?q(cocoa|offscreen|wayland.*|windows|xcb)\."
    r"|(iconengines|imageformats)/(lib)?qsvg"
    r"|platforminputcontexts/lib(compose|ibus)"
    r"|platformthemes/libqxdgdesktopportal"
    r"|styles/|wayland-decoration-client/|wayland-shell-integration/libxdg-shell"
)
# Every Linux desktop has these, and its drivers, fonts and settings need its own versions.
_OF_THE_DESKTOP = re.compile(
    r"lib(dbus-1|fontconfig|freetype|gcc_s|g(io|lib|module|object|thread)-2\.0|stdc\+\+"
    r"|wayland-\w+|X11|X11-xcb|xcb)\.so"
)
_QT_UNDER_LGPL = "Core|DBus|Gui|OpenGL|Svg|WaylandClient|Widgets|XcbQpa"
_GPL_ONLY = re.compile(
    rf"(lib)?(Qt6?(?!6|({_QT_UNDER_LGPL})\b)[A-Z]|(fftw|gdbm|jbig|lzo2|readline|x264|x265))"
)


def is_used(place: str) -> bool:
    path = PurePath(place).as_posix()
    if path.startswith("PySide6/"):
        _, is_plug_in, plug_in = path.partition("/plugins/")
        return bool(_QT_PLUG_INS.match(plug_in)) if is_plug_in else "/translations/" not in path
    if codec := re.fullmatch(r"imagecodecs/_(\w+)\..*(so|pyd)", path):
        return codec[1] in CODECS
    return not path.endswith("/direct_url.json")  # the folder in which the bundle was built


def needed_binaries(
    binaries: Sequence[Entry], links_to: Callable[[str], Iterable[str]]
) -> list[Entry]:
    """Those that are loaded by name, and the libraries that they link to, however indirectly."""
    used = [e for e in binaries if is_used(e[0]) and not _OF_THE_DESKTOP.match(_name(e[0]))]
    needed = [entry for entry in used if _is_loaded_by_name(entry)]
    for _, source, _ in needed:  # grows as it is read
        names = set(map(_name, links_to(source)))
        needed += [entry for entry in used if _name(entry[0]) in names and entry not in needed]
    return needed


def without_loose_ends(datas: Sequence[Entry], binaries: Sequence[Entry]) -> list[Entry]:
    """The data files in use, and the symbolic links that still lead somewhere."""
    files = [entry for entry in datas if entry[2] != "SYMLINK" and is_used(entry[0])]
    parts = {part for place, _, _ in [*files, *binaries] for part in PurePath(place).parts}
    return files + [entry for entry in datas if entry[2] == "SYMLINK" and _name(entry[1]) in parts]


def suspected_of_gpl(binaries: Sequence[Entry]) -> list[str]:
    """Well-known GPL libraries, and any Qt module that is not known to be under the LGPL."""
    return [place for place, _, _ in binaries if _GPL_ONLY.match(_name(place))]


def _is_loaded_by_name(entry: Entry) -> bool:
    place, _, kind = entry
    known = re.search(r"/plugins/|llvmlite|(^|/)(lib)?[Pp]ython[^/]*$", PurePath(place).as_posix())
    return kind == "EXTENSION" or bool(known)


def _name(path: str) -> str:
    return PurePath(path).name
