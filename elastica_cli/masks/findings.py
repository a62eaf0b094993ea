"""What the user should know about the way in which a mask was understood."""

from elastica_cli.core.findings import Finding


class MaskCoverage(Finding):
    """The holes are this fraction of a frame."""

    fraction: float


class MaskScaled(Finding):
    """The mask was drawn on a preview, and was scaled to the image's columns and rows."""

    width: int
    height: int
    columns: int
    rows: int


class MaskIsErasedCopy(Finding):
    """The mask is a copy of the image with parts rubbed out."""


class MaskIsPaintedCopy(Finding):
    """The mask is a copy of the image with parts painted over."""


class MaskHasNoSoftEdge(Finding):
    """A threshold was given for a mask in two tones."""


class HolesWidened(Finding):
    """The holes were widened by up to so many pixels, to cover the damage on their rim."""

    pixels: int


class ShapeOutside(Finding):
    """One of several forms lies outside the image, which has these columns and rows."""

    form: str
    columns: int
    rows: int


class ColourNotFound(Finding):
    """No pixel has the colour. The nearest is so many 8-bit levels away."""

    digits: str
    nearest: float


class NoValueMissing(Finding):
    """The mask is nodata, and nothing is missing. `has_mark` says whether a value stands for that."""

    has_mark: bool
