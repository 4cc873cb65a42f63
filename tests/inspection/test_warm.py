import subprocess
import sys

# In a process of its own, where no other test has compiled anything.
_SCRIPT = """
import gc
import numpy as np
from numba.core.dispatcher import Dispatcher
from hdrstudio.core.geometry import Rect, rotation
from hdrstudio.core.radiance import Radiance
from hdrstudio.inspection.render.bitmap_picture import KINDS
from hdrstudio.inspection.render.comparison import MODES
from hdrstudio.inspection.render.hdr_picture import METERS, HdrPicture
from hdrstudio.inspection.warm import *
from hdrstudio.merging.deghost.ghosts import GhostMap
from hdrstudio.pipeline.merge import Merged
from hdrstudio.tonemap.mapping import analyse

def compiled():
    return sum(len(each.overloads) for each in gc.get_objects() if isinstance(each, Dispatcher))

light = np.random.default_rng(0).random((70, 90, 3), np.float32)
frame = Frame((light * 65535).astype(np.uint16), "a", linear=True)
warm(frame)
before = compiled()
picture, still, turn = FramePicture(frame), np.eye(3), rotation(2, (9, 9))
comparison = Comparison(picture, picture, turn)
bitmaps = BitmapPair(Bracket((frame, frame)), AlignPlan(), 0, 1, AlignOptions(), None)
ghosts = GhostMap(np.ones((7, 9), np.float32), 10, 0, 0.0)
merged = Merged(Radiance(light), Rect(0, 0, 90, 70), 0, None, ghosts, ())
hdr, tone_map = HdrPicture(merged), analyse(merged.radiance)
for zoom in 0.01, 0.3, 1, 8:
    view = Viewport(65, 65, zoom, (40, 30))
    [comparison.draw(mode, still, turn, view, 1) for mode in MODES]
    [bitmaps.draw(kind, 1, still, turn, view) for kind in KINDS]
    [hdr.draw(tone_map, view, 1, meter, True) for meter in METERS]
print(before, compiled())
"""


def test_nothing_is_left_to_compile_after_warming():
    done = subprocess.run([sys.executable, "-c", _SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    before, after = map(int, done.stdout.split())
    assert after == before > 0
