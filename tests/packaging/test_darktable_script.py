"""The Lua script, in a real darktable."""

import os
import shlex
import shutil
import subprocess
import sys

import pytest
import rawpy

from hdrstudio.core.files.resources import RESOURCES
from tests.loading.raw.dng_writer import write_dng_bracket
from tests.scenes import scene

LUARC = """
local dt = require "darktable"
local script = require "hdrstudio"
dt.preferences.write("hdrstudio", "program", "string", os.getenv("PROGRAM"))
dt.control.dispatch(function()
  local images = {}
  for number = 0, 2 do
    images[#images + 1] = dt.database.import(os.getenv("PHOTOS") .. "/frame" .. number .. ".dng")
  end
  print("too few", script.merge({ images[1] }))
  print("imported", script.merge(images).filename, #dt.database)
  script.open(images)
  script.destroy()
  print("finished")
  io.stdout:flush()
  dt.control.sleep(300)
  os.execute("kill -9 $PPID")
end)
"""


@pytest.mark.skipif(not all(map(shutil.which, ["darktable", "xvfb-run"])), reason="needs darktable")
def test_it_merges_imports_and_opens(tmp_path):
    photos, settings = tmp_path / "Ann's $(photos) & more", tmp_path / "settings"
    paths = write_dng_bracket(photos, scene())
    (photos / "frame0_hdr.dng").write_text("an earlier result")
    (settings / "lua").mkdir(parents=True)
    shutil.copy(RESOURCES / "hdrstudio.lua", settings / "lua")
    (settings / "luarc").write_text(LUARC)
    program = tmp_path / "the program"
    program.write_text(
        f'#!/bin/sh\n[ "$1" = merge ] && exec {shlex.quote(sys.executable)} -m hdrstudio "$@"\n'
        f'printf "%s\\n" "$@" > {shlex.quote(str(tmp_path / "opened"))}\n'
    )
    program.chmod(0o755)
    options = ["--configdir", settings, "--cachedir", tmp_path, "--disable-opencl", "-d", "lua"]
    done = subprocess.run(
        ["xvfb-run", "-a", "timeout", "-s", "KILL", "200", "darktable", *options],
        env={**os.environ, "PROGRAM": str(program), "PHOTOS": str(photos), "NO_AT_BRIDGE": "1"},
        capture_output=True,
        text=True,
    )
    assert "too few\tnil\n" in done.stdout, done.stdout + done.stderr
    assert "imported\tframe0_hdr_2.dng\t4\nfinished" in done.stdout
    with rawpy.imread(str(photos / "frame0_hdr_2.dng")) as merged:
        assert merged.sizes.width > 400
    assert (photos / "frame0_hdr.dng").read_text() == "an earlier result"
    assert (tmp_path / "opened").read_text().splitlines() == list(map(str, paths))
