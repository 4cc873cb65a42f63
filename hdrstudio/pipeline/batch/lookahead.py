"""The next stack, read and aligned while this one is merged, so that no core waits."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from hdrstudio.core.alignment.result import Alignment
from hdrstudio.core.runtime.progress import Cancelled
from hdrstudio.loading.bracket import Developed
from hdrstudio.loading.header import open_source
from hdrstudio.loading.header_checks import available_bytes, needed_bytes
from hdrstudio.pipeline.align import align_bracket
from hdrstudio.pipeline.stacks import develop_stack, known_response
from hdrstudio.project.model import Stack

_ROOM = 3  # times what the next stack needs: for itself, for this one's merge, and to spare


@dataclass(frozen=True, eq=False)
class Prepared:
    loaded: Developed
    alignment: Alignment


class Lookahead:
    def __init__(self) -> None:
        self._ready: dict[str, Prepared] = {}

    def take(self, recipe: str) -> Prepared | None:
        """None unless the stack with this recipe was prepared, and has not changed since."""
        ready, self._ready = self._ready, {}
        return ready.get(recipe)

    @contextmanager
    def preparing(self, stack: Stack, recipe: str) -> Iterator[None]:
        abandoned = threading.Event()

        def progress(fraction: float, message: str, /) -> None:
            if abandoned.is_set():
                raise Cancelled

        def prepare() -> None:
            with suppress(Exception):  # a fault shows again in the stack's own turn, and is told
                if _ROOM * needed_bytes([*map(open_source, stack.paths)]) < available_bytes():
                    loaded, response = (
                        develop_stack(stack, None, progress),
                        known_response(stack.merge),
                    )
                    alignment = align_bracket(
                        loaded.bracket, stack.plan, response=response, progress=progress
                    )
                    self._ready = {recipe: Prepared(loaded, alignment)}

        thread = threading.Thread(target=prepare, name="hdrstudio-lookahead")
        thread.start()
        try:
            yield
        except BaseException:
            abandoned.set()
            raise
        finally:
            thread.join()
