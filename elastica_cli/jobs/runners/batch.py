"""Run a plan's jobs: in this process, on local workers, or on a cluster."""

from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

from elastica_cli.compute import jit, threads
from elastica_cli.jobs import startup
from elastica_cli.jobs.filejob import FileJob, Outcome
from elastica_cli.jobs.restoring import Progress, run
from elastica_cli.jobs.runners.worker_count import thread_shares

Outcomes = Generator[tuple[int, Outcome], None, None]


@dataclass(frozen=True)
class Machines:
    """The command's options on where the work runs. None means "chosen for the batch"."""

    threads: int | None = None
    jobs: int | None = None
    scheduler: str | None = None

    @property
    def all_threads(self) -> int:
        return self.threads or threads.cores()


def run_batch(
    jobs: Sequence[FileJob], machines: Machines, progress: Progress, note: Callable[[str], None]
) -> Generator[tuple[FileJob, Outcome], None, None]:
    """Every job with its outcome, in the order of `jobs` however they end. `note` tells the user."""
    work = {key: job for key, job in enumerate(jobs) if job.settled is None}
    ended = {key: job.settled for key, job in enumerate(jobs) if job.settled is not None}
    done = 0

    def report(stage: str, share: float) -> None:
        progress(stage if len(work) == 1 else f"{done}/{len(work)} files", (done + share) / len(work))

    with closing(_outcomes(work, machines, report, note)) as outcomes:
        for key, job in enumerate(jobs):
            while key not in ended:
                finished, ended[finished] = next(outcomes)
                done += 1
                report("done", 0.0)
            yield job, ended.pop(key)


def _outcomes(
    work: Mapping[int, FileJob], machines: Machines, report: Progress, note: Callable[[str], None]
) -> Outcomes:
    report("starting", 0.0)
    if machines.scheduler is not None:
        from elastica_cli.jobs.runners.cluster import run_on_cluster

        yield from run_on_cluster(work, machines.scheduler, machines.threads or 1, note)
        return
    shares = thread_shares(list(work.values()), machines.jobs, machines.all_threads)
    if len(shares) < min(machines.jobs or 0, machines.all_threads, len(work)):
        note(f"The memory quota of this container or job has room for --jobs {len(shares)}.")
    if len(shares) > 1:
        from elastica_cli.jobs.runners.workers import run_on_workers

        yield from run_on_workers(work, shares, jit.announce_compiling)
        return
    for key, job in work.items():
        yield key, run(job, shares[0], report)
        startup.tidy()
