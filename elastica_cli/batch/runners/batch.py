"""Run the jobs of a batch: in this process, on local workers, or on a cluster."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing

from elastica_cli.batch import restoring, startup
from elastica_cli.batch.job import Ending, Job
from elastica_cli.batch.runners.worker_count import threads_per_worker
from elastica_cli.jit import clock
from elastica_cli.jit.threads import cores
from elastica_cli.restoration.log import Progress

# Each job's key and how it ended, in the order in which they end. Closing it stops the work.
Endings = Generator[tuple[int, Ending], None, None]


def run_batch(
    jobs: Mapping[int, Job],
    *,
    threads: int | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
    note: Callable[[str], None],
) -> Endings:
    """Run the jobs on the cluster at `scheduler`, or else here. `note` tells the user something.

    Where `threads` or `workers` is None, it is chosen for the batch.
    """
    if not jobs:
        return
    finished = 0

    def report(stage: str, fraction: float) -> None:
        label = stage if len(jobs) == 1 else f"{finished}/{len(jobs)} files"
        progress(label, (finished + fraction) / len(jobs))

    report("starting", 0.0)
    if scheduler is None:
        endings = _run_on_this_machine(jobs, threads or cores(), workers, report, note)
    else:
        from elastica_cli.batch.runners.cluster import run_on_cluster

        endings = run_on_cluster(jobs, scheduler, threads or 1, note)

    with closing(endings):
        for key, ending in endings:
            finished += 1
            report("done", 0.0)
            yield key, ending


def _run_on_this_machine(
    jobs: Mapping[int, Job],
    threads: int,
    workers: int | None,
    progress: Progress,
    note: Callable[[str], None],
) -> Endings:
    if workers and workers > threads:
        note(f"Workers share the threads, so there are at most {threads}. See --threads.")
    thread_counts = threads_per_worker(list(jobs.values()), workers, threads)
    if workers and len(thread_counts) < min(workers, threads, len(jobs)):
        note(f"The memory quota of this container or job has room for --jobs {len(thread_counts)}.")

    if len(thread_counts) > 1:
        from elastica_cli.batch.runners.workers import run_on_workers

        yield from run_on_workers(jobs, thread_counts, clock.announce_compiling)
        return
    for index, (key, job) in enumerate(jobs.items()):
        if index > 0:
            startup.tidy()
        yield key, restoring.run(job, threads, progress)
