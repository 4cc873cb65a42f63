"""The peer for a whole merge: `python opencv_merge.py OUT.hdr FILES`."""

import sys

import cv2
import numpy as np
from PIL import Image


def exposure(path):
    with Image.open(path) as image:
        tags = image.getexif().get_ifd(0x8769)
    return float(tags[0x829A]) * float(tags[0x8827]) / 100


if __name__ == "__main__":
    output, *paths = sys.argv[1:]
    frames, times = [cv2.imread(path) for path in paths], np.float32(list(map(exposure, paths)))
    cv2.createAlignMTB().process(frames, frames)
    response = cv2.createCalibrateDebevec().process(frames, times)
    cv2.imwrite(output, cv2.createMergeDebevec().process(frames, times, response))
