"""Pixels of up to 8 bits, from imageio's Pillow plug-in."""

from __future__ import annotations

import math
from pathlib import Path

import imageio.v3 as imageio
import numpy as np
from PIL import Image

from hdrstudio.loading.formats.channels import to_decoded_image
from hdrstudio.loading.formats.records import DecodedImage, Description


def decode_with_imageio(path: Path, description: Description) -> DecodedImage:
    # Pillow refuses photographs that are within our own limit, which this one has passed.
    if Image.MAX_IMAGE_PIXELS:
        Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, math.prod(description.stored_shape))
    # As a stream: imageio takes some names for addresses, or for places within a ZIP file.
    with path.open("rb") as stream:
        samples = imageio.imread(stream, index=0, plugin="pillow")
    if samples.dtype == bool:
        samples = np.where(samples, np.uint8(255), np.uint8(0))
    return to_decoded_image(samples, "auto", description.icc)
