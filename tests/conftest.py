import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the command does. Its idle threads slow the kernels.

import numpy as np
import psutil
import pytest
import tifffile
from PIL import Image

from elastica_cli.cli.main import run

# Only a test that has already failed waits this long. A cold kernel cache must fit in it.
PATIENCE = 180


def refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


@dataclass
class Done:
    status: int
    data: bytes
    err: str

    @property
    def out(self):
        return self.data.decode()

    @property
    def records(self):
        return [json.loads(line, parse_constant=refuse_constant) for line in self.out.splitlines()]

    @property
    def record(self):
        (only,) = self.records
        return only


@pytest.fixture
def elastica(tmp_path, monkeypatch, capsysbinary):
    """Runs the command in this process, in an empty folder: `elastica("denoise", path).status`."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        capsysbinary.readouterr()
        status = run([str(argument) for argument in arguments])
        out, err = capsysbinary.readouterr()
        # Whether a kernel is in the cache depends on which tests ran before.
        lines = [line for line in err.decode().splitlines(True) if "Compiling kernels" not in line]
        return Done(status, out, "".join(lines))

    return command


class Desk:
    """Tiny pictures in the working folder."""

    shape = (32, 40)

    def clean(self, channels=0):
        rows, columns = np.indices(self.shape)
        grey = np.uint8(70 + columns + 80 * ((rows - 16) ** 2 + (columns - 20) ** 2 < 100))
        return np.dstack([grey - 15 * k for k in range(channels)]) if channels else grey

    def noisy(self, channels=0, seed=0, sigma=15):
        clean = self.clean(channels)
        return np.uint8(np.clip(clean + np.random.default_rng(seed).normal(0, sigma, clean.shape), 0, 255))

    def holes(self, top=12):
        holes = np.zeros(self.shape, bool)
        holes[top : top + 4, 8:30] = True
        return holes

    def save(self, name, pixels=None, **keywords):
        """A TIFF's first axis is its pages. Booleans become black and white."""
        pixels = self.noisy(**keywords) if pixels is None else np.asarray(pixels)
        pixels = np.uint8(pixels) * 255 if pixels.dtype == bool else pixels
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        if name.endswith(".tif"):
            tifffile.imwrite(name, pixels, photometric="minisblack")
        else:
            Image.fromarray(pixels).save(name)
        return name

    def load(self, name):
        if str(name).endswith(".tif"):
            return tifffile.imread(name)
        with Image.open(name) as image:
            return np.array(image)

    def files(self, folder="."):
        """Every file under a folder, hidden ones too."""
        return sorted(
            path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file()
        )


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Desk()


class Processes:
    """Real processes, each in its own group as a shell would start it. None outlives the test."""

    def __init__(self):
        self.started = []

    def python(self, *arguments, **keywords):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = subprocess.Popen([sys.executable, *arguments], start_new_session=True, **pipes | keywords)
        self.started.append(process)
        return process

    def elastica(self, *arguments, **keywords):
        return self.python("-m", "elastica_cli", *arguments, **keywords)

    def finish(self, process, data=None):
        out, err = process.communicate(data, timeout=PATIENCE)
        return Done(process.returncode, out, err.decode())

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return value

    def writer_to(self, pipe):
        """A descriptor of a named pipe, once some process has begun to read it."""

        def opened():
            with suppress(OSError):
                return os.open(pipe, os.O_WRONLY | os.O_NONBLOCK)

        return self.until(opened)

    def kill_reader(self, pipe, candidates, replacement):
        """Kill the process that opens a named pipe, once a real file has taken the pipe's place."""

        def reader():
            for process in candidates():
                for link in Path(f"/proc/{process.pid}/fd").iterdir():
                    with suppress(OSError):
                        if link.samefile(pipe):
                            return process

        descriptor = self.writer_to(pipe)
        victim = self.until(reader)
        os.replace(replacement, pipe)
        victim.kill()
        os.close(descriptor)

    def close(self):
        for process in self.started:
            if process.poll() is None:
                for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            with process:
                pass


@pytest.fixture
def processes():
    if sys.platform != "linux":
        pytest.skip("uses signals, named pipes and /proc")
    started = Processes()
    yield started
    started.close()
