import threading

import numpy as np
from PIL import Image

from hdrstudio.gui.state import steps
from tests.loading.raw.dng_writer import expose
from tests.loading.raw.maker_files import write_nef
from tests.scenes import scene, view


def test_a_raw_bracket_shows_its_previews_until_it_is_read(user, tmp_path, monkeypatch):
    light, folder = view(scene()), tmp_path / "card"
    folder.mkdir()
    for index, exposure in enumerate((0.25, 1, 4)):
        preview = np.asarray(Image.new("RGB", (120, 90), (60 + 60 * index, 0, 0)))
        write_nef(folder / f"{index}.NEF", expose(light * exposure, seed=index), preview)
    may_read, load = threading.Event(), steps.load
    monkeypatch.setattr(steps, "load", lambda *given: may_read.wait(60) and load(*given))
    previews = user.window.viewer.previews
    user.drop(*sorted(folder.iterdir()), settle=False)
    user.until(previews.isVisible)
    shown = previews.grab().toImage()
    may_read.set()
    assert shown.pixelColor(shown.width() // 2, shown.height() // 3).getRgb() == (120, 0, 0, 255)
    user.settle()
    assert user.canvas.isVisible() and not previews.ready and user.session.alignment.all_ok
