"""A request, checked and turned into what the stages work on, and their result turned back."""

import numpy as np

from elastica_cli import metrics
from elastica_cli.core.arrays import WHOLE, Array, Planes, Window
from elastica_cli.core.masks import as_holes
from elastica_cli.errors import InputError
from elastica_cli.restore import units
from elastica_cli.restore.request import Request

# A picture counts as clipped when more than this share of it sits on black or white, and none beyond.
_CLIPPED_SHARE = 5e-4


class Scene:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.notes: list[str] = []
        self.image = _as_picture(request.image, "picture")
        self.shape = self.image.shape[:2]
        self.holes = self._holes()
        self.hidden = request.hidden if request.hidden is not None and request.hidden.any() else None
        # The pixels whose stored values must have no effect.
        self.unknown = _union(self.holes, self.hidden)

        black, white = request.settings.range or units.guess_range(self.image, self.unknown)
        # Speckle multiplies the light, so its zero is the true zero.
        self.range = (min(black, 0.0) if request.settings.noise == "speckle" else black), white
        self.planes = units.to_planes(self.image, *self.range)
        if self.image.dtype.kind == "f":
            self._note_missing(~np.isfinite(self.planes).min(axis=0))
        self.limits = units.output_limits(self.image, *self.range, self.unknown)
        self.reference = self._companion(request.reference, "reference")
        self.start = self._companion(request.start, "start")
        if self.start is not None and not np.isfinite(self.start).all():
            raise InputError("The start has NaN or infinite pixels. Give one that is finite everywhere.")

    def clipped(self) -> tuple[bool, bool]:
        """Whether the picture was cut off at black, and at white."""
        step = max(1, self.planes[0].size // 1_000_000)
        sample = (
            self.planes[:, ::step]
            if self.unknown is None
            else self.planes[:, ::step][:, ~self.unknown[::step]]
        )
        least = _CLIPPED_SHARE * sample.size
        return (
            bool(np.count_nonzero(sample == 0) > least and sample.min() == 0),
            bool(np.count_nonzero(sample == 1) > least and sample.max() == 1),
        )

    def to_image(self, planes: Planes, keeps_known: bool, window: Window = WHOLE) -> Array:
        """Planes in the picture's own units and type. What was not to be touched comes back bit for bit."""
        dtype = self.image.dtype
        if self.request.unrounded and dtype.kind != "f":
            dtype = np.dtype(np.float32 if dtype.itemsize <= 2 else np.float64)
        image, original = units.from_planes(planes, *self.range, dtype, self.limits), self.image[window]
        if keeps_known:
            known = np.isfinite(original)
            np.copyto(
                image, original, where=known if self.holes is None else known & ~self.holes[window][..., None]
            )
        if self.hidden is not None:
            np.copyto(image, original, where=self.hidden[window][..., None])
        return image

    def quality(self, image: Array) -> tuple[float, float] | tuple[None, None]:
        """PSNR and SSIM of a whole picture in its own units, if there is a reference."""
        if self.reference is None:
            return None, None
        return metrics.psnr(image, self.reference, self.peak), metrics.ssim(image, self.reference, self.peak)

    @property
    def peak(self) -> float:
        return self.range[1] - self.range[0]

    def _holes(self) -> Array | None:
        if self.request.task != "inpaint":
            return None
        if self.request.mask is None:
            raise InputError("Inpainting needs a mask that is white, or True, in the holes.")
        holes = as_holes(self.request.mask, self.shape)
        if holes.all():
            raise InputError("The mask covers the whole picture, so nothing is known. White marks the holes.")
        share = np.count_nonzero(holes) / holes.size
        if not share:
            self.notes.append("The mask is empty, so there is nothing to fill. White marks the holes.")
        else:
            hint = " If it marks what to keep, add --invert-mask." if share > 0.5 else ""
            self.notes.append(f"The mask covers {100 * share:.3g}% of the picture.{hint}")
        return holes

    def _note_missing(self, missing: Array) -> None:
        if self.unknown is not None:
            missing &= ~self.unknown
        if count := int(np.count_nonzero(missing)):
            self.notes.append(f"NaN or infinity in {count} pixel{'s' * (count > 1)}, treated as missing.")
            self.unknown = _union(self.unknown, missing)

    def _companion(self, array: Array | None, name: str) -> Array | None:
        if array is None:
            return None
        other = _as_picture(array, name)
        if other.shape != self.image.shape:
            raise InputError(f"The {name} is {_size(other)}, but the picture is {_size(self.image)}.")
        return other


def _as_picture(array: Array, name: str) -> Array:
    """The array as (rows, columns, channels)."""
    array = np.asarray(array)
    if array.dtype.kind not in "biuf":
        raise InputError(f"The {name} must hold real numbers, not {array.dtype}.")
    if array.ndim not in (2, 3) or not array.size:
        raise InputError(
            f"The {name} must be (rows, columns) or (rows, columns, channels), not {array.shape}."
        )
    return array if array.ndim == 3 else array[:, :, None]


def _size(picture: Array) -> str:
    rows, columns, channels = picture.shape
    return f"{columns}×{rows} with {channels} channel{'s' * (channels > 1)}"


def _union(first: Array | None, second: Array | None) -> Array | None:
    return second if first is None else first if second is None else first | second
