"""Everything that decides a result, apart from the picture, mask and PSF."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from elastica_cli.errors import SettingError
from elastica_cli.settings.schema import build, number, option

Task = Literal["denoise", "inpaint", "deblur"]

MODELS = ("elastica", "tv", "tvp", "trv", "tac", "colour-tv")
WITHOUT_CURVATURE = ("tv", "tvp", "colour-tv")
NOISES = ("auto", "gaussian", "poisson", "impulse", "speckle")
EFFORTS = ("fast", "normal", "best")
FILLS = ("auto", "structure", "texture")
STARTS = ("smooth", "edges", "curves", "random", "constant", "input")
# As a PSF, the word that asks for an estimate.
AUTO_PSF = "auto"
# Without a size, these ask for an estimate within one family.
PSF_FAMILIES = ("disk", "motion", "gaussian", "shake")
ESTIMATED_PSFS = (AUTO_PSF, *PSF_FAMILIES)
COLOURS = ("opponent", "separate")
PATTERNS = ("auto", "stripes", "periodic", "none")
STACKS = ("auto", "joint", "separate")


@dataclass(frozen=True)
class Settings:
    """None means "chosen for the picture". Build one from loose values with `Settings.of`."""

    method: str = option("auto", "The best recipe, or one paper's method alone.")
    model: str = option("elastica", "The regulariser.", choices=MODELS)
    effort: str | None = option(None, "Time against quality, for the method auto.", choices=EFFORTS)
    noise: str | None = option(None, "The kind of noise. A named method takes gaussian.", choices=NOISES)
    sigma: float | None = option(None, "Noise level as a fraction of full scale.", at_least=0)
    pattern: str | None = option(None, "Stripes or interference to remove.", choices=PATTERNS)
    bayer: bool | None = option(None, "The picture is a 2×2 colour mosaic, and stays one.")
    stack: str | None = option(None, "Whether a stack's pages help each other.", choices=STACKS)
    strength: float = option(1.0, "Scales the automatic weights. More is smoother.", at_least=0, at_most=100)
    a: float | None = option(None, "Weight of the length of edges.", at_least=0, at_most=1e6)
    b: float | None = option(None, "Weight of the curvature of edges.", at_least=0, at_most=1e6)
    eps: float | None = option(None, "Smoothing ε in √(|∇u|² + ε).", at_least=1e-16, at_most=1e3)
    p: float | None = option(None, "Exponent of the model tvp.", above=0, at_most=2)
    tol: float | None = option(None, "Stop under this relative change. 0 runs every iteration.", at_least=0)
    max_iter: int | None = option(None, "Stop after this many iterations.", at_least=1)
    refine: bool | None = option(None, "Bring texture back after the solver. On for auto only.")
    colour: str | None = option(None, "Work on brightness and chroma, or on each channel.", choices=COLOURS)
    start: str | None = option(None, "Where the solver starts.", choices=STARTS)
    seed: int = option(0, "Seed of a random start or ordering, and of copied texture.", at_least=0)
    tile: int | None = option(None, "Longest side of a tile in pixels. 0 never tiles.", at_least=0)
    fill: str | None = option(None, "Continue lines and shading, or also copy texture.", choices=FILLS)
    mask_threshold: float | None = option(
        None, "A soft mask's hole is whiter than this.", at_least=0, below=1
    )
    psf_size: int | None = option(None, "The widest blur to look for, in pixels.", at_least=3)
    measured_psf: bool | None = option(None, "The PSF is a picture of a bead or star.")
    log_gradient: bool | None = option(None, "Add the norm of the energy's gradient to the log.")
    # Deblur value^gamma, and encode again. A number or "auto".
    gamma: float | str | None = None
    # The spacing of a volume's samples along Z, Y and X, in µm. Text such as "0.3,0.1,0.1" is parsed.
    voxel: tuple[float, ...] | None = None
    # The value that marks no measurement, in the picture's units. It may be NaN.
    nodata: float | None = None
    # The values that count as black and white. Text such as "0,4095" is parsed.
    range: tuple[float, float] | None = None
    # The method's own parameters. The table of methods checks them.
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Settings":
        settings = build(cls, values)
        if settings.sigma is not None and settings.sigma > 1:
            raise SettingError(
                f"sigma is a fraction of full scale, so {settings.sigma:g} is too large. "
                f"For 8-bit levels write {settings.sigma:g}/255."
            )
        if settings.tile is not None and 0 < settings.tile < 64:
            raise SettingError(f"tile must be 0 or at least 64, not {settings.tile}.")
        if not isinstance(settings.parameters, Mapping):
            raise SettingError("parameters must be a table of the method's own keys and values.")
        return replace(
            settings,
            method=settings.method.lower(),
            gamma=_parse_gamma(settings.gamma),
            voxel=_parse_voxel(settings.voxel),
            nodata=_parse_nodata(settings.nodata),
            range=parse_range(settings.range),
            parameters=dict(settings.parameters),
        )

    @property
    def straight(self) -> bool:
        """Whether the energy has no curvature term."""
        return self.b == 0 or self.model in WITHOUT_CURVATURE

    def as_dict(self) -> dict[str, Any]:
        """The values that are set, in a form that `of` reads back."""
        return {name: value for name, value in asdict(self).items() if value is not None}


def _parse_gamma(value: Any) -> float | str | None:
    if value is None:
        return None
    if str(value).strip().lower() == "auto":
        return "auto"
    if not 0.2 <= (gamma := number("gamma", value)) <= 5:
        raise SettingError(f"gamma must be auto or a number from 0.2 to 5, not {gamma:g}.")
    return gamma


def _parse_voxel(value: Any) -> tuple[float, ...] | None:
    if value is None:
        return None
    sides = value.split(",") if isinstance(value, str) else value
    voxel = tuple(number("voxel", side) for side in sides) if isinstance(sides, Iterable) else ()
    if len(voxel) != 3 or min(voxel) <= 0:
        raise SettingError(f"voxel must be three sizes above 0 in µm, Z,Y,X, not {value!r}.")
    return voxel


def _parse_nodata(value: Any) -> float | None:
    if value is None:
        return None
    return math.nan if str(value).strip().lower() == "nan" else number("nodata", value)


def parse_range(value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    ends = value.split(",") if isinstance(value, str) else value
    if not hasattr(ends, "__len__") or len(ends) != 2:
        raise SettingError(f"range must be two numbers, LOW,HIGH, not {value!r}.")
    low, high = (number("range", end) for end in ends)
    if low >= high:
        raise SettingError(f"range must run from low to high, not from {low:g} to {high:g}.")
    return low, high
