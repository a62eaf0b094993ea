"""The table of what is timed."""

from typing import Any, NamedTuple

from benchmarks.speed.inputs import PSF_FILE, Inputs
from elastica_cli.core.schema import flag_of
from elastica_cli.solvers.catalogue import METHODS

# The options whose values name input files.
_FILE_OPTIONS = ("mask", "reference")
_COLOUR_FORMATS = ("png", "jpg", "tif", "webp", "avif", "jxl", "jp2", "bmp", "ppm", "npy")
_GREY_FORMATS = ("fits", "nii.gz", "mrc")


class Job(NamedTuple):
    """One command. If it is a task on one image, the function of the same name is timed too."""

    name: str
    command: str
    # See `Inputs.file`.
    source: str
    # They are flags of the command, and keywords of the function.
    options: dict[str, Any] = {}  # noqa: RUF012
    # A function of `peers.py`.
    peer: str | None = None
    # Words that the command alone is given.
    flags: tuple[str, ...] = ()

    @property
    def has_function(self) -> bool:
        is_task = self.command in ("denoise", "deblur", "inpaint")
        return is_task and self.source.endswith((".png", ".tif")) and "--mask" not in self.flags

    def arguments(self, inputs: Inputs) -> dict[str, Any]:
        """Return the options, with the paths of their files."""
        return {
            key: str(inputs.file(value)) if key in _FILE_OPTIONS else value
            for key, value in self.options.items()
        }

    def words(self, inputs: Inputs) -> list[object]:
        """Return the command's words. It writes into the folder that it runs in."""
        arguments = self.arguments(inputs)
        words: list[object] = [self.command, inputs.file(self.source)]
        if self.command == "metrics":
            return [*words, arguments["reference"]]
        for key, value in arguments.items():
            words += [flag_of(key), value]
        output = "out" if self.command == "compare" else f"out_{self.source}"
        return [*words, *self.flags, "-o", output, "--force"]


def _with_efforts(job: Job) -> list[Job]:
    others = [
        job._replace(name=f"{job.name}, {effort}", options=job.options | {"effort": effort})
        for effort in ("fast", "best")
    ]
    return [job, *others]


def _read_and_write(source: str) -> Job:
    """Filling one pixel takes next to no time."""
    flags = ("--mask", "rect:9,9,1,1")
    return Job(f"format {source.partition('.')[2]}", "inpaint", source, peer="imageio", flags=flags)


_PSF = {"psf": str(PSF_FILE)}
_FIVE_STEPS = {"max_iter": 5, "tol": 0, "a": 0.05, "b": 0.02}
JOBS = [
    *_with_efforts(Job("denoise", "denoise", "noisy.png", peer="nl_means")),
    Job("denoise with a log", "denoise", "noisy.png", {"reference": "clean.png"}, flags=("--log", "log.csv")),
    *(
        Job(f"denoise {kind}", "denoise", f"{kind}.png", peer="nl_means")
        for kind in ("grey", "camera", "photons", "speckle", "hot", "stripes", "clean")
    ),
    Job("denoise salt and pepper", "denoise", "impulses.png", peer="median"),
    Job("denoise JPEG", "denoise", "clean.jpg", peer="nl_means"),
    Job("denoise a stack", "denoise", "stack.tif", {"axes": "ZYX"}),
    Job("denoise a folder", "denoise", "folder"),
    *_with_efforts(Job("deblur", "deblur", "shaken.png", _PSF, peer="richardson_lucy")),
    Job("deblur blind", "deblur", "shaken.png"),
    Job("deblur by halm", "deblur", "shaken.png", _PSF | {"method": "halm"}, peer="richardson_lucy"),
    Job("deblur a stack", "deblur", "stack.tif", {"axes": "ZYX", "psf": "gaussian:1"}),
    *_with_efforts(Job("inpaint scratches", "inpaint", "clean.png", {"mask": "scratches.png"}, peer="telea")),
    Job("inpaint scattered", "inpaint", "clean.png", {"mask": "scattered.png"}, peer="telea"),
    Job("inpaint an object", "inpaint", "clean.png", {"mask": "object.png"}, peer="telea"),
    Job("inpaint by halm", "inpaint", "clean.png", {"mask": "scratches.png", "method": "halm"}, peer="telea"),
    Job("denoise by halm", "denoise", "noisy.png", {"method": "halm"}, peer="chambolle"),
    *(
        Job(f"method {name}, 5 steps", "denoise", "grey.png", _FIVE_STEPS | {"method": name})
        for name in METHODS
        if name != "lagged-diffusivity"
    ),
    Job(
        "method lagged-diffusivity, 5 steps",
        "denoise",
        "grey.png",
        {"method": "lagged-diffusivity", "model": "tv", "max_iter": 5},
    ),
    Job("compare", "compare", "grey.png", {"methods": "halm,dgt", "max_iter": 20}),
    Job("metrics", "metrics", "noisy.png", {"reference": "clean.png"}, peer="metrics"),
    *(_read_and_write(f"noisy.{suffix}") for suffix in _COLOUR_FORMATS),
    *(_read_and_write(f"grey.{suffix}")._replace(peer=None) for suffix in _GREY_FORMATS),
]
