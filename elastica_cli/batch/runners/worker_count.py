"""How many workers a batch gets, and how they share the threads."""

import os
from collections.abc import Sequence
from contextlib import suppress

from elastica_cli.batch.job import Job
from elastica_cli.core import quota
from elastica_cli.io.formats import sniff_format
from elastica_cli.io.quiet import quietly

# A worker takes about as long to start as this many pixels take to restore.
_PIXELS_PER_WORKER = 1_500_000
# Opening a file, examining its image and saving it cost about as much as this many pixels.
_PIXELS_PER_FILE = 100_000
# The most that all workers hold at once, so that together they need less than one large photograph.
_PIXELS_AT_ONCE = 12_000_000
# Each process has its own libraries, and its compiler when the cache is cold.
_BYTES_PER_PROCESS = 250 << 20
# About what a restoration needs at its peak, for each pixel of a colour image.
_BYTES_PER_PIXEL = 60
# The most workers that start unasked. Further cores become their threads, which need no memory.
_MOST_WORKERS = 8
# Fewer files would leave cores idle at the end, when the threads of one process would not.
_FILES_PER_WORKER = 4

# The formats whose size Pillow reads from the header.
_PILLOW_FORMATS = ("PNG", "JPEG", "TIFF", "WEBP", "GIF")
# The pixels in one byte of a lossy photograph, for the formats whose header is not read here.
_PIXELS_PER_BYTE = {"heic": 8, "avif": 8, "jxl": 8, "jp2": 2, "j2k": 2}
# Any other file counts as uncompressed 8-bit colour.
_UNCOMPRESSED_PIXELS_PER_BYTE = 1 / 3


def threads_per_worker(jobs: Sequence[Job], workers: int | None, threads: int) -> list[int]:
    """Return each worker's number of threads. They add up to `threads`, and one number means no worker.

    `workers` is how many the user asked for, or None.
    """
    count = workers or _workers_worth_starting(jobs, threads)
    count = min(count, threads, len(jobs))
    if count > 1:
        count = min(count, _workers_within_quota(jobs) or count)
    count = max(count, 1)
    each, left_over = divmod(threads, count)
    return [each + 1] * left_over + [each] * (count - left_over)


def _workers_worth_starting(jobs: Sequence[Job], threads: int) -> int:
    most = min(threads, _MOST_WORKERS, len(jobs) // _FILES_PER_WORKER)
    total_pixels = 0
    for job in jobs:
        if most < 2:  # No worker will start, so the other headers need not be read.
            break
        pixels = _pixels_of(job)
        most = min(most, _PIXELS_AT_ONCE // max(pixels, 1))
        total_pixels += pixels + _PIXELS_PER_FILE
    return min(most, total_pixels // _PIXELS_PER_WORKER)


def _workers_within_quota(jobs: Sequence[Job]) -> int | None:
    """Return how many workers fit the memory quota beside the command, or None if there is no quota."""
    memory = quota.memory()
    if memory is None:
        return None
    largest = max(_pixels_of(job) for job in jobs)
    bytes_per_worker = _BYTES_PER_PROCESS + _BYTES_PER_PIXEL * largest
    return max((memory - _BYTES_PER_PROCESS) // bytes_per_worker, 1)


def _pixels_of(job: Job) -> int:
    files = len(job.members.jobs) if job.members else 1
    return files * _estimate_pixels(job.input)


def _estimate_pixels(path: str) -> int:
    """Read an image's size from its header. The file's size stands in for a stack, or for another format."""
    from PIL import Image

    if not os.path.isfile(path):
        return 0
    by_file_size = 0
    with suppress(Exception), quietly():  # The job itself says what is wrong with a file.
        pixels_per_byte = _PIXELS_PER_BYTE.get(sniff_format(path) or "", _UNCOMPRESSED_PIXELS_PER_BYTE)
        by_file_size = int(os.path.getsize(path) * pixels_per_byte)
        try:
            with Image.open(path, formats=_PILLOW_FORMATS) as header:
                return max(by_file_size, header.width * header.height)
        except Image.DecompressionBombError:
            return _PIXELS_AT_ONCE
    return by_file_size
