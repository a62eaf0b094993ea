"""What the steps around the recipes can tell the user."""

from enum import Enum, auto

from elastica_cli.core.findings import Finding


class InSomeFrames(Finding):
    """A finding that holds for `count` frames of a stack, of which this is the first, counted from 1."""

    finding: Finding
    first: int
    count: int


class NotFinite(Finding):
    """So many pixels hold NaN or infinity, which nothing had declared."""

    pixels: int


class PaddingKept(Finding):
    """Constant padding covers this fraction of the pixels, which count as missing."""

    fraction: float


class NothingKnown(Finding):
    """A frame is wholly transparent, or else wholly unmeasured."""

    transparent: bool


class SecondChannelIsAlpha(Finding):
    """An array has two channels, and the user did not say what the second is."""


class InMosaic(Finding):
    """The image is a colour sensor's mosaic, whose sites were restored apart."""


class InRegion(Finding):
    """Only a region was worked on. It lies in this box, in pixels, and covers this fraction of the image."""

    x: int
    y: int
    width: int
    height: int
    fraction: float


class Idle(Enum):
    """Why an option cannot act. `messages/options.py` has the words."""

    FOR_AUTO_ONLY = auto()
    FOR_DENOISE_ONLY = auto()
    FOR_INPAINT_ONLY = auto()
    FOR_DEBLUR_ONLY = auto()
    FOR_DENOISE_AND_DEBLUR = auto()
    FOR_VOLUME_PSF = auto()
    NOT_WITH_VOLUME_PSF = auto()
    PSF_IS_GIVEN = auto()
    KNOWN_PIXELS_STAY = auto()
    NO_FURTHER_STAGE = auto()
    NO_GRAIN = auto()
    NO_TEXTURE = auto()
    ONE_CHANNEL = auto()
    ONE_FRAME = auto()
    FRAMES_ARE_CHANNELS = auto()
    ONLY_VOLUME_PSF_JOINS = auto()
    WHOLE_IMAGE = auto()
    NOTHING_RANDOM = auto()
    NO_LOG = auto()
    UNDER_THE_MASK = auto()
    NO_CURVATURE = auto()
    ONLY_IN_ENERGY = auto()
    BY_CHANNEL = auto()
    NO_HOLES = auto()
    ONLY_THE_RATIO = auto()
    WEIGHT_IS_FIXED = auto()
    ONLY_CHOOSES_WEIGHTS = auto()
    NOT_MIRRORED = auto()
    FIXED_STEPS = auto()
    ORDERED = auto()
    STEP_IS_FIXED = auto()
    FOR_IMPULSES = auto()
    NO_NORMALS = auto()


class IdleOption(Finding):
    """A setting, or one of the method's parameters, was given and could not act."""

    key: str
    reason: Idle
    is_parameter: bool = False
