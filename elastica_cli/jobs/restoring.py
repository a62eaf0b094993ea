"""Restore one file. This is the job, whether it runs in the command, in a worker or on a cluster."""

import os
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from elastica_cli.compute import threads as thread_pool
from elastica_cli.core.history import Row
from elastica_cli.errors import InputError
from elastica_cli.imagefile.axes import with_named_axes
from elastica_cli.imagefile.formats import FORMATS, format_of, output_format_for
from elastica_cli.imagefile.picture import Picture
from elastica_cli.imagefile.read import read_picture
from elastica_cli.imagefile.write import check_writable, encode_picture
from elastica_cli.jobs import side_files
from elastica_cli.jobs.failure import Failure
from elastica_cli.jobs.filejob import STREAM, FileJob, Outcome, Page
from elastica_cli.jobs.pages import Pages
from elastica_cli.jobs.paths.overwrite import write_file
from elastica_cli.model.psf_3d import is_3d
from elastica_cli.report.spreadsheet import log_csv
from elastica_cli.restore.request import Result
from elastica_cli.restore.stacks.account import as_whole
from elastica_cli.restore.stacks.run import restore_stack, with_axes

Progress = Callable[[str, float], None]

# Matplotlib's settings belong to the process, and a cluster's worker may run jobs on several threads.
_CHARTS = threading.Lock()


def run(job: FileJob, threads: int | None = None, progress: Progress | None = None) -> Outcome:
    """Whatever goes wrong with this file is in the outcome, and stops no other."""
    try:
        with thread_pool.limit(threads):
            return _restore_file(job, progress)
    except Exception as error:
        return Outcome.failed(job.name, Failure.of(error))


def _restore_file(job: FileJob, progress: Progress | None) -> Outcome:
    if job.replaces is not None and os.stat(job.input).st_ino != job.replaces:
        raise InputError("It was replaced during this run, perhaps by its own result. Check it.")
    source = Path(job.input) if job.data is None else job.data
    picture = read_picture(source, name=job.name, max_pixels=job.max_pixels)
    picture, axes = with_named_axes(picture, job.files.axes)
    if job.settings.nodata is not None:
        picture = replace(picture, nodata=job.settings.nodata)
    format = job.files.format or output_format_for(picture.format, plain=picture.is_plain)
    dtype = picture.pixels.dtype
    check_writable(picture, format, job.files.depth)
    notes = [*picture.notes, *_misnamed(job, format)]

    pages = Pages.read(job.task, picture, job.files, job.settings, job.reference, job.max_pixels)
    notes += pages.notes
    _check_side_files(job, pages)
    unrounded, log = pages.changes_depth(job.files.depth), "log" in job.saved or "plot" in job.saved
    request = pages.request(job.settings, log=log, keeps_history=log, unrounded=unrounded, progress=progress)
    pixels, results = restore_stack(with_axes(request, axes))
    picture, whole = pages.assemble(pixels, job.settings), as_whole(results)
    sides = _side_files(job, pages, picture, whole, results, notes)
    as_it_was = format == picture.format and job.files.depth is None and job.files.quality is None
    original = (
        picture.original if picture.original and as_it_was and pages.leaves_unchanged(picture) else None
    )
    del pages, request  # With the input's pixels, before the encoder needs room.

    if progress:
        progress("saving", 1.0)
    if original:  # Compressing it again could only lose quality.
        data, warnings = original, picture.warnings
    else:
        data, warnings = encode_picture(
            replace(picture, history=f"{job.task} --method {job.settings.method}"),
            format,
            depth=job.files.depth,
            quality=job.files.quality,
            source_dtype=dtype,
            range=whole.range,
        )
    for key, content in sides.items():
        write_file(job.saved[key], content)
    # The picture comes last, so that where it exists, everything does.
    if job.output and job.output != STREAM:
        write_file(job.output, data)
    return Outcome(
        "ok",
        notes=notes + whole.notes,
        warnings=warnings,
        whole=replace(Page.of(whole), energy=sum(page.energy for page in results)),
        pages=list(map(Page.of, results)),
        stages=whole.stages,
        saved={key.removeprefix("save_"): job.saved[key] for key in sides if key.startswith("save_")},
        data=data if job.output == STREAM else None,
    )


def _misnamed(job: FileJob, format: str) -> list[str]:
    suffix = os.path.splitext(job.output or "")[1].lower()
    claimed = next((row for row in FORMATS.values() if suffix in row.extensions), None)
    if claimed is None or claimed.codec == FORMATS[format].codec:
        return []
    return [f"The input is a {FORMATS[format].title} in spite of its name, and so is the result."]


def _check_side_files(job: FileJob, pages: Pages) -> None:
    if "save_mask" in job.saved and pages.mask is not None:
        side_files.check_holds(job.saved["save_mask"], side_files.mask_picture(pages.mask))
    if "save_psf" in job.saved and is_3d(pages.psf):
        side_files.check_holds_3d_psf(job.saved["save_psf"])
    if "save_residual" in job.saved:
        side_files.check_holds(job.saved["save_residual"], pages.picture)


def _side_files(
    job: FileJob, pages: Pages, result: Picture, whole: Result, results: list[Result], notes: list[str]
) -> dict[str, bytes]:
    """What each holds, by its option."""
    contents = {}
    for key, path in job.saved.items():
        if key == "log":
            contents[key] = log_csv(whole.history)
        elif key == "plot":
            contents[key] = _plot(job, whole.history, path)
        elif key == "save_residual":
            contents[key] = side_files.encode_residual(pages.picture, result.pixels, whole.range, path)
        elif key == "save_mask" and pages.mask is not None:
            contents[key] = side_files.encode_mask(pages.mask, format_of(path))
        elif whole.psf is None:
            notes.append(f"No PSF was used, so {path} is not written.")
        else:
            from elastica_cli.imagefile.psf import encode_psf

            contents[key] = encode_psf(whole.psf, path)
            if any(page.found.get("blur") != results[0].found.get("blur") for page in results):
                notes.append(f"Each page has its own PSF, and {path} holds the first.")
    return contents


def _plot(job: FileJob, history: list[Row], path: str) -> bytes:
    from elastica_cli.report.charts import chart_format, history_chart

    title = f"{os.path.basename(job.name)}: {job.task}, {job.settings.method}"
    with _CHARTS:
        return history_chart(history, title, chart_format(path))
