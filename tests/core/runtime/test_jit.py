"""Each run is a new process, with a one-kernel package and a home folder of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[3]
MODULES = {
    "__init__": "",
    "base": "GAIN = 2\n",
    "settings": "from toy.base import (\n    GAIN,\n)\n",
    "unrelated": "",
    "kernels": (
        "from hdrstudio.core.runtime.jit import kernel\n"
        "from toy import settings\n"
        "@kernel\n"
        "def amplified(value):\n"
        "    return value * settings.GAIN\n"
    ),
}
PROGRAM = """
import sys
{before}
from hdrstudio.core.runtime.compiling import announcing_compilation
from toy import kernels, unrelated
{after}
heard = []
with announcing_compilation(lambda: heard.append("compiled")):
    print(kernels.amplified(10), heard[0] if heard else "loaded")
"""

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache folder")


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, source in MODULES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(source)
    return tmp_path / "toy"


def run(toy, *, before="", after=""):
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    environment["PYTHONPATH"] = os.pathsep.join([str(toy.parent), str(CHECKOUT)])
    environment["XDG_CACHE_HOME"] = str(toy.parent / "cache")
    command = [sys.executable, "-B", "-c", PROGRAM.format(before=before, after=after)]
    return subprocess.check_output(command, env=environment, text=True).strip()


def block(folder):
    """A file in a folder's place stops even root, whom permissions do not."""
    folder.touch()


@linux_only
def test_a_read_only_install_compiles_once_for_each_version(toy):
    block(toy / "__pycache__")
    assert run(toy) == "20 compiled"
    (toy / "unrelated.py").write_text("EDITED = True\n")
    assert run(toy) == "20 loaded"
    (toy / "base.py").write_text("GAIN = 3\n")
    assert run(toy) == "30 compiled"


@linux_only
def test_a_bundle_keeps_its_code_in_the_users_folder(toy):
    assert run(toy, before="sys.frozen = True") == "20 compiled"
    assert run(toy, before="sys.frozen = True") == "20 loaded"
    assert not (toy / "__pycache__").exists()


@linux_only
def test_kernels_run_when_nothing_is_writable(toy):
    block(toy / "__pycache__")
    block(toy.parent / "cache")
    assert run(toy) == "20 compiled"


def test_kernels_run_when_saving_fails(toy):
    folder = repr(str(toy / "__pycache__"))
    assert run(toy, after=f"import os; os.rmdir({folder}); open({folder}, 'x')") == "20 compiled"


def test_a_damaged_cache_is_replaced(toy):
    run(toy)
    (index,) = toy.glob("__pycache__/*.nbi")
    index.write_bytes(b"")
    assert run(toy) == "20 compiled"
    assert run(toy) == "20 loaded"


def test_loading_leaves_the_compiler_unstarted_and_other_functions_compile_as_usual(toy):
    after = """
kernels.amplified(1)
print("numba.np.linalg" in sys.modules, end=" ")
import numba
print(numba.cfunc("int64(int64)")(lambda value: max(value, 4)).ctypes(3), end=" ")
"""
    assert run(toy, after=after) == "True 4 20 loaded"
    assert run(toy, after=after) == "False 4 20 loaded"
