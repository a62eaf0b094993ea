"""Time every feature through the command and through Python, beside the quickest peer.

    python -m benchmarks.speed [WORD ...] [--size small large huge] [--against COMMIT] [--first-run]

Only the jobs whose name has one of the words are run. It needs Linux or macOS, scikit-image and OpenCV.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.speed.inputs import SIZES, Inputs
from benchmarks.speed.jobs import JOBS, Job
from benchmarks.speed.peers import TITLES
from benchmarks.timing import print_table

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
# The bytes in one unit of ru_maxrss.
_MEMORY_UNIT = 1 if sys.platform == "darwin" else 1024


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    printed: str


class Runner(NamedTuple):
    """Runs Python in a working folder, with the package of one source tree."""

    folder: Path
    tree: Path = ROOT
    # A folder for Numba's cache, other than the usual one.
    cache: Path | None = None

    def run(self, *words: object) -> Measured | None:
        """Return None if it fails, as a peer or an earlier commit does on a format that it lacks."""
        # An installed package has its bytecode, as the peers do. A checkout gets it in its first run.
        variables = {"PYTHONPATH": str(self.tree), "PYTHONDONTWRITEBYTECODE": ""}
        if self.cache:
            variables["NUMBA_CACHE_DIR"] = str(self.cache)
        began = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, "-P", *map(str, words)],
            cwd=self.folder,
            env=os.environ | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as process:
            assert process.stdout
            printed = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        return None if status else Measured(seconds, usage.ru_maxrss * _MEMORY_UNIT / 1e6, printed)


class Invocations(NamedTuple):
    """Python's arguments for a job's command, its function and its peer. Those that it lacks are empty."""

    command: list[object]
    function: list[object]
    peer: list[object]

    @classmethod
    def of(cls, job: Job, inputs: Inputs) -> "Invocations":
        given = [inputs.file(job.source), json.dumps(job.arguments(inputs))]
        # A first call, on the small input, imports the modules and loads the kernels.
        small = inputs._replace(size="small")
        warm_up = [small.file(job.source), json.dumps(job.arguments(small))]
        return cls(
            command=["-m", "elastica_cli", *job.words(inputs)],
            function=[HERE / "call.py", job.command, *warm_up, *given] if job.has_function else [],
            peer=[HERE / "peers.py", job.peer, *given] if job.peer else [],
        )


def prepared(job: Job, inputs: Inputs) -> Invocations:
    """Make the inputs in another process, because a child's peak memory starts from its parent's."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(Invocations.of, job, inputs).result()


def in_turns(runs: Sequence[tuple[Runner | None, list[object]]], turns: int) -> list[Measured | None]:
    """Return the median of each run. They take turns, so that a slow spell falls on all alike."""
    rounds = [
        [runner.run(*words) if runner and words else None for runner, words in runs] for _ in range(turns)
    ]
    return [sorted(own)[turns // 2] if all(own) else None for own in zip(*rounds, strict=True)]


def ratio(ours: float | None, theirs: float | None) -> float | str:
    return ours / theirs if ours and theirs else ""


def time_job(job: Job, inputs: Inputs, now: Runner, earlier: Runner | None, turns: int) -> dict[str, object]:
    """Return a job's row of the table."""
    warm_up = prepared(job, inputs._replace(size="small")).command
    in_turns([(now, warm_up), (earlier, warm_up)], turns=1)  # It compiles the kernels.

    words = prepared(job, inputs)
    commands = in_turns([(now, words.command), (earlier, words.command), (now, words.peer)], turns)
    calls = in_turns([(now, words.function), (earlier, words.function)], turns=1)
    if commands[0] is None:
        sys.exit(f"This failed: python {' '.join(map(str, words.command))}")
    command, earlier_command, peer = (each and each.seconds for each in commands)
    call, earlier_call = (each and float(each.printed) for each in calls)
    return {
        "Job": job.name,
        "Command, s": command,
        "Peak MB": round(commands[0].megabytes),
        "Python, s": call or "",
        "Peer": TITLES[job.peer] if job.peer and peer else "",
        "Command over peer": ratio(command, peer),
        "Command over earlier": ratio(command, earlier_command),
        "Python over earlier": ratio(call, earlier_call),
    }


def time_size(jobs: list[Job], inputs: Inputs, now: Runner, earlier: Runner | None, turns: int) -> None:
    print("{}×{} pixels\n".format(*SIZES[inputs.size]))
    rows = []
    for job in jobs:
        rows.append(time_job(job, inputs, now, earlier, turns))
        print(
            *(f"{cell:.3g}" if isinstance(cell, float) else cell for cell in rows[-1].values()),
            file=sys.stderr,
        )
    print_table(list(rows[0]), (list(row.values()) for row in rows))

    for column in ("Command over earlier", "Python over earlier"):
        ratios = [value for row in rows if isinstance(value := row[column], float)]
        if ratios:
            print(f"{column}: geometric mean {geometric_mean(ratios):.2f}, largest {max(ratios):.2f}\n")


def time_first_runs(jobs: list[Job], inputs: Inputs, runners: list[Runner]) -> None:
    """Time each command with an empty cache of kernels."""

    def first_run(runner: Runner, job: Job) -> float | str:
        with tempfile.TemporaryDirectory() as cache:
            measured = runner._replace(cache=Path(cache)).run(*prepared(job, inputs).command)
        return measured.seconds if measured else ""

    header = ["First run of", "Now, s", "Earlier, s"][: 1 + len(runners)]
    print_table(header, ([job.name, *(first_run(runner, job) for runner in runners)] for job in jobs))


def checked_out(commit: str, folder: Path) -> Path:
    """Return the source tree of a commit of this repository."""
    tree = folder / commit
    if not tree.exists():
        archive = folder / "earlier.zip"
        subprocess.run(["git", "archive", commit, "-o", archive], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, tree)
    return tree


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*", default=[""], help="a word that ends in $ must end the name")
    parser.add_argument("--size", nargs="+", choices=SIZES, default=["small", "large"])
    parser.add_argument("--against", metavar="COMMIT", help="time this earlier commit too")
    parser.add_argument("--turns", type=int, default=3, help="a command's time is the median of so many")
    parser.add_argument("--first-run", action="store_true", help="time the commands with their compiling")
    parser.add_argument("--work", type=Path, default=ROOT / "build/speed", help="for inputs and outputs")
    given = parser.parse_args()

    jobs = [job for job in JOBS if any(word in job.name + "$" for word in given.words)]
    if not jobs:
        parser.error("no job has such a name. The jobs are: " + "; ".join(job.name for job in JOBS))
    folder = given.work.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    now = Runner(folder)
    earlier = Runner(folder, checked_out(given.against, folder)) if given.against else None

    if given.first_run:
        time_first_runs(jobs, Inputs(folder, "small"), [now, earlier] if earlier else [now])
        return
    for size in given.size:
        time_size(jobs, Inputs(folder, size), now, earlier, given.turns)


if __name__ == "__main__":
    main()
