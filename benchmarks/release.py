"""Time the common jobs beside an earlier commit of this repository, in the same run.

python benchmarks/release.py [COMMIT] [--jobs WORD ...] [--turns N]
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

from photograph import PSF, damaged_photograph
from timing import ELASTICA, SAMPLES, command, print_table, seconds

ROOT = Path(__file__).parents[1]
SOLVER, FIRST = "40 iterations of `dg-parallel`, 512×512", "First `denoise`, with compiling"


def jobs(folder: Path) -> dict[str, Callable[[], list[object]]]:
    """Each makes its input, and returns the command's words."""

    def small() -> list[object]:
        noisy = folder / "small.png"
        command(*ELASTICA, "degrade", SAMPLES / "camera.png", "--sigma", "25/255", "-o", noisy, "--force")()
        return ["denoise", noisy, "-o", folder / "out.png"]

    steps = ["--method", "dg-parallel", "--max-iter", 40, "--tol", 0, "-a", 0.05, "-b", 0.02, "--json"]
    return {
        "`inpaint`, scratches in 1% of a 12 MP JPEG": lambda: damaged_photograph("inpaint", folder),
        "`denoise`, 3 MP": lambda: damaged_photograph("denoise", folder),
        "`deblur`, 3 MP, PSF given": lambda: [*damaged_photograph("deblur", folder), "--psf", PSF],
        "`deblur`, 3 MP, blind": lambda: damaged_photograph("deblur", folder),
        "`denoise`, 512×512": small,
        SOLVER: lambda: [*small(), *steps],
        FIRST: small,
    }


def timed(name: str, words: list[object], tree: Path, cache: Path) -> float:
    # -P keeps the working folder, which may hold the package too, off the path.
    line = [sys.executable, "-P", "-m", "elastica_cli", *words, "--force"]
    run = command(*line, PYTHONPATH=str(tree), NUMBA_CACHE_DIR=str(cache))
    if name == FIRST:
        shutil.rmtree(cache, ignore_errors=True)
    return json.loads(run().stdout)["seconds"] if name == SOLVER else seconds(run, 1, warm=False)


def rows(earlier: Path, folder: Path, wanted: list[str], turns: int) -> Iterator[list[object]]:
    for name, make in jobs(folder).items():
        if not any(word in name for word in wanted):
            continue
        words, trees = make(), (earlier, ROOT)
        # In turns, so that a slow spell falls on both alike. The first turn compiles, and is not counted.
        times = [[timed(name, words, tree, folder / "cache") for tree in trees] for _ in range(turns + 1)]
        before, now = (median(own[1:]) for own in zip(*times, strict=True))
        yield [name, before, now, now / before]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit", nargs="?", default="324a040")
    parser.add_argument("--jobs", nargs="+", default=[""], help="only the jobs whose name has such a word")
    parser.add_argument("--turns", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["git", "archive", given.commit, "-o", folder / "earlier.zip"], cwd=ROOT, check=True)
        shutil.unpack_archive(folder / "earlier.zip", folder / "earlier")
        table = rows(folder / "earlier", folder, given.jobs, given.turns)
        print_table(["Job", f"{given.commit}, s", "Now, s", "Ratio"], table)


if __name__ == "__main__":
    main()
