"""What preparing a user's PSF finds."""

from elastica_cli.core.findings import Finding


class NamedPsfIsNoBead(Finding):
    """The user called a named PSF measured."""


class PsfUnwrapped(Finding):
    """The PSF had its centre in a corner, as an FFT wants it."""


class PsfOnBackground(Finding):
    """The PSF is a spot on a level background, as the image of a bead is."""

    subtracted: bool


class PsfOffCentre(Finding):
    """The PSF's light lies `distance` pixels from its centre, which is the entry with this index."""

    distance: float
    centre: tuple[int, ...]


class BeadCutOff(Finding):
    """The spot of a measured PSF reaches the edge of its image."""


class BeadOverexposed(Finding):
    """The spot of a measured PSF has a flat top."""
