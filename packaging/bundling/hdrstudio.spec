"""The PyInstaller recipe. packaging/bundle runs it; it has been tried on Linux only."""

import re
import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from PyInstaller.depend.bindepend import get_imports
from PyInstaller.utils.hooks import collect_data_files, collect_submodules, copy_metadata

HERE = Path(SPECPATH)
sys.path.insert(0, str(HERE))

import contents
import licences

RESOURCES = HERE.parents[1] / "resources"
ICON = None if sys.platform == "linux" else str(RESOURCES / "icon.png")
PROJECT_TYPE = "org.hdrstudio.project"


def links_to(binary):
    if sys.platform != "linux":
        return [name for name, _ in get_imports(binary)]
    # There PyInstaller would also name what the desktop's own libraries link to.
    return re.findall(r"NEEDED +(\S+)", subprocess.check_output(["objdump", "-p", binary], text=True))


found = Analysis(
    [str(HERE / "launch.py")],
    hiddenimports=[
        *collect_submodules("hdrstudio", lambda name: name != "hdrstudio.__main__"),
        *(f"imagecodecs._{codec}" for codec in contents.CODECS),
        "imageio.plugins.pillow",
    ],
    datas=[
        *collect_data_files("hdrstudio", excludes=["**/__pycache__"]),
        (str(RESOURCES), "hdrstudio/resources"),
        (str(Path(workpath).parent / "machine-code"), "hdrstudio/core/runtime/machine-code"),
        *collect_data_files("pyopencl"),
        *copy_metadata("hdrstudio", recursive=True),
        *copy_metadata("pyopencl", recursive=True),
    ],
    excludes=list(contents.UNUSED_MODULES),
)
binaries = contents.needed_binaries(found.binaries, links_to)
datas = contents.without_loose_ends(found.datas, binaries)
if suspects := contents.suspected_of_gpl(binaries):
    sys.exit(f"These may be under the GPL alone, and must stay out: {', '.join(suspects)}")

modules = PYZ(found.pure)


def program(name, *, console):
    return EXE(
        modules,
        found.scripts,
        exclude_binaries=True,
        name=name,
        console=console,
        icon=ICON,
        upx=False,
        argv_emulation=not console,  # macOS sends the files to open as an event
    )


programs = [program(name, console=True) for name in ("hdrstudio", "hdrstudio-align-image-stack")]
if sys.platform != "linux":
    programs.append(program("HDR Studio", console=False))
collected = COLLECT(*programs, binaries, datas, name="hdrstudio", upx=False)
folder = Path(collected.name)

sources = [source for _, source, _ in [*found.pure, *found.scripts, *binaries] if source]
for path in licences.gather(sources, folder / "licences"):
    print(f"Add the licence of {path} to {folder / 'licences'} yourself.", file=sys.stderr)

shutil.copy(RESOURCES / "hdrstudio.lua", folder)
if sys.platform == "linux":
    for name in "hdrstudio.desktop", "hdrstudio.xml", "register":
        shutil.copy(HERE.parent / name, folder)
    shutil.copy(RESOURCES / "icon.svg", folder / "hdrstudio.svg")
elif sys.platform == "win32":
    shutil.copy(HERE / "register.cmd", folder)
elif sys.platform == "darwin":
    notices = [
        (str(path.relative_to(folder)), str(path), "DATA")
        for path in (folder / "licences").rglob("*")
        if path.is_file()
    ]
    BUNDLE(
        collected,
        notices,
        name="HDR Studio.app",
        icon=ICON,
        bundle_identifier="org.hdrstudio.hdrstudio",
        version=version("hdrstudio"),
        info_plist={
            "CFBundleExecutable": "HDR Studio",
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
            "CFBundleDocumentTypes": [
                {
                    "CFBundleTypeName": "HDR Studio project",
                    "CFBundleTypeRole": "Editor",
                    "LSHandlerRank": "Owner",
                    "LSItemContentTypes": [PROJECT_TYPE],
                },
                {
                    "CFBundleTypeName": "Photographs",
                    "CFBundleTypeRole": "Viewer",
                    "LSHandlerRank": "Alternate",
                    "LSItemContentTypes": ["public.image", "public.folder"],
                },
            ],
            "UTExportedTypeDeclarations": [
                {
                    "UTTypeIdentifier": PROJECT_TYPE,
                    "UTTypeDescription": "HDR Studio project",
                    "UTTypeConformsTo": ["public.json"],
                    "UTTypeTagSpecification": {"public.filename-extension": ["hdrstudio"]},
                }
            ],
        },
    )
