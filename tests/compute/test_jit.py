"""The kernel cache, in fresh processes on a small package of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import elastica_cli

CALLEE = """from elastica_cli.compute.jit import inline
@inline
def factor():
    return {}
"""
CALLER = """from elastica_cli.callee import factor
from elastica_cli.compute.jit import kernel
@kernel
def scale(x):
    return factor() * x
"""
RUN = """from elastica_cli import jit
compiled = []
jit.compile_listeners.append(lambda: compiled.append(1))
from elastica_cli.caller import scale
print(scale(7), bool(compiled))
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "elastica_cli"
    source = Path(elastica_cli.__file__).with_name("compute")
    shutil.copytree(source, folder / "compute", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in (("__init__", ""), ("callee", CALLEE.format(2)), ("caller", CALLER)):
        (folder / f"{name}.py").write_text(text)
    return folder


def run(code, folder, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, cwd=folder, env=environment | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_cache_is_reused_notices_a_callee_and_survives_damage(package):
    assert [run(RUN, package.parent) for _ in range(2)] == ["14 True", "14 False"]
    (package / "callee.py").write_text(CALLEE.format(3))
    assert run(RUN, package.parent) == "21 True"
    for entry in (package / "__pycache__").glob("*.nb?"):
        entry.write_bytes(entry.read_bytes()[:40])
    assert run(RUN, package.parent) == "21 True"


def test_it_runs_with_no_writable_folder(package):
    blocked = package / "__pycache__"
    blocked.write_text("A file, so that not even root can make a folder here.")
    assert run(RUN, package.parent, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == "14 True"


def test_a_second_process_compiles_nothing_for_any_task(tmp_path):
    code = """
import numpy as np, elastica_cli as elastica
from elastica_cli.compute import jit
compiled = []
jit.compile_listeners.append(lambda: compiled.append(1))
image = np.random.default_rng(0).random((24, 24))
for method in ("auto", "dg-parallel", "dgt", "ralm"):
    elastica.denoise(image, method=method, max_iter=2)
elastica.inpaint(image, image > 0.5), elastica.deblur(image, "box:3")
print(bool(compiled))
"""
    cache = {name: value for name, value in os.environ.items() if name == "NUMBA_CACHE_DIR"}
    assert [run(code, tmp_path, **cache) for _ in range(2)][1] == "False"
