import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from hdrstudio.cli import interruption
from hdrstudio.cli.main import main
from hdrstudio.export.formats import tiff
from tests.scenes import save_bracket, scene, shoot_bracket

BRACKET = shoot_bracket(scene((180, 240)), (0.5, 2))


@pytest.fixture(autouse=True)
def card(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "first", "second":
        save_bracket(BRACKET, tmp_path / "card" / name)


@pytest.mark.skipif(os.name == "nt", reason="a closed pipe is another error there")
def test_a_batch_outlives_the_reader_of_its_output(monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        assert main(["batch", "card", "-o", "out", "--every", "2"]) == 0
    assert len(list(Path("out").glob("*.exr"))) == 2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_results_that_cannot_be_printed_are_an_error(capsys, monkeypatch):
    with Path("/dev/full").open("w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        assert main(["align", "card/first"]) == 1
    assert "standard output: cannot be written" in capsys.readouterr().err


def test_closed_streams_do_no_harm(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        patch.setattr(sys, "stderr", None)
        assert main(["align", "card/first", "--report", "r.json"]) == 0
        sys.stdout.close()
        sys.stderr.close()
    assert Path("r.json").exists()


def test_a_signal_ends_the_process_even_if_a_thread_never_finishes():
    code = (
        "import signal, threading; from hdrstudio.cli import interruption\n"
        "interruption._GRACE_S = 0.01\n"
        "with interruption.interruptible(lambda: print('bye', flush=True)):\n"
        "    try: signal.raise_signal(signal.SIGTERM)\n"
        "    finally: threading.Event().wait()"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=60)
    assert (done.returncode, done.stdout.strip(), done.stderr) == (143, b"bye", b"")


def terminated():
    signal.raise_signal(signal.SIGTERM)


def swallowed():
    with suppress(KeyboardInterrupt):
        terminated()


def disguised():
    try:
        terminated()
    except KeyboardInterrupt as stop:
        raise ImportError("initialization failed") from stop


@pytest.mark.parametrize("command", ["align card/first", "batch card --every 2 --aligned"])
@pytest.mark.parametrize("strike", [terminated, swallowed, disguised])
def test_a_signal_while_writing_leaves_nothing(command, strike, monkeypatch, capsys):
    write = tiff.write_tiff

    def struck(*arguments):
        strike()
        write(*arguments)

    monkeypatch.setattr(tiff, "write_tiff", struck)
    monkeypatch.setattr(interruption, "_GRACE_S", 600)  # a slow machine must not end the tests
    before = signal.getsignal(signal.SIGTERM)
    assert main([*command.split(), "-o", "out"]) == 128 + signal.SIGTERM
    assert "interrupted" in capsys.readouterr().err
    assert not Path("out").exists()
    assert signal.getsignal(signal.SIGTERM) == before
