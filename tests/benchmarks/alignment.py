"""From five RGB arrays to offsets or to checked matrices, and to fields, beside OpenCV."""

from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from itertools import pairwise

import hdrstudio
from hdrstudio.alignment.image.search_image import SearchImage
from hdrstudio.alignment.local.fields import find_field
from hdrstudio.alignment.local.guide import Placed
from hdrstudio.alignment.methods.histogram import guthier2010
from hdrstudio.alignment.methods.mtb import ward2003
from hdrstudio.core.frames import Frame
from hdrstudio.core.options.align import METHODS, AlignOptions
from hdrstudio.core.runtime.threads import parallel_map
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


def opencv_flows(greys):
    import cv2

    dis = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    return [dis.calc(*pair, None) for pair in pairwise(greys)]


def fields_of(placed, reference):
    """As the product finds them: outwards from the reference, both ways at once."""

    def outwards(side):
        neighbour = placed[reference]
        for moving in side:
            neighbour = replace(moving, field=find_field(placed[reference], neighbour, moving))

    parallel_map(outwards, [placed[:reference][::-1], placed[reference + 1 :]])


def _local_table():
    import cv2

    bracket = hdrstudio.load(photographs(24))
    alignment, order = hdrstudio.align(bracket, local="off"), list(bracket.darkest_first)
    placed = [Placed(SearchImage(bracket.frames[i]), alignment.matrices[i]) for i in order]
    rows, columns = bracket.frames[0].pixels.shape[:2]
    size = 2000, 2000 * rows // columns
    greys = [cv2.cvtColor(bracket.frames[i].pixels, cv2.COLOR_RGB2GRAY) for i in order]
    greys = [cv2.equalizeHist(cv2.resize(g, size, interpolation=cv2.INTER_AREA)) for g in greys]
    ours = partial(fields_of, placed, order.index(alignment.reference))
    peer, own = median_seconds([partial(opencv_flows, greys), ours], 11)
    cells = [f"{1000 * peer:.0f} ms", f"{1000 * own:.0f} ms", f"{own / peer:.2f}"]
    return markdown(["OpenCV DIS, medium, at 2000 px", "Local alignment", "Ratio"], [cells])


def table():
    small, large = _column(3.7), _column(24)
    rows = [(name, small[name], large[name]) for name in small]
    whole = markdown(["Five frames", "3.7 MP", "24 MP"], rows, f"Frames from {source_name()}.")
    return f"{whole}\n\n{_local_table()}" if find_spec("cv2") else whole


if __name__ == "__main__":
    print(table())
