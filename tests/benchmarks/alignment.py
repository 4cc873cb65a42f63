"""From five RGB arrays to offsets or to checked matrices, beside OpenCV's AlignMTB."""

from functools import partial
from importlib.util import find_spec
from itertools import pairwise

import hdrstudio
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.methods.histogram import guthier2010
from hdrstudio.alignment.methods.mtb import ward2003
from hdrstudio.core.frames import Frame
from hdrstudio.core.options.align import METHODS, AlignOptions
from tests.benchmarks.measure import markdown, median_seconds, photographs, source_name


def opencv_offsets(arrays):
    import cv2

    greys = [cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY) for pixels in arrays]
    return [cv2.createAlignMTB().calculateShift(*pair) for pair in pairwise(greys)]


def offsets_by(search, arrays):
    """The same job as OpenCV's: each neighbouring pair's shift, unchecked."""
    images = [SearchImage(Frame(pixels, "frame")) for pixels in arrays]  # nothing is remembered
    options = AlignOptions("histogram" if search is guthier2010.search else "mtb")
    return [search(*pair, options).matrix[:2, 2] for pair in pairwise(images)]


def _column(megapixels):
    arrays = [frame.pixels for frame in hdrstudio.load(photographs(megapixels)).frames]
    works = {"OpenCV AlignMTB": partial(opencv_offsets, arrays)} if find_spec("cv2") else {}
    for name, search in ("mtb", ward2003.search), ("histogram", guthier2010.search):
        works[f"`{name}`, offsets alone"] = partial(offsets_by, search, arrays)
    for method in METHODS:
        works[f"`{method}`, with the check"] = partial(hdrstudio.align, arrays, method)
    times = dict(zip(works, median_seconds(works.values(), 11), strict=True))
    peer = times.get("OpenCV AlignMTB")
    return {
        name: f"{1000 * seconds:.0f} ms" + (f" ({peer / seconds:.1f}×)" if peer else "")
        for name, seconds in times.items()
    }


def table():
    small, large = _column(3.7), _column(24)
    rows = [(name, small[name], large[name]) for name in small]
    return markdown(["Five frames", "3.7 MP", "24 MP"], rows, f"Frames from {source_name()}.")


if __name__ == "__main__":
    print(table())
