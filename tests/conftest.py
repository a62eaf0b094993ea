import json
from dataclasses import dataclass

import pytest

from elastica_cli.cli.main import run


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
