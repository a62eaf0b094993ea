"""The tables by which a JPEG was rounded, for those who undo its artefacts."""

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.quantisation import Quantisation
from elastica_cli.imagefile.codecs.jpeg.segments import FRAMES, Segment

_TABLES, _ADOBE, _LOSSLESS = 0xDB, 0xEE, (0xC3, 0xC7, 0xCB, 0xCF)
# A table runs to and fro along the diagonals of the block.
_ZIGZAG = sorted(range(64), key=lambda k: (k // 8 + k % 8, k // 8 if (k // 8 + k % 8) % 2 else k % 8))


def read_quantisation(segments: list[Segment]) -> Quantisation | None:
    """For a file that has decoded. None if it is lossless, or in a colour space that is not described."""
    marker, frame, _ = next(segment for segment in segments if segment.marker in FRAMES)
    names, sampling, choices = (frame[start : 6 + 3 * frame[5] : 3] for start in (6, 7, 8))
    transform = next((data[11:12] for found, data, _ in segments if found == _ADOBE), None)
    tables = _tables(segments)
    if marker in _LOSSLESS or transform == b"\2" or not all(choice in tables for choice in choices):
        return None
    # Each component has so many samples down and across, for the most that any has.
    samples = np.array([(byte & 15, byte >> 4) for byte in sampling])
    return Quantisation(
        steps=np.stack([tables[choice] for choice in choices]) / (2.0 ** frame[0] - 1),
        subsampling=tuple((down, across) for down, across in (samples.max(axis=0) // samples).tolist()),
        ycbcr=len(names) == 3 and names != b"RGB" and transform != b"\0",
    )


def _tables(segments: list[Segment]) -> dict[int, Array]:
    tables = {}
    for content in (segment.content for segment in segments if segment.marker == _TABLES):
        start = 0
        while start < len(content):
            size = 2 if content[start] >> 4 else 1
            steps = np.empty(64)
            steps[_ZIGZAG] = np.frombuffer(content, f">u{size}", 64, start + 1)
            tables[content[start] & 15] = np.maximum(steps, 1).reshape(8, 8)
            start += 1 + 64 * size
    return tables
