"""Suppressing ringing in skies and walls, after deblurring with a PSF that is not exact.

A real edge shows in the blurred image all along the PSF's path. Ringing lies at the frequencies that the
PSF does not pass, and shows nowhere. So where the blurred image is flat, the result is made flat.
"""

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.fourier.transforms import filtered
from elastica_cli.model.blur import Blur

# The standard deviation, in pixels, of the Gaussian through which slopes are measured.
_SLOPE_SCALE = 1.5
# Their squares, as multiples of the noise's: up to the first a place is flat, and from the second it is not.
_FLAT = 1.0
_BUSY = 3.0
# The standard deviation of the Gaussian that flattens, as a fraction of the PSF's side.
_SMOOTHING = 0.3


def without_ringing(u: Planes, observed: Planes, blur: Blur, sigma: float) -> Planes:
    """Return `u` smoothed wherever `observed` is flat.

    `u` is on the blur's canvas, and `observed` in its frame. `sigma` is the standard deviation of the noise
    together with the PSF's error.
    """
    flatness = _flatness(observed, blur, sigma)
    # Flat places are averaged among themselves, so that no edge bleeds into them.
    scale = max(_SMOOTHING * max(blur.psf.shape), 2)
    sums = _smoothed(np.concatenate([flatness * u, flatness]), scale, blur)
    total_weight = sums[-1]
    average = sums[:-1] / np.maximum(total_weight, 1e-3)
    return u + flatness * np.clip(20 * total_weight, 0, 1) * (average - u)


def _flatness(observed: Planes, blur: Blur, sigma: float) -> Planes:
    """Return one plane on the canvas: 1 where the sharp image must be flat, and 0 where it may not be."""
    down, across = np.gradient(_smoothed(blur.extend(observed), _SLOPE_SCALE, blur), axis=(1, 2))
    squared_slope = (down**2 + across**2).mean(axis=0, keepdims=True)
    from_noise = sigma**2 / (4 * np.pi * _SLOPE_SCALE**4)
    activity = _smoothed(squared_slope / from_noise, _SLOPE_SCALE, blur)

    # A geometric mean along the PSF's path, so that one flat stretch is enough.
    log_activity = np.log(np.clip(activity, 0.1, 30))
    along_path = np.exp(filtered(log_activity, blur.adjoint_transfer))
    flatness = np.log(_BUSY / along_path) / np.log(_BUSY / _FLAT)
    return np.clip(flatness, 0, 1).astype(np.float32)


def _smoothed(canvas: Planes, scale: float, blur: Blur) -> Planes:
    """Convolve, on the blur's torus, with a Gaussian whose standard deviation is `scale` pixels."""
    down = np.fft.fftfreq(blur.canvas_shape[0])[:, None]
    across = np.fft.rfftfreq(blur.canvas_shape[1])
    down_gain = np.exp(-2 * (np.pi * scale * down) ** 2).astype(np.float32)
    across_gain = np.exp(-2 * (np.pi * scale * across) ** 2).astype(np.float32)
    return filtered(canvas, down_gain * across_gain)
