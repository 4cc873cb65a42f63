"""The `hdrstudio` command: pick a sub-command or the window, and turn errors into exit statuses."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Sequence

from hdrstudio.cli import terminal
from hdrstudio.cli.parser import COMMANDS, parse
from hdrstudio.core.errors import HdrStudioError

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """0 done, 1 error, 2 usage, 3 done and written but some frame is doubtful or failed."""
    terminal.accept_any_name()
    asked = parse(sys.argv[1:] if arguments is None else arguments)
    try:
        # Imported late, so that help is instant and only the window loads Qt.
        module = asked.command if asked.command in COMMANDS else "window"
        return int(importlib.import_module(f"hdrstudio.cli.{module}").run(asked))
    except HdrStudioError as error:
        terminal.tell(f"hdrstudio: {error}")
    except MemoryError:
        terminal.tell("hdrstudio: memory ran out. Close other programs, or use fewer frames.")
    except KeyboardInterrupt:
        terminal.tell("hdrstudio: interrupted; no file was left half written.")
        return _INTERRUPTED
    return 1
