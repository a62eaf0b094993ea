"""What deblurring finds."""

from elastica_cli.core.findings import Finding


class BlurEstimated(Finding):
    """A PSF of this kind, about `size` pixels across, was estimated and used.

    The verdict is "blurred", unless the user insisted on a family of PSFs against the estimator's doubt.
    """

    verdict: str
    kind: str
    size: int
    family: str | None


class NoBlurFound(Finding):
    """The image is left as it is. The verdict is "small", "flat", "sharp", "doubt" or "uneven"."""

    verdict: str
    # The side, in pixels, under which an image is too small.
    least_side: int


class SoftPart(Finding):
    """The image was left as it is, but this rectangle of it, in pixels, is blurred."""

    x: int
    y: int
    width: int
    height: int


class Gamma(Finding):
    """The image was deblurred as its stored values to this power."""

    value: float


class PsfSizeCapped(Finding):
    """The user asked for a wider search than the image allows, which is this many pixels."""

    widest: int


class PsfFitsPoorly(Finding):
    """The user's PSF explains the image badly, so the result is kept smoother."""


class OverlaysKept(Finding):
    """A frame, bar or stamp was added after the blur, and is left as it is."""


class VoxelUnknown(Finding):
    """The size of a volume's voxels is not recorded."""


class PeaksClipped(Finding):
    """Deblurring gathered more light into some pixels than the result's type can hold."""
