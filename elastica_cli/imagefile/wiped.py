"""Notice a blank stretch in compressed data, as a failing disk or a broken download leaves it.

HEIC, AVIF, WebP and JPEG 2000 have no checksum, and their decoders make a picture out of any bytes.
"""

from elastica_cli.imagefile.picture import Metadata

_BLANK_BYTES = 256
# So many bytes of compressed data have about 100 different values. Headers and flat pictures have few.
_SAMPLE_BYTES, _VARIED = 128, 80


def wiped_warnings(data: bytes, metadata: Metadata) -> list[str]:
    for block in filter(None, (metadata.exif, metadata.icc)):  # These are often padded.
        data = data.replace(block, b"")
    for blank in (bytes(_BLANK_BYTES), b"\xff" * _BLANK_BYTES):
        start = data.find(blank)
        while start >= 0:
            before = data[max(start - _SAMPLE_BYTES, 0) : start]
            if len(set(before)) > _VARIED and not before.endswith((b"free", b"skip")):  # Boxes of padding.
                return ["Part of the input's compressed data is blank. Look for damage in the picture."]
            start = data.find(blank, start + _BLANK_BYTES)
    return []
