"""Run jobs in worker processes on this machine.

Each worker has its own pipe and one job at a time, so a death is traced to one file. The standard
pools and loky's cannot tell which, and fail every job that is waiting. Their workers also outlive a
command that is killed.
"""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from elastica_cli.batch import startup
from elastica_cli.batch.failure import Failure
from elastica_cli.batch.job import Ending, Job
from elastica_cli.io.atomic import partial_path

# What a worker sends when it begins to compile a kernel. Its only other message is how a job ended.
_COMPILING = "compiling"
# How long to wait for the exit status of a worker whose pipe has closed.
_EXIT_SECONDS = 1


def run_on_workers(
    jobs: Mapping[int, Job], thread_counts: Sequence[int], on_compile: Callable[[], None]
) -> Generator[tuple[int, Ending], None, None]:
    """Yield each job's key and how it ended, as they end. No worker outlives the generator.

    `thread_counts` has the number of threads of each worker. A job whose worker dies is tried once more.
    """
    waiting = deque(jobs)
    retried: set[int] = set()
    unused_thread_counts = list(thread_counts)
    workers: dict[Any, _Worker] = {}  # By their pipes.

    def give_next_job(worker: _Worker) -> None:
        key = waiting.popleft()
        worker.give(key, jobs[key])

    def retire(worker: _Worker) -> None:
        worker.stop()
        del workers[worker.pipe]
        unused_thread_counts.append(worker.threads)

    try:
        while waiting or workers:
            while waiting and unused_thread_counts:
                with _interrupts_blocked():
                    worker = _Worker(unused_thread_counts.pop())
                    workers[worker.pipe] = worker
                give_next_job(worker)

            for pipe in wait(list(workers)):
                worker = workers[pipe]
                key = worker.key
                message = worker.receive()
                if isinstance(message, str):
                    on_compile()
                elif message is not None:
                    if waiting:
                        give_next_job(worker)
                    else:
                        retire(worker)
                    yield key, message
                elif key in retried:
                    retire(worker)
                    yield key, worker.cause_of_death().about(jobs[key].name)
                else:
                    # The file may be innocent: the system kills any process when memory runs out.
                    retire(worker)
                    retried.add(key)
                    waiting.append(key)
    finally:
        for worker in workers.values():
            worker.stop()


class _Worker:
    """The command's handle on one worker process."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        # The key of its latest job, and that job for as long as it is unfinished.
        self.key = -1
        self._unfinished: Job | None = None

        context = multiprocessing.get_context("spawn")  # Forking a process that has threads is not safe.
        self.pipe, worker_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(worker_end, threads), daemon=True)
        self._process.start()
        worker_end.close()

    def give(self, key: int, job: Job) -> None:
        """Send it a job."""
        self.key = key
        self._unfinished = job
        with suppress(OSError):  # If it is dead, `receive` says so.
            self.pipe.send(job)

    def receive(self) -> "Ending | str | None":
        """Return its next message, or None if it has died."""
        try:
            message = self.pipe.recv()
        except (EOFError, OSError):
            self._process.join(_EXIT_SECONDS)
            return None
        if message != _COMPILING:
            self._unfinished = None
        return message

    def stop(self) -> None:
        """Kill it, and remove any file that it had half written."""
        self._process.kill()
        self._process.join()
        self.pipe.close()
        if self._unfinished is None:
            return
        for target in self._unfinished.targets:
            with suppress(OSError):
                partial_path(Path(os.path.realpath(target))).unlink()

    def cause_of_death(self) -> Failure:
        """Describe the failure of a job that has now cost two workers."""
        status = self._process.exitcode or 0
        cause = f"signal {-status}" if status < 0 else f"exit status {status}"
        return Failure(f"Its worker died twice ({cause}). If memory ran out, try it with --jobs 1.")


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Block Ctrl-C, so that a worker started inside never gets it, not even while Python loads."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows.
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would unblock the signal.
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)


def _serve(pipe: Connection, threads: int) -> None:
    """Be a worker: run the jobs that come through the pipe, until the command closes it or ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    startup.tune_process()
    with startup.importing():
        from elastica_cli.batch.restoring import run
        from elastica_cli.jit import clock

    # Kernels compile under one lock, so no two threads send at once.
    clock.compile_listeners.append(lambda: pipe.send(_COMPILING))
    with suppress(EOFError, OSError):
        while True:
            pipe.send(run(pipe.recv(), threads))
            startup.tidy()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
