"""Gather the licences of the files that are really in the bundle."""

from __future__ import annotations

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

_HERE = Path(__file__).resolve().parent
_NOTICE = re.compile(r"licen[cs]e|copying|notice|patents|\.spdx$", re.IGNORECASE)
_CODE = {".py", ".pyc", ".pyi"}


def gather(sources: Iterable[str], folder: Path) -> list[Path]:
    """Give each component a folder of its own. Returns the files whose licence was not found."""
    unclaimed = {Path(source).resolve() for source in sources if Path(source).is_file()}
    components: dict[str, dict[str, Path]] = {}
    for package in metadata.distributions():
        files = {str(file): Path(str(file.locate())).resolve() for file in package.files or ()}
        if unclaimed.intersection(files.values()):
            unclaimed.difference_update(files.values())
            notices = {
                name: path
                for name, path in files.items()
                if _NOTICE.search(name) and path.suffix not in _CODE
            }
            # A package that ships no notice names its licence in its metadata.
            stated = {name: path for name, path in files.items() if path.name == "METADATA"}
            components[f"{package.name}-{package.version}"] = notices or stated

    library, prefix = Path(sysconfig.get_path("stdlib")).resolve(), Path(sys.base_prefix).resolve()
    texts = [path for path in (prefix / "LICENSE.txt", library / "LICENSE.txt") if path.exists()]
    components[f"Python-{platform.python_version()}"] = {path.name: path for path in texts}
    unknown = []
    for path in sorted(unclaimed):
        is_python = path.is_relative_to(library) or re.match(r"(lib)?[Pp]ython", path.name)
        if not is_python and path.parent != _HERE:
            if found := _system_package(path):
                components[found[0]] = {each.name: each for each in found[1]}
            else:
                unknown.append(path)

    folder.mkdir(parents=True, exist_ok=True)
    for component, notices in components.items():
        for name, path in notices.items():
            target = folder / component / re.sub(r"^[^/]*\.dist-info/(licenses/)?", "", name)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
    shutil.copytree(_HERE / "notices", folder, dirs_exist_ok=True)
    listing = "".join(f"    {name}\n" for name in sorted(components, key=str.lower))
    preface = (_HERE / "third-party.txt").read_text(encoding="utf-8")
    (folder / "README.txt").write_text(f"{preface}\n{listing}", encoding="utf-8")
    return unknown


def _system_package(library: Path) -> tuple[str, list[Path]] | None:
    """The name and the licence files of the Debian or RPM package that holds a library."""
    # dpkg knows a file under /usr/lib or under /lib, though one is a link to the other.
    if owner := _answer("dpkg-query", "--search", f"*{str(library).removeprefix('/usr')}"):
        name = owner[0].partition(":")[0]
        notices = [Path("/usr/share/doc", name, "copyright")]
    elif owner := _answer("rpm", "--query", "--queryformat=%{NAME}", "--file", str(library)):
        name = owner[0]
        notices = [Path(line) for line in _answer("rpm", "--query", "--licensefiles", name)]
    else:
        return None
    notices = [path for path in notices if path.is_file()]
    return (name, notices) if notices else None


def _answer(*command: str) -> list[str]:
    if not shutil.which(command[0]):
        return []
    done = subprocess.run(command, capture_output=True)
    return os.fsdecode(done.stdout).splitlines() if done.returncode == 0 else []
