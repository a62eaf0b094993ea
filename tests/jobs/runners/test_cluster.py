import json
import os
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from elastica_cli.jobs.runners import cluster

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def test_a_real_cluster(elastica, desk, processes, monkeypatch):
    distributed = pytest.importorskip("distributed")

    def dask(*arguments):
        # In another folder, as on another machine.
        silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return processes.python("-m", "dask", *arguments, *LOOPBACK, cwd="dask", **silent)

    def published():
        with suppress(OSError, ValueError):
            return json.loads(Path("dask/scheduler.json").read_text())["address"]

    os.mkdir("dask")
    scheduler = dask("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
    names = [desk.save(f"{seed}.png", seed=seed) for seed in range(8)]
    arguments = "inpaint", *names, "--mask", desk.save("mask.png", desk.holes())
    elastica(*arguments, "-o", "here")
    address = processes.until(published)

    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.1)
    done = elastica(*arguments, "-o", "there", "--scheduler", address)
    assert done.status == 1
    assert f"no workers. Start one with 'dask worker {address}'" in done.err

    own = "--nthreads", "1", "--no-nanny", "--local-directory", "."
    workers = [dask("worker", address, *own) for _ in range(2)]
    with distributed.Client(address, set_as_default=False) as client:
        processes.until(lambda: len(client.nthreads()) == 2)
    os.rename("2.png", "real")
    os.mkfifo("2.png")
    Path("bad.png").write_text("damaged")
    command = processes.elastica(*arguments, "bad.png", "-o", "there", "--scheduler", address, "--json")
    processes.kill_reader("2.png", lambda: workers, "real")
    done = processes.finish(command)
    assert (done.status, [record["status"] for record in done.records]) == (1, ["ok"] * 8 + ["failed"])
    assert done.records[-1]["error"].startswith("bad.png: not an image")
    assert "Traceback" not in done.err
    for name in names:
        assert np.array_equal(desk.load(f"here/{name}"), desk.load(f"there/{name}"))

    os.mkfifo("endless.png")
    command = processes.elastica("denoise", "endless.png", "--scheduler", address, "--json")
    with open(processes.writer_to("endless.png"), "wb"):
        scheduler.kill()
        done = processes.finish(command)
    (message,) = done.err.splitlines()
    assert (done.status, done.record["status"]) == (1, "failed")
    assert "the scheduler has gone" in message


def test_an_unreachable_scheduler_gets_the_remedy(elastica, desk, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:  # Bound but not listening, so that nothing else can have the port.
        closed.bind(("127.0.0.1", 0))
        done = elastica("denoise", desk.save("a.png"), "--scheduler", f"127.0.0.1:{closed.getsockname()[1]}")
    (message,) = done.err.splitlines()
    assert done.status == 1
    assert "'dask scheduler'" in message


@pytest.mark.parametrize(("address", "words"), [("127.0.0.1:1", "elastica-cli[cluster]"), ("", "HOST:PORT")])
def test_a_missing_extra_or_port_gets_the_remedy(elastica, desk, monkeypatch, address, words):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = elastica("denoise", desk.save("a.png"), "--scheduler", address)
    assert done.status == 2
    assert words in done.err
