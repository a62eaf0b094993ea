import math
import tracemalloc

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from elastica_cli.errors import InputError
from elastica_cli.jit import threads
from elastica_cli.metrics import nmad, nrmse, psnr, ssim

ALL = [psnr, ssim, nrmse, nmad]


def pair(shape, dtype=np.float64, peak=1.0):
    rng = np.random.default_rng(0)
    clean = 0.5 + 0.3 * np.sin(np.indices(shape).sum(axis=0) / 3)
    noisy = np.clip(clean + rng.normal(0, 0.1, shape), 0, 1)
    return (noisy * peak).astype(dtype), (clean * peak).astype(dtype)


@pytest.mark.parametrize("shape", [(11, 11), (24, 37), (20, 15, 3), (90, 1100)])
@pytest.mark.parametrize(("dtype", "peak"), [("u1", 255), (">u2", 65535), ("f4", 1), ("f8", 1e-3)])
def test_psnr_and_ssim_equal_scikit_image(shape, dtype, peak):
    image, clean = pair(shape, dtype, peak)
    exact = image.astype(float), clean.astype(float)
    wang = structural_similarity(
        *exact,
        data_range=peak,
        gaussian_weights=True,
        use_sample_covariance=False,
        channel_axis=2 if len(shape) == 3 else None,
    )
    assert ssim(image, clean, peak) == pytest.approx(wang, abs=1e-10)
    assert psnr(image, clean, peak) == pytest.approx(peak_signal_noise_ratio(*exact, data_range=peak))


def test_nrmse_and_nmad_follow_their_formulas():
    u, c = pair((300, 200))
    assert nrmse(u, c) == pytest.approx(((u - c) ** 2).sum() / ((c - c.mean()) ** 2).sum())
    assert nmad(u, c) == pytest.approx(np.abs(u - c).sum() / np.abs(c).sum())


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (4, 6, 3), (16, 16)])
def test_identical_pictures_score_perfectly(shape):
    image, _ = pair(shape)
    assert [metric(image, image) for metric in ALL] == [math.inf, pytest.approx(1), 0, 0]


def test_a_black_reference_gives_infinite_ratios():
    assert nrmse(np.ones((2, 2)), np.zeros((2, 2))) == nmad(np.ones((2, 2)), np.zeros((2, 2))) == math.inf


def test_ssim_of_one_pixel_is_its_luminance_term():
    assert ssim(np.array([[0.2]]), np.array([[0.4]])) == pytest.approx((0.16 + 1e-4) / (0.2 + 1e-4))


@pytest.mark.parametrize("metric", ALL)
def test_memory_order_does_not_matter(metric):
    image, clean = pair((20, 30, 3))
    planar = np.moveaxis(np.moveaxis(clean, 2, 0).copy(), 0, 2)
    assert metric(np.asfortranarray(image), planar) == metric(image, clean)


@pytest.mark.parametrize("metric", ALL)
def test_values_that_are_not_finite_are_left_out(metric):
    image, clean = pair((60, 60))
    expected = metric(image[:40], clean[:40])
    image[40:50], clean[50:] = np.nan, np.inf
    assert metric(image, clean) == pytest.approx(expected, abs=0.01 if metric is ssim else 1e-12)
    assert np.isnan(image[40:50]).all()
    with pytest.raises(InputError, match="No pixel is finite"):
        metric(image[40:], clean[40:])


@pytest.mark.parametrize("metric", ALL)
def test_different_sizes_are_both_named(metric):
    with pytest.raises(InputError, match=r"5×6 with 3 channels, .* 5×4 with 1 channel"):
        metric(np.zeros((4, 5)), np.zeros((6, 5, 3)))


@pytest.mark.parametrize("metric", ALL)
def test_no_whole_copy_of_a_picture_is_made(metric):
    image = np.zeros((4000, 500), np.uint8)
    tracemalloc.start()
    with threads.limit(1):  # Each thread has a block of its own in work.
        metric(image, image)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * image.size
