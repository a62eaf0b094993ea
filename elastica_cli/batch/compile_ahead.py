"""Shorten a first run: while it compiles its early stages, a second process compiles its last ones.

Numba compiles on one core. The second process runs those stages on a blank image, which puts their kernels
in the cache. Nothing waits for it, and what it has not finished in time is compiled as usual.
"""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache

import numpy as np

from elastica_cli.batch import startup
from elastica_cli.core import quota
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.jit import clock, threads
from elastica_cli.settings.settings import Settings

# The second process takes about 300 MB, so it is not started under a smaller quota than this.
_LEAST_BYTES = 2 << 30
# The sizes of the groups in each task's patch filter.
_GROUP_SIZES = {"denoise": (8, 16), "inpaint": (8,), "deblur": (4,)}


@contextmanager
def compiling_ahead(settings: Settings, thread_count: int | None) -> Iterator[None]:
    """Start the second process if a kernel has to be compiled inside the block, and end it with the block."""
    with ExitStack() as cleanup:

        @cache
        def start_once() -> None:
            import subprocess

            if not _would_help(settings, thread_count):
                return
            command = [sys.executable, "-P", "-m", __name__, settings.task]
            nowhere = subprocess.DEVNULL
            with suppress(OSError):
                process = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
                cleanup.callback(process.wait)
                cleanup.callback(process.kill)

        clock.compile_listeners.append(start_once)
        cleanup.callback(clock.compile_listeners.remove, start_once)
        yield


def _would_help(settings: Settings, thread_count: int | None) -> bool:
    has_spare_core = threads.cores() > 1 and thread_count != 1
    has_memory = (quota.memory() or _LEAST_BYTES) >= _LEAST_BYTES
    return bool(settings.refine) and has_spare_core and has_memory


def run_last_stages(task: str) -> None:
    """Run the stages with which a task ends."""
    from elastica_cli.patches.groups import Grouping, group_filter

    image = np.ones((1, 64, 64), np.float32)
    spectrum = np.ones((1, 8, 8))
    if task == "deblur":
        _run_network(image, spectrum)
    for members in _GROUP_SIZES[task]:
        group_filter(image, image, spectrum, Grouping(members, crowding=0))
    if task == "inpaint":
        _copy_texture(image)


def _run_network(image: Planes, spectrum: Array) -> None:
    from elastica_cli.network import unet
    from elastica_cli.network.guidance import Guidance

    guidance = Guidance(image, (image, image), image[0], np.eye(1), spectrum, traits=(0, 0))
    unet.trained("deblur").correction(guidance)


def _copy_texture(image: Planes) -> None:
    from elastica_cli.inpainting.texture.synthesis import Hole, synthesise

    pixels = np.pad(np.ones((20, 20), bool), 22)
    nowhere = np.zeros_like(pixels)
    hole = Hole(pixels, unknown=pixels, foreign=nowhere, curves=nowhere)
    synthesise(hole, 1.0, "fast", np.random.default_rng(0), lambda _: None, out=image)


if __name__ == "__main__":
    startup.tune_process()
    run_last_stages(sys.argv[1])
