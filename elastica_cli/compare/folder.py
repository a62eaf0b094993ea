"""The folder of a comparison: the names of its files, and the reports that go in it."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from elastica_cli.compare.comparison import Comparison
from elastica_cli.compare.page import Gallery, comparison_page
from elastica_cli.imagefile.formats import extension_of
from elastica_cli.imagefile.picture import Metadata, Picture
from elastica_cli.imagefile.write import encode_picture
from elastica_cli.jobs.paths.overwrite import Target, write_file
from elastica_cli.jobs.records import SUMMARY_COLUMNS, summary_row
from elastica_cli.report.charts import comparison_chart
from elastica_cli.report.spreadsheet import table_csv

COLUMNS = ("name", *SUMMARY_COLUMNS, "target_energy", "seconds_to_target")
# The page holds every picture, so of a large one it takes only the middle. Shrinking would hide the noise.
PREVIEW_SIDE = 1024

_CHARTS = {
    "energy_iteration": ("iteration", "energy"),
    "energy_time": ("seconds", "energy"),
    "psnr_iteration": ("iteration", "psnr"),
    "psnr_time": ("seconds", "psnr"),
}
# Short enough for any file system, at four bytes a letter.
_LONGEST_STEM = 56


class Folder:
    def __init__(self, path: str, runs: Sequence[str], format: str) -> None:
        self.path, self._extension = path, extension_of(format)
        self.page, self.summary = self._file("index.html"), self._file("summary.csv")
        self.degraded, self.mask = self._file("degraded" + self._extension), self._file("mask.png")
        self._stems = _stems(runs, reserved={"degraded", "mask", *_CHARTS})

    def picture(self, run: str) -> str:
        return self._file(self._stems[run] + self._extension)

    def log(self, run: str) -> str:
        return self._file(f"{self._stems[run]}_log.csv")

    def targets(self, *, degraded: bool, mask: bool, psnr: bool) -> list[Target]:
        """Everything that will be written."""
        paths = [self.page, self.summary, *[self.degraded] * degraded, *[self.mask] * mask]
        paths += [path for run in self._stems for path in (self.picture(run), self.log(run))]
        paths += [path for path, _, _ in self._charts(psnr)]
        return [Target(path, "a file of the comparison", named=False) for path in paths]

    def write_reports(
        self, comparison: Comparison, records: Sequence[Mapping[str, Any]], gallery: Gallery
    ) -> None:
        write_file(self.summary, table_csv(COLUMNS, (summary_row(record, COLUMNS) for record in records)))
        histories = {entry.name: entry.history for entry in comparison.entries if entry.history}
        charts = {}
        for path, x, y in self._charts(comparison.before is not None) if histories else ():
            write_file(path, comparison_chart(histories, x, y, "png"))
            charts[f"Chart of {y} against {x}"] = comparison_chart(histories, x, y, "svg")
        write_file(self.page, comparison_page(comparison, gallery, charts))

    def _charts(self, psnr: bool) -> Iterator[tuple[str, str, str]]:
        return ((self._file(f"{stem}.png"), x, y) for stem, (x, y) in _CHARTS.items() if psnr or y != "psnr")

    def _file(self, name: str) -> str:
        return os.path.join(self.path, name)


def gallery_for(picture: Picture, previews: Mapping[str, bytes]) -> Gallery:
    rows, columns = picture.pixels.shape[1:3]
    return Gallery(
        previews, min(columns, PREVIEW_SIDE), min(rows, PREVIEW_SIDE), max(rows, columns) > PREVIEW_SIDE
    )


def preview(picture: Picture, source_dtype: Any, used: tuple[float, float]) -> bytes:
    """An 8-bit PNG for the page. Of channels that a browser cannot show, it has the first."""
    corner = (max(side - PREVIEW_SIDE, 0) // 2 for side in picture.pixels.shape[1:3])
    middle = (slice(None), *(slice(start, start + PREVIEW_SIDE) for start in corner))
    part = replace(
        picture,
        pixels=picture.pixels[middle],
        alpha=None if picture.alpha is None else picture.alpha[middle],
        metadata=Metadata(icc=picture.metadata.icc),
    )
    if part.colour == "lab" or (part.colour == "plain" and part.pixels.shape[3] not in (1, 3)):
        part = replace(part, pixels=part.pixels[..., :1], colour="plain", metadata=Metadata())
    return encode_picture(part, "png", depth="8", source_dtype=source_dtype, range=used)[0]


def _stems(names: Sequence[str], reserved: set[str]) -> dict[str, str]:
    """A plain file name for each run, and no two alike, even where case does not count."""
    stems, taken = {}, set(reserved)
    for name in names:
        stem = plain = re.sub(r"[^\w.=+-]+", "_", name).strip("_.=+-")[:_LONGEST_STEM] or "run"
        count = 1
        while stem.casefold() in taken:
            count += 1
            stem = f"{plain}_{count}"
        taken.add(stem.casefold())
        stems[name] = stem
    return stems
