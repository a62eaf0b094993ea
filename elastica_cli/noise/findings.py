"""What the noise estimate finds. Standard deviations are fractions of the range, from black to white."""

from elastica_cli.core.findings import Finding


class NoiseWasSought(Finding):
    """The noise was estimated. If nothing else is reported, none was found."""


class RandomNoise(Finding):
    """Gaussian noise, unless `photons` or `speckle` is set."""

    channel_sigmas: tuple[float, ...]
    correlated: bool
    # For photon noise, the number of photons at white.
    photons: float | None = None
    # For speckle, the standard deviation over the brightness.
    speckle: float | None = None
    # The greatest standard deviation over the least, if it changes from place to place.
    unevenness: float | None = None


class PhotonNoise(Finding):
    """Photon noise in a blurred image, with this number of photons at white."""

    photons: float


class EvenNoise(Finding):
    """Noise of one level throughout a blurred volume."""

    sigma: float


class Impulses(Finding):
    """This fraction of the values is wrong. Salt and pepper are black or white, and others have any value."""

    fraction: float
    salt_and_pepper: bool


class StuckPixels(Finding):
    """A few pixels are too bright, or too dark."""

    hot: int
    dead: int


class UnlocatedImpulses(Finding):
    """Impulses were left to the L1 data term, which need not know where they are."""


class JpegError(Finding):
    """The error of JPEG's rounding, whose mean step in the brightness is `step`."""

    step: float


class GrainInDoubt(Finding):
    """Grain of this standard deviation could be noise or detail."""

    sigma: float
    partly_removed: bool


class LevelInDoubt(Finding):
    """There is noise, but its level may be well off."""


class FinePatternsKept(Finding):
    """What could pass for noise is a drawing, text, a screen or a dither."""


class LooksLikeImpulses(Finding):
    """The user named Gaussian noise, but the image shows salt and pepper."""


class NotLikePhotons(Finding):
    """The user named photon noise, but the noise hardly grows with the light."""


class NoPhotonNoise(Finding):
    """The user named photon noise for a blurred image, in which none could be measured."""


class NegativeCounts(Finding):
    """The user named photon noise, but some values are negative."""


class TooFewLevels(Finding):
    """Rounding to whole numbers will spoil a result that was made from so few photons."""
