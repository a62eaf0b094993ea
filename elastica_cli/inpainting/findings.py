"""What inpainting tells of its fills."""

from elastica_cli.core.findings import Finding


class HolesFilled(Finding):
    """The fractions of the holes' area that each fill got, and the grain that was added to them."""

    structure: float
    biharmonic: float
    copied: float
    grain: float


class TooLittleTexture(Finding):
    """Holes that needed texture had too little around them to copy."""

    in_all_holes: bool


class KeptToClasses(Finding):
    """The image is a map of classes, so the holes got only values that it has."""
