import numpy as np
import pytest
import tifffile
from pictures import eight_bit, grey, noisy, psnr
from PIL import Image

CLEAN = eight_bit(grey(24))
NOISY = eight_bit(noisy(grey(24)))


@pytest.fixture
def metrics(elastica):
    def command(image, reference, *options):
        tifffile.imwrite("image.tif", image, photometric="minisblack")
        tifffile.imwrite("reference.tif", reference, photometric="minisblack")
        return elastica("metrics", "image.tif", "reference.tif", *options)

    return command


def test_the_four_measures_and_the_range_are_printed(metrics):
    lines = dict(line.split(None, 1) for line in metrics(NOISY, CLEAN).out.splitlines())
    assert list(lines) == ["PSNR", "SSIM", "NRMSE", "NMAD", "Range"]
    assert (lines["PSNR"], lines["Range"]) == (f"{psnr(NOISY, CLEAN / 255):.2f} dB", "0 to 255")


def test_identical_pictures_give_strict_json_and_pass_any_gate(metrics):
    done = metrics(CLEAN, CLEAN, "--json", "--min-psnr", 99, "--min-ssim", 1)
    assert (done.status, done.record["psnr"], done.record["identical"]) == (0, None, True)


@pytest.mark.parametrize("darkness", [1, 5, 20])
@pytest.mark.parametrize("deepen", [lambda x: x * np.uint16(257), lambda x: x / np.float32(255)])
def test_depth_does_not_change_the_score(metrics, deepen, darkness):
    image, clean = NOISY // darkness, CLEAN // darkness
    expected = metrics(image, clean, "--json").record
    for pair in ((deepen(image), clean), (image, deepen(clean))):
        found = metrics(*pair, "--json").record
        for key in ("psnr", "ssim", "nrmse", "nmad"):
            assert found[key] == pytest.approx(expected[key], rel=1e-4)


def test_twelve_bit_data_is_measured_on_its_own_range_unless_told(metrics):
    image, clean = (np.uint16(np.rint(x * (4095 / 255))) for x in (NOISY, CLEAN))
    guessed = metrics(image, clean, "--json").record
    assert guessed["range"] == [0, 4095]
    assert metrics(NOISY, clean, "--json").record["psnr"] == pytest.approx(guessed["psnr"], abs=0.01)
    told = metrics(image, clean, "--json", "--range", "0,40950").record
    assert told["psnr"] == pytest.approx(guessed["psnr"] + 20)


def test_all_pages_of_a_stack_count(metrics):
    one = metrics(NOISY, CLEAN, "--json").record
    two = metrics(np.stack([CLEAN, NOISY]), np.stack([CLEAN, CLEAN]), "--json").record
    assert two["psnr"] == pytest.approx(one["psnr"] + 10 * np.log10(2))
    assert (two["ssim"], two["pages"]) == (pytest.approx((1 + one["ssim"]) / 2), 2)


@pytest.mark.parametrize(
    ("gate", "status"),
    [
        ("--min-psnr=15", 0),
        ("--min-psnr=40", 1),
        ("--min-ssim=0.99", 1),
        ("--min-ssim=90", 2),
        ("--min-psnr=nan", 2),
    ],
)
def test_the_gate_sets_the_exit_status(metrics, gate, status):
    done = metrics(NOISY, CLEAN, gate)
    assert done.status == status
    assert (gate.partition("=")[0] in done.err) == bool(status)


def test_values_left_out_are_counted(metrics):
    image = grey(24)
    image[3, 3:5] = np.nan
    assert "2 values, left out" in metrics(image, grey(24)).err


def test_pictures_that_do_not_match_fail_with_both_sizes(elastica):
    Image.fromarray(CLEAN).save("a.png")
    Image.fromarray(CLEAN[:10]).convert("RGB").save("b.png")
    done = elastica("metrics", "a.png", "b.png", "--json")
    assert (done.status, done.record["status"]) == (1, "failed")
    assert "24x24 grey, but the reference is 24x10 RGB" in done.err
