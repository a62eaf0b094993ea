"""Writing in another depth, or in a format that holds less than the image has."""

import struct

import numpy as np
import pytest
from files.made_files import SRGB, noise

from elastica_cli.errors import OutputError, SettingError
from elastica_cli.io.image_file import ImageFile, Metadata
from elastica_cli.io.read import read_image
from elastica_cli.io.write import check_writable, encode_image


def row(values, dtype, **fields):
    return ImageFile(np.array(values, dtype).reshape(1, 1, -1, 1), **fields)


def written(image, format, **options):
    data, warnings = encode_image(image, format, **options)
    return read_image(data), " ".join(warnings)


@pytest.mark.parametrize(
    ("values", "source", "used", "depth", "expected", "dtype", "warning"),
    [
        ([0, 100.5, 255], "u1", (0, 255), "16", [0, 25828, 65535], "u2", ""),
        ([0, 100], "u1", (0, 100), "16", [0, 25700], "u2", ""),
        ([0, 51, 255], "u1", (0, 255), "float", [0, 0.2, 1], "f4", ""),
        ([0, 4095], "u2", (0, 4095), "float", [0, 4095 / 65535], "f4", ""),
        ([0, 25700, 65535], "u2", (0, 65535), "8", [0, 100, 255], "u1", ""),
        ([0, 819, 4095], "u2", (0, 4095), "8", [0, 51, 255], "u1", "0 to 4095 were scaled"),
        ([0, 818.6, 4095], "u2", (0, 4095), "16", [0, 819, 4095], "u2", ""),
        ([-7.2, 300], "i2", (-7, 300), "16", [-7, 300], "i2", ""),
        ([-1000, 40.5], "i2", (-1000, 3000), "float", [-1000, 40.5], "f4", ""),
        ([0, 70000.25], "u4", (0, 80000), "float", [0, 70000.25], "f4", ""),
        ([-100, 100], "i2", (-100, 100), "8", [0, 255], "u1", "-100 to 100 were scaled"),
        (
            [-0.5, 0.2, 3],
            "f4",
            (0, 1),
            "8",
            [0, 51, 255],
            "u1",
            "2 values beyond black or white were clipped",
        ),
        ([-0.5, 0.2, 3e9], "f8", (0, 1), "float", [-0.5, 0.2, 3e9], "f8", ""),
        ([np.nan, 1], "f4", (0, 1), "16", [0, 65535], "u2", "not numbers"),
        ([1e-9, 3e-9], "f4", (1e-9, 3e-9), "16", [0, 65535], "u2", "scaled"),
    ],
)
def test_another_depth(values, source, used, depth, expected, dtype, warning):
    back, warnings = written(
        row(values, "f8"), "tiff", depth=depth, source_dtype=np.dtype(source), range=used
    )
    assert back.pixels.dtype == dtype
    assert back.pixels.ravel().tolist() == pytest.approx(expected, rel=1e-6)
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize(
    ("image", "used", "format", "expected", "warning"),
    [
        (row([0, 25700], "u2"), None, "bmp", [0, 100], "BMP cannot hold 16-bit integers"),
        (row([0, 0.2], "f4"), (0, 1), "png", [0, 13107], "PNG cannot hold 32-bit floats"),
        (row([3, 900], "i2"), (0, 1023), "png", [3, 900], "signed"),
        (row([3, 200], "i8"), (0, 255), "png", [3, 200], "so it has 8-bit"),
        (row([-5, 5], "i2"), (-5, 5), "png", [0, 65535], "scaled"),
        (row([3, 900], "u2", range=(0, 1000)), None, "png", [3, 900], "white is 1000"),
        (row([3, 900], "u2", range=(0, 1000)), None, "tiff", [3, 900], "white is 1000"),
        (row([3, 1200], "u2", range=(0, 1000)), None, "pgm", [3, 1000], "clipped"),
    ],
)
def test_a_type_that_the_format_lacks(image, used, format, expected, warning):
    back, warnings = written(image, format, range=used)
    assert back.pixels.ravel().tolist() == expected
    assert warning in warnings


@pytest.mark.parametrize(("depth", "expected"), [("16", [0, 13107, 65535]), ("float", [0, 0.2, 1])])
def test_alpha_follows_the_depth_and_not_the_range(depth, expected):
    image = row([1, 2, 3], "f4", alpha=np.array([[[0, 51, 255]]], np.uint8))
    back, _ = written(image, "tiff", depth=depth, source_dtype=np.uint8, range=(0, 3))
    assert back.alpha.ravel().tolist() == pytest.approx(expected)


def test_without_room_for_alpha_the_image_lies_on_white():
    back, warnings = written(row([10, 5, 10], "u1", alpha=np.array([[[0, 51, 255]]], np.uint8)), "pgm")
    assert back.pixels.ravel().tolist() == [255, 205, 10]
    assert "cannot hold alpha" in warnings


@pytest.mark.parametrize("icc", [None, b"not a profile"])
def test_inks_become_rgb_where_they_must(icc):
    inks = np.array([[[[255, 0, 0, 0], [0, 0, 0, 255], [0, 0, 0, 0]]]], np.uint8)
    back, warnings = written(ImageFile(inks, colour="cmyk", metadata=Metadata(icc=icc)), "png")
    assert back.pixels[0, 0].tolist() == [[0, 255, 255], [0, 0, 0], [255, 255, 255]]
    assert back.metadata.icc is None
    assert "converted to RGB" in warnings


def test_inks_become_rgb_through_their_profile():
    # A printer whose inks all give the grey Lab (50, 0, 0), and black only when they come together.
    identity, corners = bytes(range(256)), bytes([128, 128, 128] * 15 + [0, 128, 128])
    matrix = struct.pack(">9i", *(65536 * np.eye(3, dtype=int)).ravel())
    table = b"mft1" + struct.pack(">4x3Bx", 4, 3, 2) + matrix + identity * 4 + corners + identity * 3
    header = struct.pack(">I4xI12s12x4s88x", 144 + len(table), 0x02100000, b"prtrCMYKLab ", b"acsp")
    icc = header + struct.pack(">I4sII", 1, b"A2B0", 144, len(table)) + table
    inks = ImageFile(np.array([[[[255, 0, 0, 0]]]], np.uint8), colour="cmyk", metadata=Metadata(icc=icc))
    assert written(inks, "png")[0].pixels.ravel().tolist() == pytest.approx([119] * 3, abs=3)


def test_grey_in_webp_loses_its_profile_and_says_so():
    back, warnings = written(row([7], "u1", metadata=Metadata(icc=SRGB)), "webp")
    assert (back.pixels.ravel().tolist(), back.metadata.icc) == ([7, 7, 7], None)
    assert "cannot hold grey" in warnings


def test_colour_named_pgm_is_not_lost():
    back, warnings = written(ImageFile(noise((1, 2, 2, 3))), "pgm")
    assert np.array_equal(back.pixels, noise((1, 2, 2, 3)))
    assert "name it .ppm" in warnings


@pytest.mark.parametrize(
    ("shape", "format", "cause"),
    [
        *[((3, 2, 2, 1), format, "3 frames") for format in ("png", "jpeg", "webp", "bmp")],
        ((1, 2, 2, 2), "png", "2 channels"),
        ((1, 2, 2, 4), "jpeg", "4 channels"),
        ((1, 1, 16384, 3), "webp", "16,383 a side"),
    ],
)
@pytest.mark.parametrize("attempt", [check_writable, encode_image])
def test_nothing_is_dropped_to_fit_a_format(shape, format, cause, attempt):
    with pytest.raises(OutputError, match=f"{cause}.*TIFF"):
        attempt(ImageFile(noise(shape)), format)


@pytest.mark.parametrize(
    ("format", "depth", "able"), [("jpeg", "16", "png, tiff"), ("png", "float", r"tiff, .*jxl, fits, .*npy")]
)
def test_a_depth_that_the_format_lacks_is_refused(format, depth, able):
    with pytest.raises(SettingError, match=able):
        check_writable(row([1], "u1"), format, depth)


def test_quality_is_checked_and_is_not_ignored_in_silence():
    with pytest.raises(SettingError, match="1 to 100"):
        encode_image(row([1], "u1"), "jpeg", quality=0)
    assert "no effect" in written(row([1], "u1"), "png", quality=80)[1]
