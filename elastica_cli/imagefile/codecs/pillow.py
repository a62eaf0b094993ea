"""What the formats that Pillow decodes have in common."""

import io
from typing import Any

import numpy as np
from PIL import Image

from elastica_cli.core.arrays import Array
from elastica_cli.imagefile.picture import Animation, Metadata, cicp_of

# Each codec checks the header against `--max-pixels`. Pillow's own limit is lower, and has no option.
Image.MAX_IMAGE_PIXELS = None


def metadata_in(info: dict[Any, Any]) -> Metadata:
    codes = info.get("nclx_profile")
    return Metadata(
        icc=info.get("icc_profile") or None,
        cicp=cicp_of(codes["color_primaries"], codes["transfer_characteristics"]) if codes else None,
        exif=(info.get("exif") or b"").removeprefix(b"Exif\0\0") or None,
        xmp=info.get("xmp") or None,
    )


def read_frames(image: Image.Image, count: int, mode: str) -> tuple[Array, Animation | None]:
    """Every frame as a viewer shows it, (pages, rows, columns, channels), in Pillow's `mode`."""
    samples = np.empty((count, image.height, image.width, len(mode)), np.uint8)
    durations = []
    for index, page in enumerate(samples):
        image.seek(index)
        page[:] = np.atleast_3d(np.asarray(image if image.mode == mode else image.convert(mode)))
        durations.append(float(image.info.get("duration", 0)))
    return samples, Animation(tuple(durations), image.info.get("loop", 1)) if count > 1 else None


def write_frames(samples: Array, animation: Animation | None, format: str, **options: Any) -> bytes:
    """The inverse of `read_frames`. `options` are those of Pillow's encoder."""
    first, *others = (Image.fromarray(page[..., 0] if page.shape[2] == 1 else page) for page in samples)
    if others and animation:
        durations = [round(duration) for duration in animation.durations]
        options |= {"save_all": True, "append_images": others, "duration": durations}
    file = io.BytesIO()
    first.save(file, format, **options)
    return file.getvalue()
