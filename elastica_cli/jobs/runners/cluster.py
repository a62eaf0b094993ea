"""Run jobs on a Dask cluster. Only names and settings travel, so the workers must see the files."""

import logging
import os
import re
import time
from collections.abc import Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import metadata
from itertools import islice
from typing import Any

from elastica_cli.errors import ElasticaError, SettingError
from elastica_cli.jobs.failure import Failure
from elastica_cli.jobs.filejob import STREAM, FileJob, Outcome
from elastica_cli.jobs.instructions import names_file
from elastica_cli.jobs.restoring import run

# Seconds to wait for the scheduler, for a first worker, and for any worker after all have gone.
CONNECT_SECONDS, WORKER_SECONDS, RETURN_SECONDS = 3.0, 5.0, 60.0
_POLL_SECONDS = 1.0
# Jobs handed over for each thread of the cluster. Handing over all would take memory for each file.
_QUEUED = 3
_DISTRIBUTION = "elastica-cli"


def run_on_cluster(
    jobs: Mapping[int, FileJob], address: str, threads: int
) -> Generator[tuple[int, Outcome], None, None]:
    """Each job's key and outcome, as they end. Dask gives the job of a dead worker to another."""
    with _connected(address) as client:
        from distributed import wait

        waiting, running = iter(jobs), dict[Any, int]()
        slots, asked, staffed = 0, 0.0, time.monotonic()
        while True:
            if not slots or time.monotonic() - asked > _POLL_SECONDS:
                slots, asked = _slots(client, address), time.monotonic()
                staffed = asked if slots else staffed
                if asked - staffed > RETURN_SECONDS:
                    raise ElasticaError(
                        f"{address}: all workers have gone. Start some, and add --skip-existing."
                    )
            for key in islice(waiting, max(_QUEUED * max(slots, 1) - len(running), 0)):
                running[client.submit(run, _absolute(jobs[key]), threads, pure=False)] = key
            if not running:
                return
            with suppress(Exception):  # Time is up, or a job was lost, which `_outcome` reports.
                wait(list(running), timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                if outcome := _outcome(future, jobs[running[future]], client, address):
                    yield running.pop(future), outcome


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    if not re.fullmatch(r"(\w+://)?\S+:\d+/?", address):
        raise SettingError(f"--scheduler takes HOST:PORT, as 'dask scheduler' prints it, not '{address}'.")
    try:
        import distributed
    except ImportError:
        raise SettingError(
            f"--scheduler needs Dask. Install the extra: pip install '{_DISTRIBUTION}[cluster]'."
        ) from None
    # Dask logs a traceback for each fault that it also raises.
    silenced = logging.root.manager.disable
    logging.disable()
    client = None
    try:
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise ElasticaError(
                f"{address}: no Dask scheduler answers. Check the address, or run 'dask scheduler'."
            ) from error
        _check_workers(client, address)
        with client.as_current():
            yield client
    finally:
        if client is not None:
            with suppress(Exception):
                client.close(timeout=CONNECT_SECONDS)  # This withdraws the jobs that have not started.
        logging.disable(silenced)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise ElasticaError(
            f"{address}: the scheduler has no workers. Start one with 'dask worker {address}'."
        ) from None
    ours = metadata.version(_DISTRIBUTION)
    for worker, theirs in client.run(metadata.version, _DISTRIBUTION, on_error="return").items():
        # A worker that has just died answers with an error of the connection.
        if theirs != ours and isinstance(theirs, str | ImportError):
            raise ElasticaError(f"{worker}: this worker lacks {_DISTRIBUTION} {ours}. Install it there.")


def _slots(client: Any, address: str) -> int:
    try:
        if client.status != "running":
            raise ConnectionError(client.status)
        return sum(client.nthreads().values())
    except Exception as error:
        raise ElasticaError(
            f"{address}: the scheduler has gone. Start it again, and add --skip-existing."
        ) from error


def _outcome(future: Any, job: FileJob, client: Any, address: str) -> Outcome | None:
    """None if the result went with its worker, so that the job runs again."""
    from distributed import KilledWorker

    try:
        outcome = future.result(timeout=_POLL_SECONDS)
    except TimeoutError:
        return None
    except KilledWorker:
        failure = Failure("Every worker that tried it died. If memory ran out, raise their --memory-limit.")
    except Exception as error:
        _slots(client, address)
        failure = Failure.of(error)
    else:
        if outcome.failure is None:
            return outcome
        message = outcome.failure.message.removeprefix(f"{_absolute(job).name}: ")
        if "no such file" in message:
            message += " Workers must see the files under the same paths."
        failure = replace(outcome.failure, message=message)
    return Outcome.failed(job.name, failure)


def _absolute(job: FileJob) -> FileJob:
    """The job for a worker that has another working folder."""

    def absolute(path: str | None) -> Any:
        return path if path is None or path == STREAM else os.path.join(os.getcwd(), path)

    sources = {key: getattr(job.files, key) for key in ("mask", "psf", "start")}
    files = replace(
        job.files, **{key: absolute(path) for key, path in sources.items() if names_file(key, path)}
    )
    paths = {key: absolute(getattr(job, key)) for key in ("input", "output", "reference", "log", "plot")}
    return replace(job, files=files, **paths)
