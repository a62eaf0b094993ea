"""The results of a file's pages, and what they come to as a whole."""

from dataclasses import dataclass, field

from elastica_cli.core.arrays import Array
from elastica_cli.core.history import Row, worst
from elastica_cli.jobs.filejob import Page
from elastica_cli.jobs.saved_config import shared
from elastica_cli.restore import tile_history
from elastica_cli.restore.request import Result


@dataclass
class Account:
    """What is kept of each page's result."""

    pages: list[Page] = field(default_factory=list)
    histories: list[list[Row]] = field(default_factory=list)
    stages: dict[str, None] = field(default_factory=dict)
    # Each note, with the numbers of the pages that it is about.
    noted: dict[str, list[int]] = field(default_factory=dict)
    # The first page's PSF.
    psf: Array | None = None

    def add(self, result: Result) -> None:
        self.pages.append(
            Page(
                result.settings,
                result.iterations,
                result.stop_reason,
                result.energy,
                result.seconds,
                result.psnr,
                result.ssim,
                result.found,
            )
        )
        self.psf = result.psf if self.psf is None else self.psf
        self.histories.append(result.history)
        self.stages.update(dict.fromkeys(result.stages))
        for note in result.notes:
            self.noted.setdefault(note, []).append(len(self.pages))

    def notes(self) -> list[str]:
        return [_about_pages(note, numbers, len(self.pages)) for note, numbers in self.noted.items()]

    def whole(self) -> tuple[Page, list[Row]]:
        """Pages add up as tiles do: energies and times sum, and PSNR is that of the mean squared error."""
        pages, share = self.pages, 1 / len(self.pages)
        if len(pages) == 1:
            return pages[0], self.histories[0]

        def merged(histories: list[list[Row]]) -> list[Row]:
            return tile_history.merge([tile_history.Entry(history, share, share) for history in histories])

        (end,) = merged(
            [[Row(0, page.seconds, page.energy, psnr=page.psnr, ssim=page.ssim)] for page in pages]
        )
        whole = Page(
            shared(page.settings for page in pages),
            max(page.iterations for page in pages),
            worst(page.stop_reason for page in pages),
            end.energy or 0.0,
            end.seconds,
            end.psnr,
            end.ssim,
            pages[0].found if all(page.found == pages[0].found for page in pages) else {},
        )
        # A page with nothing to solve has no measurements, and would blank those of the others.
        solved = [history for history in self.histories if len(history) > 1] or self.histories
        share = 1 / len(solved)
        return whole, merged(solved)


def _about_pages(note: str, numbers: list[int], pages: int) -> str:
    if len(numbers) == pages:
        return note
    return f"Page {numbers[0]}{f' and {len(numbers) - 1} more' if numbers[1:] else ''}: {note}"
