import subprocess

import numpy as np
import pictures
import pytest

import elastica_cli
from elastica_cli.batch import compile_ahead
from elastica_cli.batch.job import Job
from elastica_cli.jit import clock, decorators, threads
from elastica_cli.jit.machine_code import flatten

BLURRED, FRAME = pictures.blurred(pictures.grey(100))
RUNS = {
    "denoise": lambda: elastica_cli.denoise(pictures.noisy(FRAME)),
    "inpaint": lambda: [
        elastica_cli.inpaint(FRAME, pictures.scattered(FRAME.shape, 0.5)),
        elastica_cli.inpaint(FRAME, np.pad(np.ones((24, 24), bool), 36), fill="texture"),
    ],
    "deblur": lambda: elastica_cli.deblur(pictures.noisy(BLURRED, 0.01), pictures.LOPSIDED),
}


@pytest.mark.parametrize("task", RUNS)
def test_it_compiles_only_what_the_task_uses(monkeypatch, task):
    calls = set()
    call = decorators._Kernel.__call__

    def record(kernel, *arguments):
        calls.add((kernel, flatten(arguments, [])))
        return call(kernel, *arguments)

    monkeypatch.setattr(decorators._Kernel, "__call__", record)
    compile_ahead.run_last_stages(task)
    ahead = calls.copy()
    calls.clear()
    RUNS[task]()
    assert ahead
    assert ahead <= calls


@pytest.mark.parametrize(
    ("values", "thread_count", "compilations", "processes"),
    [({}, None, 3, 1), ({}, None, 0, 0), ({}, 1, 3, 0), ({"method": "halm"}, None, 3, 0)],
)
def test_one_process_starts_if_it_can_help_and_ends_with_the_run(
    monkeypatch, values, thread_count, compilations, processes
):
    started = []
    popen = subprocess.Popen

    def start(*arguments, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(threads, "cores", lambda: 2)
    monkeypatch.setattr(compile_ahead.quota, "memory", lambda: None)
    with compile_ahead.compiling_ahead(Job.of("denoise", values).settings, thread_count):
        for _ in range(compilations):
            clock.announce_compiling()
    assert len(started) == processes
    assert all(process.returncode is not None for process in started)
    assert not clock.compile_listeners
