"""The FFT kernels against NumPy's transform in double precision."""

import numpy as np
import pytest

from elastica_cli.fourier.transforms import fast_length, filtered, from_spectrum, spectrum_of, torus_symbol
from elastica_cli.jit import threads

# Every radix, odd sides, and sides that fill no whole block. The last three are left to SciPy.
SHAPES = [(32, 32), (45, 75), (36, 81), (125, 50), (60, 128), (96, 135), (250, 40), (7, 9), (37, 64), (1, 48)]


def planes_and_gain(shape):
    rng = np.random.default_rng(shape)
    gain = np.fft.rfft2(rng.standard_normal(shape), norm="ortho")
    return rng.standard_normal((3, *shape), np.float32), gain.astype(np.complex64)


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=5e-6 * np.abs(expected).max())


@pytest.mark.parametrize("shape", SHAPES)
def test_each_transform_matches_numpy(shape):
    planes, gain = planes_and_gain(shape)
    spectrum = np.fft.rfft2(planes.astype(float))
    convolved = np.fft.irfft2(spectrum * gain, shape)
    assert_close(spectrum_of(planes), spectrum)
    assert_close(spectrum_of(planes, gain), spectrum * gain)
    assert_close(from_spectrum(spectrum.astype(np.complex64), shape), planes)
    assert_close(from_spectrum(spectrum.astype(np.complex64), shape, gain), convolved)
    assert_close(filtered(planes, gain), convolved)
    assert_close(filtered(planes[0], abs(gain)), np.fft.irfft2(spectrum[0] * abs(gain), shape))


def test_the_input_is_left_alone_and_may_have_any_layout():
    planes, gain = planes_and_gain((48, 48))
    spectrum = spectrum_of(planes)
    kept = spectrum.copy()
    from_spectrum(spectrum, (48, 48), gain)
    np.testing.assert_array_equal(spectrum, kept)

    turned = planes.swapaxes(1, 2)
    turned.flags.writeable = False
    np.testing.assert_array_equal(filtered(turned, gain), filtered(turned.copy(), gain))


def test_volumes_and_double_precision_keep_their_precision():
    volume = np.random.default_rng(0).standard_normal((6, 32, 40))
    gain = np.fft.rfftn(volume[::-1])
    expected = np.fft.irfftn(np.fft.rfftn(volume) * gain, volume.shape, (0, 1, 2))
    np.testing.assert_allclose(filtered(volume, gain), expected, atol=1e-9)


def test_the_number_of_threads_changes_nothing(monkeypatch):
    monkeypatch.setattr(threads, "PIXELS_PER_THREAD", 10)
    planes, gain = planes_and_gain((150, 200))
    with threads.limit(1):
        alone = filtered(planes, gain)
    with threads.limit(2):
        np.testing.assert_array_equal(filtered(planes, gain), alone)


def test_a_fast_length_is_the_next_with_small_factors():
    assert [fast_length(least) for least in (1, 7, 97, 121, 1001, 2049)] == [1, 8, 100, 125, 1024, 2160]


def test_the_torus_symbol_is_the_negative_laplacian():
    planes, _ = planes_and_gain((36, 45))
    neighbours = sum(np.roll(planes, shift, axis) for shift in (-1, 1) for axis in (1, 2))
    assert_close(filtered(planes, torus_symbol((36, 45))), 4 * planes - neighbours)
