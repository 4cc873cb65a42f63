"""Find what Qt lacks on a Linux system, and get it from the distribution's package manager."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

INSTALL_OPTIONS = {
    "apt-get": ["install", "-qq", "--no-install-recommends", "-o", "DPkg::Lock::Timeout=120"],
    "dnf": ["install", "-y"],
    "pacman": ["-S", "--needed", "--noconfirm"],
    "zypper": ["--non-interactive", "install", "--no-recommends"],
}
FONT_PACKAGES = {
    "apt-get": "fonts-dejavu-core",
    "dnf": "dejavu-sans-fonts",
    "pacman": "ttf-dejavu",
    "zypper": "dejavu-fonts",
}
FONT_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts")
QT_FILES = (
    "lib/libQt6Widgets.so.6",
    "plugins/platforms/libqxcb.so",
    "plugins/platforms/libqoffscreen.so",
)

# Libraries whose package is not named by the rule in `package_of`.
_DEBIAN_NAMES = {
    "libglib-2.0": "libglib2.0-0",
    "libgthread-2.0": "libglib2.0-0",
    "libz": "zlib1g",
}
_ARCH_NAMES = {
    "libEGL": "libglvnd",
    "libGL": "libglvnd",
    "libOpenGL": "libglvnd",
    "libX11-xcb": "libx11",
    "libdbus-1": "dbus",
    "libfontconfig": "fontconfig",
    "libfreetype": "freetype2",
    "libglib-2.0": "glib2",
    "libgthread-2.0": "glib2",
    "libxcb-cursor": "xcb-util-cursor",
    "libxcb-icccm": "xcb-util-wm",
    "libxcb-image": "xcb-util-image",
    "libxcb-keysyms": "xcb-util-keysyms",
    "libxcb-render-util": "xcb-util-renderutil",
    "libxcb-util": "xcb-util",
    "libz": "zlib",
    "libzstd": "zstd",
}


def provide_for_qt(qt_folder: Path) -> None:
    """A refusal does not stop the start: under Wayland, Qt does without the X11 libraries."""
    libraries = missing_libraries([qt_folder / name for name in QT_FILES])
    needs_font = not has_font()
    if not libraries and not needs_font:
        return
    packages = {
        manager: sorted({package_of(library, manager) for library in libraries})
        + ([font] if needs_font else [])
        for manager, font in FONT_PACKAGES.items()
    }
    install(", ".join(libraries + (["a font"] if needs_font else [])), packages)


def missing_libraries(binaries: Sequence[Path]) -> list[str]:
    """What the dynamic loader cannot find for these files, or for the libraries that they load."""
    if not shutil.which("ldd"):
        return []
    listing = _output_of("ldd", *binaries)
    return sorted(set(re.findall(r"(\S+) => not found", listing)))


def has_font() -> bool:
    if shutil.which("fc-list"):
        return bool(_output_of("fc-list").strip())
    return any(any(Path(folder).expanduser().rglob("*.[ot]t[fc]")) for folder in FONT_FOLDERS)


def package_of(library: str, manager: str) -> str:
    stem, _, version = library.partition(".so.")
    if manager == "apt-get":
        joint = "-" if stem[-1].isdigit() else ""
        return _DEBIAN_NAMES.get(stem, f"{stem.lower()}{joint}{version}")
    if manager == "pacman":
        return _ARCH_NAMES.get(stem, "libxcb" if stem.startswith("libxcb") else stem.lower())
    return f"{library}()(64bit)"  # RPM finds a package by the library that it provides


def install(what: str, packages: Mapping[str, Sequence[str]]) -> bool:
    """Install as root; otherwise ask first, or without a terminal only say how. True if done."""
    _say(f"This system lacks {what}.")
    manager = next((name for name in packages if shutil.which(name)), None)
    if manager is None:
        _say("Install that with your distribution's package manager.")
        return False
    command = [manager, *INSTALL_OPTIONS[manager], *packages[manager]]
    as_root = [] if sys.platform != "win32" and os.geteuid() == 0 else ["sudo"]
    advice = f"To install that, run as root:\n    {shlex.join(command)}"
    if as_root:
        _say(advice)
        if not (shutil.which("sudo") and _agrees("Run it now, through sudo? [y/N] ")):
            return False
    if manager == "apt-get":
        as_root += ["env", "DEBIAN_FRONTEND=noninteractive"]
        _call([*as_root, manager, "update", "-qq"])  # a new system has no package lists
    if _call([*as_root, *command]) != 0:
        _say(f"The installation failed. {advice}")
        return False
    return True


def _agrees(question: str) -> bool:
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    print(question, end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _call(command: Sequence[str]) -> int:
    return subprocess.call(command, stdin=subprocess.DEVNULL, stdout=sys.stderr)


def _output_of(*command: str | Path) -> str:
    untranslated = {**os.environ, "LC_ALL": "C"}
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, env=untranslated)
    return done.stdout.decode(errors="replace")


def _say(message: str) -> None:
    print(message, file=sys.stderr)
