"""Small pictures and files, made with other libraries' writers wherever they can do it."""

import io

import numpy as np
import tifffile
from PIL import Image, ImageCms

SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def noise(shape, dtype=np.uint8, seed=0):
    """Random values over the whole range of an integer type, or well beyond 0..1 for floats."""
    rng = np.random.default_rng(seed)
    if np.dtype(dtype).kind == "f":
        return (100 * rng.standard_normal(shape)).astype(dtype)
    limits = np.iinfo(dtype)
    return rng.integers(limits.min, limits.max, shape, dtype, endpoint=True)


def ramp(rows=24, columns=40, channels=3):
    """Smooth enough to survive JPEG, and different under every turn and flip."""
    y, x, channel = np.mgrid[:rows, :columns, :channels]
    return (10 + 120 * y / rows + 60 * x / columns + 15 * channel).astype(np.uint8)


def by_pillow(image, format, **options):
    file = io.BytesIO()
    (image if isinstance(image, Image.Image) else Image.fromarray(image)).save(file, format, **options)
    return file.getvalue()


def animated(frames, format, **options):
    first, *others = map(Image.fromarray, frames)
    return by_pillow(first, format, save_all=True, append_images=others, **options)


def by_tifffile(array, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, array, **options)
    return file.getvalue()


def by_numpy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def in_pillow(data):
    return Image.open(io.BytesIO(data))


def in_tifffile(data):
    return tifffile.TiffFile(io.BytesIO(data))


def camera_exif(orientation=1):
    exif = Image.Exif()
    exif[271], exif[274] = "Pinhole Works", orientation
    exif.get_ifd(34665).update({36867: "2020:02:03 04:05:06", 40962: 40, 40963: 24})
    exif.get_ifd(34853)[1] = "N"
    return exif.tobytes()


def difference(one, other):
    assert one.shape == other.shape
    return np.abs(one.astype(float) - other).max()
