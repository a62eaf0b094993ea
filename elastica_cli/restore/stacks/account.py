"""What the results of a stack's pages come to as a whole."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from elastica_cli.core.history import Row, worst
from elastica_cli.restore import tile_history
from elastica_cli.restore.request import Result


def as_whole(pages: Sequence[Result]) -> Result:
    """Pages add up as tiles do: energies and times sum, and PSNR is that of the mean squared error.

    The image and the PSF are the first page's.
    """
    if len(pages) == 1:
        return pages[0]
    end = _merged([[Row(0, page.seconds, psnr=page.psnr, ssim=page.ssim)] for page in pages])[0]
    noted: dict[str, list[int]] = {}
    for number, page in enumerate(pages, 1):
        for note in dict.fromkeys(page.notes):
            noted.setdefault(note, []).append(number)
    histories = [page.history for page in pages]
    found = {key: own for key, own in pages[0].found.items() if all(p.found.get(key) == own for p in pages)}
    # A page with nothing to solve has no measurements, and would blank those of the others.
    *rows, last = _merged([history for history in histories if len(history) > 1] or histories)
    return replace(
        pages[0],
        history=[*rows, replace(last, iteration=max(page.iterations for page in pages))],
        stop_reason=worst(page.stop_reason for page in pages),
        settings=shared(page.settings for page in pages),
        stages=list(dict.fromkeys(stage for page in pages for stage in page.stages)),
        seconds=end.seconds,
        notes=[_about_pages(note, numbers, len(pages)) for note, numbers in noted.items()],
        psnr=end.psnr,
        ssim=end.ssim,
        found=found,
        psf=next((page.psf for page in pages if page.psf is not None), None),
    )


def shared(many: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """The values that all agree on. The rest were chosen for each picture, and stay automatic."""
    first, *others = many
    common = {}
    for key, value in first.items():
        if isinstance(value, Mapping):
            common[key] = shared(each.get(key, {}) for each in (first, *others))
        elif all(other.get(key) == value for other in others):
            common[key] = value
    return common


def _merged(histories: list[list[Row]]) -> list[Row]:
    share = 1 / len(histories)
    return tile_history.merge([tile_history.Entry(history, share, share) for history in histories])


def _about_pages(note: str, numbers: list[int], pages: int) -> str:
    if len(numbers) == pages:
        return note
    return f"Page {numbers[0]}{f' and {len(numbers) - 1} more' if numbers[1:] else ''}: {note}"
