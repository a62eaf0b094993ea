"""What denoising finds, beside the noise itself. Amplitudes are fractions of the range."""

from typing import Literal

from elastica_cli.core.findings import Finding


class NothingToRemove(Finding):
    """No noise was found, and the image is unchanged."""


class GrainKept(Finding):
    """This fraction of the noise in the brightness was put back. Only RGB and Lab have a colour beside it."""

    fraction: float
    has_colour: bool


class SigmaUnused(Finding):
    """A noise level was given, but the L1 data term has none."""


class StripesRemoved(Finding):
    """Offsets of this standard deviation were subtracted from each "row" or "column"."""

    direction: str
    sigma: float


class InterferenceRemoved(Finding):
    """Waves were subtracted. Each has a frequency down and across, in cycles a pixel, and an amplitude."""

    frequencies: tuple[tuple[float, ...], ...]
    amplitudes: tuple[float, ...]


class ScreenRemoved(Finding):
    """A printer's screen with this period, in pixels, was filtered out."""

    period: float


class PatternKept(Finding):
    """A pattern could be the scene's, and was kept. Naming its kind, "stripes" or "periodic", removes it."""

    kind: str


class NoSuchPattern(Finding):
    """The user named a kind of pattern, and none was found."""

    kind: str


class FramesJoined(Finding):
    """So many frames along this axis were denoised together."""

    axis: str
    frames: int


class FrameDenoisedAlone(Finding):
    """A frame was not joined with its neighbours."""

    reason: Literal["unlike", "may be channels"]


class OnlyNoiseShared(Finding):
    """The frames share a noise estimate, but are filtered alone."""

    reason: Literal["noise repeats", "no refinement"]


class CannotJoinFrames(Finding):
    """The user asked for the frames to be joined, and they cannot be."""

    reason: Literal["no random noise", "too small"]
