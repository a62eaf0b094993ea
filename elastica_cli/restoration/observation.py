"""What was observed: the pixels, their units, and what is known about them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from elastica_cli import metrics
from elastica_cli.core import units
from elastica_cli.core.arrays import WHOLE, Array, Planes, Window
from elastica_cli.core.axes import Axes
from elastica_cli.core.nodata import step_off
from elastica_cli.core.quantisation import Quantisation
from elastica_cli.errors import InputError
from elastica_cli.settings.settings import ESTIMATED_PSFS

# The fields that have a value for each pixel.
_ARRAYS = ("pixels", "alpha", "missing", "region", "holes", "exact", "reference", "start")


@dataclass(frozen=True, eq=False)
class Observation:
    """An image or a stack, in its own type and units.

    A recipe gets one frame, with the shapes given below. Before that, every array has a first axis of
    frames, and one of length 1 serves them all. `prepare` fills in `missing`, `holes` and the ranges.
    """

    # (rows, columns, channels), without alpha.
    pixels: Array
    # What the axis of frames stands for, such as 5 times of 20 slices.
    axes: Axes = ()
    # "cmyk", "lab", or "plain" for any other channels.
    colour: str = "plain"

    # (rows, columns), from 0 for transparent to `opaque`.
    alpha: Array | None = None
    opaque: float = 1.0
    # The pixels have been multiplied by alpha.
    premultiplied: bool = False

    # (rows, columns, 1 or channels), True at values that were not measured: NaN, no-data, masked or
    # transparent ones, and padding. They have no effect on the others, and come back bit for bit.
    missing: Array | None = None
    # All of those are constant padding, whose stored values belong to the image and so may be looked at.
    missing_is_padding: bool = False
    # The value that marks no measurement. No other pixel of a result takes it.
    nodata: float | None = None
    # (rows, columns), True in the only part that may change. It is cut out before any recipe runs.
    region: Array | None = None
    # (rows, columns), True at the pixels to inpaint.
    holes: Array | None = None
    # (rows, columns, 1 or channels), True at the values that are taken to be right, and so may not change.
    exact: Array | None = None

    # Black and white, where a file or the user declares them.
    declared_range: tuple[float, float] | None = None
    # Black and white, declared or else guessed. They scale the weights.
    range: tuple[float, float] = (0.0, 1.0)
    # The least and the greatest value that a result may hold.
    limits: tuple[float, float] = (-np.inf, np.inf)
    # An integer image is restored to floats in the same units, to be saved at a greater depth.
    unrounded: bool = False

    # For deblurring: a table, a name such as "gaussian:1.6", or a word that asks for an estimate.
    psf: Array | str = "auto"
    # The size of a voxel: Z, Y and X in µm.
    voxel: tuple[float, ...] | None = None
    # The tables of the JPEG file that the image came from.
    quantisation: Quantisation | None = None
    # For a colour sensor's mosaic, the number of pixels after which it repeats.
    mosaic_period: int | None = None
    # The channels are the sites of a mosaic, and so do not lie on each other.
    channels_are_sites: bool = False
    # The image is a full panorama, whose left and right edges meet.
    wraps_horizontally: bool = False

    # Like `pixels`: an image for the solver to start from, and the clean image with NaN where it is unknown.
    start: Array | None = None
    reference: Array | None = None
    # Black and white of the reference. Their difference is the peak in PSNR and SSIM.
    reference_range: tuple[float, float] = (0.0, 1.0)

    @property
    def shape(self) -> tuple[int, ...]:
        """The rows and columns."""
        return self.pixels.shape[-3:-1]

    @property
    def channels(self) -> int:
        """The number of channels, without alpha."""
        return self.pixels.shape[-1]

    @property
    def is_float(self) -> bool:
        """Whether the pixels are floats, and so were not rounded to whole levels."""
        return self.pixels.dtype.kind == "f"

    @property
    def peak(self) -> float:
        """White minus black, in the image's units."""
        return self.range[1] - self.range[0]

    @property
    def reference_peak(self) -> float:
        """The peak in PSNR and SSIM."""
        return self.reference_range[1] - self.reference_range[0]

    @property
    def origin(self) -> float:
        """Where the image's value 0 lies, on the scale with black at 0 and white at 1."""
        return -self.range[0] / self.peak

    @property
    def estimates_psf(self) -> bool:
        """Whether the PSF has to be found in the image."""
        return isinstance(self.psf, str) and self.psf.strip().lower() in ESTIMATED_PSFS

    @cached_property
    def unknown(self) -> Array | None:
        """(rows, columns), True in the holes and where any channel is missing. None if all is known."""
        if self.missing is None:
            return self.holes
        incomplete = np.asarray(self.missing.any(axis=-1))
        return incomplete if self.holes is None else incomplete | self.holes

    def arrays(self) -> dict[str, Array]:
        """Return those of the arrays with a value for each pixel that are present, by their fields' names."""
        return {name: getattr(self, name) for name in _ARRAYS if getattr(self, name) is not None}

    def with_arrays(self, arrays: dict[str, Array]) -> "Observation":
        """Return a copy with these arrays, which are named as `arrays` names them."""
        changed = replace(self, **arrays)  # type: ignore[arg-type]
        if changed.missing is not None and not changed.missing.any():
            return replace(changed, missing=None)
        return changed

    def frame(self, index: int) -> "Observation":
        """Return one frame of a stack."""
        arrays = {name: stack[index % len(stack)] for name, stack in self.arrays().items()}
        return replace(self, axes=()).with_arrays(arrays)

    def planes(self) -> Planes:
        """Return a new float32 copy of a frame: (channels, rows, columns), with black at 0 and white at 1."""
        return units.to_planes(self.pixels, *self.range)

    @property
    def result_type(self) -> np.dtype:
        """The type of a result's pixels."""
        if self.is_float or not self.unrounded:
            return self.pixels.dtype
        return np.dtype(np.float32 if self.pixels.itemsize <= 2 else np.float64)

    def to_pixels(self, image: Planes, window: Window = WHOLE) -> Array:
        """Invert `planes`, for a `window` of the frame. What was not to change comes back bit for bit."""
        original = self.pixels[window]
        pixels = units.from_planes(image, *self.range, self.result_type, self.limits)
        if self.nodata is not None:
            step_off(pixels, original, self.nodata)
        if self.exact is not None:
            exact = np.broadcast_to(self.exact[window], pixels.shape)
            for channel in range(self.channels):  # Much quicker than a mask that is broadcast.
                np.copyto(pixels[..., channel], original[..., channel], where=exact[..., channel])
        if self.missing is not None:
            np.copyto(pixels, original, where=self.missing[window])
        if _has_new_nan(pixels, original):
            raise InputError("Its values are too extreme to compute with. Scale them, or give --range.")
        return pixels

    def quality(self, pixels: Array) -> tuple[float, float] | tuple[None, None]:
        """Return the PSNR and SSIM of a restored frame in the image's units, if there is a reference."""
        if self.reference is None:
            return None, None
        from elastica_cli.restoration import similarity

        psnr = metrics.psnr(pixels, self.reference, self.reference_peak)
        ssim = similarity.ssim(pixels, self.reference, self.reference_peak)
        return psnr, ssim


def _has_new_nan(pixels: Array, original: Array) -> bool:
    if pixels.dtype.kind != "f" or not np.isnan(pixels.max()):
        return False
    return bool((np.isnan(pixels) & np.isfinite(original)).any())
