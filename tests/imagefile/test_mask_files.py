import numpy as np
import pytest
from imagefile.made_files import by_numpy, by_pillow, by_tifffile, camera_exif, noise
from PIL import Image

from elastica_cli.imagefile.mask import read_mask

HOLES = np.zeros((24, 40), bool)
HOLES[3:11, 5:22] = HOLES[17:20, 30:37] = True


def painted(paint, ground, dtype=np.uint8):
    return np.array([ground, paint], dtype)[HOLES.astype(int)]


@pytest.fixture
def holes_in(tmp_path):
    def read(data):
        (tmp_path / "mask").write_bytes(data)
        return read_mask(tmp_path / "mask")

    return read


MASKS = {
    "one bit": by_pillow(HOLES, "PNG"),
    "0 and 1": by_pillow(painted(1, 0), "PNG"),
    "0 and 255": by_pillow(painted(255, 0), "BMP"),
    "greys": by_pillow(painted(100, 20), "PNG"),
    "16 bits": by_pillow(painted(65535, 0, "u2"), "PNG"),
    "0 and 255 in 16 bits": by_pillow(painted(255, 0, "u2"), "PNG"),
    "0 and 1 in 16 bits": by_pillow(painted(1, 0, "u2"), "TIFF"),
    "white": by_pillow(painted([255] * 3, [0] * 3), "GIF"),
    "red": by_pillow(painted([255, 0, 0], [0] * 3), "PNG"),
    "blue jpeg": by_pillow(painted([0, 0, 255], [0] * 3), "JPEG", quality=90, subsampling=0),
    "white in red": by_pillow(painted([255] * 3, [255, 0, 0]), "PNG"),
    "specks": by_pillow(painted(255, 0), "JPEG", quality=40),
    "lossy webp": by_pillow(painted(255, 0), "WEBP", quality=60),
    "opaque alpha": by_pillow(painted([255] * 4, [0, 0, 0, 255]), "PNG"),
    "black on a layer": by_pillow(painted([0, 0, 0, 255], [255, 255, 255, 0]), "PNG"),
    "faint green on a layer": by_pillow(painted([0, 90, 0, 70], [0] * 4), "PNG"),
    "inks": by_pillow(Image.fromarray(painted(255, 0)).convert("CMYK"), "TIFF"),
    "on its side": by_pillow(np.rot90(painted(255, 0)), "PNG", exif=camera_exif(6)),
    "booleans": by_numpy(HOLES),
    "floats": by_tifffile(painted(1, 0, "f4")),
    "not numbers": by_tifffile(painted(np.nan, 0, "f4")),
}


@pytest.mark.parametrize("kind", MASKS)
def test_every_way_of_saving_gives_the_same_holes(holes_in, kind):
    mask = holes_in(MASKS[kind])
    assert mask.dtype == bool
    assert np.array_equal(mask, HOLES[None])


@pytest.mark.parametrize(
    ("array", "format", "full"),
    [
        (painted(0, 0), "PNG", False),
        (painted(255, 255), "PNG", True),
        (painted(1, 1), "PNG", True),
        (painted(1, 1, "u2"), "PNG", True),
        (painted([255] * 3, [255] * 3), "PNG", True),
        (painted([255, 0, 0], [255, 0, 0]), "PNG", True),
        (painted([255, 255, 255, 0], [255, 255, 255, 0]), "PNG", False),
        (noise((24, 40)) // 40, "JPEG", False),
        (255 - noise((24, 40)) // 40, "JPEG", True),
        (noise((24, 40)) // 40, "PNG", False),
    ],
)
def test_one_colour_throughout_is_empty_or_full(holes_in, array, format, full):
    assert np.all(holes_in(by_pillow(array, format)) == full)


def test_clear_margins_do_not_turn_the_black_into_paint(holes_in):
    sheet = painted([255] * 4, [0, 0, 0, 255])
    sheet[:2] = 255, 255, 255, 0
    assert np.array_equal(holes_in(by_pillow(sheet, "PNG"))[0], HOLES)


def test_black_and_white_strokes_on_a_layer_both_count(holes_in):
    layer = painted([255] * 4, [0] * 4)
    layer[12:, :, :3] = 0
    assert np.array_equal(holes_in(by_pillow(layer, "PNG"))[0], HOLES)


def test_a_soft_edge_is_cut_midway(holes_in):
    mask = holes_in(by_pillow(np.array([[0, 127, 128, 255]], np.uint8), "PNG"))
    assert mask.ravel().tolist() == [False, False, True, True]


def test_each_page_has_its_own_holes(holes_in):
    stack = np.stack([painted(255, 0), painted(0, 0)])
    assert np.array_equal(holes_in(by_tifffile(stack)), stack > 0)
