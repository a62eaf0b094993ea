"""Which channels show the same scene, and so help to denoise each other."""

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.noise.blocks import HIGH, RING, block_spectra

_LOW_BAND = (RING >= 1) & (RING <= 2)
_MIDDLE_BAND = (RING >= 3) & (RING <= 4)
# The colours of a photograph correlate far more than this. Two stains of a specimen seldom do.
_LEAST_CORRELATION = 0.25
# Detail is measurable if it has this fraction of the noise's power.
_LEAST_DETAIL = 0.3


def related_channels(blocks: Array) -> list[list[int]]:
    """Group the channels of (blocks, channels, 8, 8) by number. One that is constant is in no group."""
    varied = np.flatnonzero((blocks != blocks[:, :, :1, :1]).any(axis=(0, 2, 3)))
    if len(varied) == 0:
        return []
    if len(varied) == 1:
        return [varied.tolist()]
    coefficients = block_spectra(blocks.swapaxes(0, 1)[varied])
    noise = (coefficients[:, :, HIGH] ** 2).mean(axis=(1, 2))

    linked = np.eye(len(varied), dtype=bool)
    # A channel that shows little but noise even in the low band gives no reason to part it from the others.
    linked |= _correlated(coefficients[:, :, _LOW_BAND], noise, link_noise=True)
    linked |= _correlated(coefficients[:, :, _MIDDLE_BAND], noise, link_noise=False)
    # Channels that are linked through others belong together too.
    for _ in varied:
        linked = linked @ linked
    return [varied[row].tolist() for index, row in enumerate(linked) if row.argmax() == index]


def _correlated(band: Array, noise: Array, link_noise: bool) -> Array:
    """Return which pairs of channels have correlated detail in a band, as (channels, channels).

    With `link_noise`, a channel without measurable detail is linked to all.
    """
    values = band.reshape(len(band), -1).astype(float)
    covariance = np.einsum("an,bn->ab", values, values) / values.shape[1]
    variance = np.diag(covariance)
    detail = variance - noise
    power = np.where(detail > _LEAST_DETAIL * noise, detail, 0 if link_noise else variance)
    return np.abs(covariance) >= _LEAST_CORRELATION * np.sqrt(np.outer(power, power))
