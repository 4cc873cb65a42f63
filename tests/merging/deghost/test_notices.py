import numpy as np
import pytest

from hdrstudio.core.frames import Frame
from hdrstudio.merging.deghost.ghosts import GhostMap
from hdrstudio.merging.deghost.notices import ghost_notices

FRAMES = [Frame(np.zeros((4, 4, 3), np.uint8), name) for name in ("dark", "light")]


@pytest.mark.parametrize(
    ("source", "blown_share", "words"),
    [(0, 0.0, ["because light blows it out"]), (1, 0.9, ["blown out in light"]), (1, 0.0, [])],
)
def test_a_substitute_or_a_loss_is_told_however_little_moved(source, blown_share, words):
    ghosts = GhostMap(np.full((8, 8), 0.001, np.float32), 4, source, blown_share)
    notices = ghost_notices(ghosts, FRAMES, 1)
    assert all(each in notice for each, notice in zip(words, notices, strict=True))
