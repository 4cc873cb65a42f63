"""PATH holds nothing but stand-ins here, so no test can reach a real package manager."""

import io
import os
import runpy
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="about Linux distributions")

linux_packages = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).resolve().parents[2] / "packaging" / "linux_packages.py"))
)


class Terminal(io.StringIO):
    def fileno(self):
        return 2

    def isatty(self):
        return True


@pytest.fixture
def system(tmp_path, monkeypatch):
    """A system without libxcb-cursor or a font, whose programs log how they were called."""
    log = tmp_path / "log"
    log.touch()

    def add(name, script=f'echo "${{0##*/}} $*" >> "{log}"'):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    (tmp_path / "env").symlink_to(shutil.which("env"))
    monkeypatch.setenv("PATH", str(tmp_path))
    add("ldd", "echo 'libxcb-cursor.so.0 => not found'; echo 'libc.so.6 => /lib/libc.so.6'")
    add("fc-list", "")
    return SimpleNamespace(add=add, calls=lambda: log.read_text().splitlines())


@pytest.mark.parametrize(
    ("manager", "packages"),
    [
        ("apt-get", "libxcb-cursor0 fonts-dejavu-core"),
        ("dnf", "libxcb-cursor.so.0()(64bit) dejavu-sans-fonts"),
        ("pacman", "xcb-util-cursor ttf-dejavu"),
        ("zypper", "libxcb-cursor.so.0()(64bit) dejavu-fonts"),
    ],
)
def test_root_installs_what_is_missing(system, monkeypatch, manager, packages):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    system.add(manager)
    linux_packages.provide_for_qt(Path("Qt"))
    assert system.calls()[-1].startswith(manager) and system.calls()[-1].endswith(packages)


@pytest.mark.parametrize(
    ("keyboard", "answer", "installs"),
    [(Terminal, "y\n", True), (Terminal, "\n", False), (io.StringIO, "y\n", False)],
)
def test_others_are_asked_but_only_on_a_terminal(system, monkeypatch, keyboard, answer, installs):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(sys, "stdin", keyboard(answer))
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    system.add("sudo")
    system.add("pacman")
    linux_packages.provide_for_qt(Path("Qt"))
    command = "pacman -S --needed --noconfirm xcb-util-cursor ttf-dejavu"
    assert command in screen.getvalue()
    assert system.calls() == ([f"sudo {command}"] if installs else [])


def test_a_complete_system_is_left_alone(system, capsys):
    system.add("ldd", "echo 'libc.so.6 => /lib/libc.so.6'")
    system.add("fc-list", "echo DejaVuSans.ttf")
    system.add("apt-get")
    linux_packages.provide_for_qt(Path("Qt"))
    assert system.calls() == [] and capsys.readouterr().err == ""


def test_an_unknown_distribution_hears_what_is_missing(system, capsys):
    linux_packages.provide_for_qt(Path("Qt"))
    assert "lacks libxcb-cursor.so.0, a font" in capsys.readouterr().err


@pytest.mark.skipif(not shutil.which("ldd"), reason="no ldd")
def test_the_real_loader_reports_a_library_that_is_not_there(tmp_path):
    import PySide6

    files = [Path(PySide6.__file__).parent / "Qt" / name for name in linux_packages.QT_FILES]
    assert all(each.is_file() for each in files)
    plugin = tmp_path / "plugin.so"
    plugin.write_bytes(files[1].read_bytes().replace(b"libQt6XcbQpa.so", b"libNotInHere.so"))
    assert "libQt6XcbQpa.so.6" not in linux_packages.missing_libraries(files)
    assert "libNotInHere.so.6" in linux_packages.missing_libraries([plugin])


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libEGL.so.1", "libegl1"),
        ("libX11.so.6", "libx11-6"),
        ("libdbus-1.so.3", "libdbus-1-3"),
        ("libglib-2.0.so.0", "libglib2.0-0"),
        ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
    ],
)
def test_debian_package_names(library, package):
    assert linux_packages.package_of(library, "apt-get") == package
