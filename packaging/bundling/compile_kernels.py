"""Compile every kernel for the common processor of this kind: compile_kernels.py FOLDER."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from numba.core import config

from hdrstudio.core.runtime import shipped_kernels
from hdrstudio.core.runtime.own_command import own_command


def compile_into(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if (variables := shipped_kernels.target()) is None:
        print("This processor is too old to build code for; none is shipped.", file=sys.stderr)
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
        os.environ.update(variables, NUMBA_CACHE_DIR=cache)
        config.reload_config()
        subprocess.check_call(own_command("prepare"))
        from hdrstudio.core.runtime.kernel_list import everything

        for each in everything():
            shipped_kernels.save(each.kernel.dispatcher, each.name, each.signature, folder)


if __name__ == "__main__":
    compile_into(Path(sys.argv[1]))
