import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from hdrstudio.core.runtime import kernel_list
from hdrstudio.core.runtime.kernel_list import Specialisation
from tests import kernel_jobs

CHECKOUT = Path(__file__).resolve().parents[3]
# The real machinery in a new process, with a list of two quick kernels.
PROGRAM = """
import sys
from pathlib import Path
import numpy as np
from hdrstudio.core.runtime import compiling, kernel_list, precompile, shipped_kernels
kernel_list.PATH = Path("kernels.txt")
precompile.own_command = lambda *words: [sys.executable, sys.argv[0], *words]
if sys.argv[1] == "prepare":
    from hdrstudio.cli.main import main
    sys.exit(main(sys.argv[1:]))
import toy
heard = []
with compiling.announcing_compilation(lambda: heard.append(1)):
    exec(sys.argv[1])
"""
TOY = """
from hdrstudio.core.runtime.jit import kernel
@kernel
def first(values):
    return values[0]
@kernel
def last(values, steps):
    return values[-1] + steps[1]
"""
USE_BOTH = "print(toy.first(np.ones(3)), toy.last(np.ones(3, np.uint8), (1, 2)), len(heard))"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "toy.py").write_text(TOY)
    listed = "toy:first float64:1:C\ntoy:last uint8:1:C int64*2\njob usual 0 1\n"
    (tmp_path / "kernels.txt").write_text(listed)

    def run(*words, cache="cache", **variables):
        variables |= {"PYTHONPATH": str(CHECKOUT), "NUMBA_CACHE_DIR": str(tmp_path / cache)}
        command = [sys.executable, "program.py", *words]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | variables, text=True)

    return run


def test_after_prepare_nothing_is_compiled(run):
    assert run("prepare") == "Compiled 2 kernels.\n"
    assert run(USE_BOTH) == "1.0 3 0\n"


def test_a_helper_compiles_what_the_job_wants_next(run):
    program = (
        "precompile.CORES, compiling.lookahead = 2, precompile.helpers\n"
        "toy.first(np.ones(3))\n"
        "precompile.helpers()._processes[0].wait()\n"
    )
    assert run(program + USE_BOTH) == "1.0 3 1\n"


def test_a_kernel_is_locked_while_it_is_compiled(run):
    program = (
        "each = kernel_list.everything()[0]\n"
        "with each.kernel._cache.locked():\n"
        "    print(each.kernel.compile_if_free(each.signature), each.is_ready)\n"
        "print(each.kernel.compile_if_free(each.signature), each.is_ready)"
    )
    assert run(program) == "False False\nTrue True\n"


def test_shipped_code_is_used_and_damaged_code_is_compiled_afresh(run, tmp_path):
    from hdrstudio.core.runtime.shipped_kernels import target

    if (variables := target()) is None:
        pytest.skip("no code is shipped for this processor")
    (tmp_path / "shipped").mkdir()
    save = (
        "shipped_kernels.save(each.kernel.dispatcher, each.name, each.signature, Path('shipped'))"
    )
    run(f"{USE_BOTH}\nfor each in kernel_list.everything(): {save}", **variables)
    shipping = PROGRAM.replace(
        "from hdrstudio.core.runtime import compiling,",
        "from hdrstudio.core.runtime import shipped_kernels\n"
        "shipped_kernels.FOLDER = Path('shipped')\n"
        "from hdrstudio.core.runtime import compiling,",
    )
    (tmp_path / "program.py").write_text(shipping)
    assert run(USE_BOTH, cache="empty") == "1.0 3 0\n"
    next((tmp_path / "shipped").iterdir()).write_bytes(b"torn")
    assert run(USE_BOTH, cache="empty").startswith("1.0 3 ")
    assert len(list((tmp_path / "empty").rglob("*.nbc"))) == 1


def test_the_list_names_real_kernels_and_signatures():
    for each in kernel_list.everything():
        assert Specialisation.of(each.name, each.signature) == each
        assert len(each.arguments) == each.kernel.dispatcher.py_func.__code__.co_argcount


def test_the_list_holds_what_the_commonest_jobs_want():
    """If not, run `python -m tests.kernel_jobs`."""
    assert set(kernel_jobs.wanted_by("8-bit", "window", "raw")) <= set(
        map(str, kernel_list.everything())
    )


def test_every_kernel_is_wanted_by_a_job_or_by_another_kernel():
    """If not, add a job that uses it to tests/kernel_jobs.py."""
    listed = {each.name for each in kernel_list.everything()}
    sources = {path: path.read_text("utf-8") for path in CHECKOUT.glob("hdrstudio/**/*.py")}
    compiled = re.compile(r"^@(kernel|inline)\ndef (\w+)\((.*?)(?=\n\n\n|\Z)", re.M | re.S)
    bodies = "".join(body for text in sources.values() for *_, body in compiled.findall(text))
    unwanted = [
        name
        for path, text in sources.items()
        for kind, name, _ in compiled.findall(text)
        if kind == "kernel"
        and f"{'.'.join(path.relative_to(CHECKOUT).with_suffix('').parts)}:{name}" not in listed
        and not re.search(rf"(?<![\w.]){name}\(", bodies)
    ]
    assert not unwanted
