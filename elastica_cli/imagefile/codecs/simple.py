"""TGA, PCX and QOI, through imageio's plugin for Pillow. They are only read."""

from typing import BinaryIO

import imageio.v3 as iio
import numpy as np

from elastica_cli.imagefile.checks import check_size
from elastica_cli.imagefile.codecs import pillow  # noqa: F401  It lifts Pillow's own limit on the size.
from elastica_cli.imagefile.picture import Picture, split_alpha


def decode(file: BinaryIO, max_pixels: int) -> Picture:
    # The plugin is named, because others of imageio's download or start programs.
    with iio.imopen(file.read(), "r", plugin="pillow") as reader:
        rows, columns, *_ = reader.properties(index=0).shape
        check_size(1, rows, columns, max_pixels)
        samples = reader.read(index=0)
    if samples.dtype == bool:
        samples = np.where(samples, np.uint8(255), np.uint8(0))
    return Picture(*split_alpha(samples[None]), losses=["metadata, if it had any"])
