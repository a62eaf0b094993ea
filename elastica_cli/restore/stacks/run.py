"""The one entry for a picture or a stack: split it into sequences of pages, and give each to a recipe."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.core.axes import Axes
from elastica_cli.core.nodata import is_nodata
from elastica_cli.core.units import guess_range
from elastica_cli.errors import ElasticaError
from elastica_cli.model.psf_3d import is_3d
from elastica_cli.restore.approach import validate
from elastica_cli.restore.pipeline import restore
from elastica_cli.restore.request import Request, Result


def with_axes(request: Request, axes: Axes) -> Request:
    """A request whose arrays have one axis of pages, with that unfolded into `axes`."""
    arrays = {
        name: pages.reshape(*(min(n, len(pages)) for _, n in axes), *pages.shape[1:])
        for name, pages in request.arrays().items()
    }
    return replace(request, axes="".join(letter for letter, _ in axes), **arrays)


def restore_stack(request: Request) -> tuple[Array, list[Result]]:
    """The restored (pages, rows, columns, channels), and each page's result. Both are in stored order."""
    validate(request.task, request.settings)
    shape, given = request.image.shape[: len(request.axes)], request.settings
    numbers, axis = np.arange(np.prod(shape, dtype=int)).reshape(shape), _joining_axis(request.axes, shape)
    letter = "" if axis is None else request.axes[axis]
    if is_3d(request.psf):
        from elastica_cli.restore.stacks.deconvolution import with_prepared_psf

        request, notes = with_prepared_psf(request, letter)
    else:
        notes = list(_idle_notes(request, letter))
    if numbers.size == 1:
        result = restore(request.page((0,) * len(shape)))
        return result.image[None], [replace(result, notes=result.notes + notes)]

    usual = None if request.task == "inpaint" else "auto" if given.method == "auto" else "separate"
    settings = replace(given, range=given.range or _range(request), stack=given.stack or usual)
    request, results, pixels = replace(request, settings=settings), dict[int, Result](), None
    joins = settings.stack != "separate" and (request.task == "denoise" or is_3d(request.psf))
    sequences = np.moveaxis(numbers, axis, -1) if joins and axis is not None else numbers[..., None]
    for count, sequence in enumerate(sequences.reshape(-1, sequences.shape[-1]).tolist()):

        def report(stage: str, share: float, count: int = count) -> None:
            if request.progress:
                request.progress(stage, (count + share) * sequences.shape[-1] / numbers.size)

        places = (tuple(map(int, np.unravel_index(number, shape))) for number in sequence)
        pages = [replace(request.page(place), progress=report) for place in places]
        for number, result in zip(sequence, _restored(pages, letter, sequence[0]), strict=True):
            if pixels is None:
                pixels = np.empty((numbers.size, *result.image.shape), result.image.dtype)
            pixels[number] = result.image
            results[number] = replace(result, image=pixels[number], notes=result.notes + notes)
    assert pixels is not None
    return pixels, [results[number] for number in sorted(results)]


def _restored(pages: list[Request], axis: str, first: int) -> Iterator[Result]:
    if len(pages) == 1:
        try:
            yield restore(pages[0])
        except ElasticaError as error:
            raise type(error)(f"page {first + 1}: {error}") from error
    elif pages[0].task == "deblur":
        from elastica_cli.restore.stacks.deconvolution import deconvolve_volume

        yield from deconvolve_volume(pages)
    else:
        from elastica_cli.restore.stacks.denoising import denoise_sequence

        yield from denoise_sequence(pages, axis)


def _joining_axis(axes: str, shape: tuple[int, ...]) -> int | None:
    """Z, or else T, or else the longest unknown one. Channels are never slices."""
    able = [axis for axis, letter in enumerate(axes) if letter != "C" and shape[axis] > 1]
    return min(able, key=lambda axis: ("ZTQ".index(axes[axis]), -shape[axis]), default=None)


def _range(request: Request) -> tuple[float, float]:
    nodata = request.settings.nodata
    gaps = None if nodata is None else is_nodata(request.image, nodata).any(axis=-1)
    unknown = [each for each in (request.hidden, request.mask, gaps) if each is not None]
    return guess_range(request.image, np.asarray(reduce(np.logical_or, unknown)) if unknown else None)


def _idle_notes(request: Request, axis: str) -> Iterator[str]:
    stack, idle = request.settings.stack, "{} has no effect on the picture: {}.".format
    if request.settings.voxel:
        yield idle("--voxel", "it is for a 3-D PSF")
    if stack and request.task == "inpaint":
        yield idle("--stack", "it is for denoise and deblur only")
    elif stack and not axis and (stack == "joint" or not request.axes):
        yield idle("--stack", "its pages are channels" if request.axes else "there is one page")
    elif stack == "joint" and request.task == "deblur":
        yield idle("--stack", "only a 3-D PSF joins the pages in deblurring")
