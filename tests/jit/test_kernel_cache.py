"""The kernel cache, in fresh processes on a small package of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import elastica_cli
from elastica_cli.jit import kernel_cache

CALLEE = """from elastica_cli.jit.decorators import inline
@inline
def factor():
    return {}
"""
CALLER = """from elastica_cli.callee import factor
from elastica_cli.jit.decorators import kernel
@kernel
def scale(x):
    return factor() * x
"""
RUN = """from elastica_cli.jit import clock, kernel_cache
compiled = []
clock.compile_listeners.append(lambda: compiled.append(1))
from elastica_cli.caller import scale
print(scale(7), bool(compiled))
"""
NOTE = "print(kernel_cache.compile_note())"
FULL_DISK = """import errno, pathlib
def fail(*arguments):
    raise OSError(errno.ENOSPC, "No space left on device")
pathlib.Path.write_bytes = fail
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "elastica_cli"
    source = Path(elastica_cli.__file__).parent
    for name in ("jit", "core"):
        shutil.copytree(source / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(source / "errors.py", folder)
    for name, text in (("__init__", ""), ("callee", CALLEE.format(2)), ("caller", CALLER)):
        (folder / f"{name}.py").write_text(text)
    return folder


def run(code, folder, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, cwd=folder, env=environment | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def cached(package):
    entries = list((package / "jit" / "__pycache__").glob("*.kernel"))
    assert entries
    return entries


def test_the_cache_is_reused_notices_a_callee_and_survives_damage(package):
    assert [run(RUN, package.parent) for _ in range(2)] == ["14 True", "14 False"]
    (package / "callee.py").write_text(CALLEE.format(3))
    assert run(RUN, package.parent) == "21 True"
    for entry in cached(package):
        entry.write_bytes(entry.read_bytes()[:40])
    assert run(RUN, package.parent) == "21 True"


def test_a_failed_write_does_not_bring_back_the_code_of_an_older_source(package):
    assert run(RUN, package.parent) == "14 True"
    (package / "callee.py").write_text(CALLEE.format(3))
    assert run(FULL_DISK + RUN, package.parent) == "21 True"
    assert run(RUN, package.parent) == "21 True"
    assert run(RUN, package.parent) == "21 False"


def test_other_types_another_compiler_and_other_settings_compile_again(package):
    assert run(RUN, package.parent) == "14 True"
    assert run(RUN.replace("scale(7)", "scale(0.25)"), package.parent) == "0.5 True"
    assert run(RUN, package.parent, NUMBA_CPU_NAME="generic") == "14 True"
    with (package / "jit" / "compiler" / "lanes.py").open("a") as source:
        source.write("# A change.\n")
    assert run(RUN, package.parent) == "14 True"


def test_a_chosen_folder_serves_a_copy_of_the_package_in_another_place(package, tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("kernels") / "new")
    assert run(RUN, package.parent, NUMBA_CACHE_DIR=folder) == "14 True"
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    package.rename(elsewhere / package.name)
    assert run(RUN, elsewhere, NUMBA_CACHE_DIR=folder) == "14 False"


def test_a_kernel_that_needs_a_function_of_numbas_still_loads(package):
    (package / "caller.py").write_text(CALLER.replace("factor() * x", "round(abs((x * 1j) ** 0.5))"))
    code = RUN + "import sys; print('numba' in sys.modules)"
    assert [run(code, package.parent).split() for _ in range(2)][1] == ["3", "False", "True"]


@pytest.mark.parametrize(
    "statement",
    [
        "from elastica_cli.folder.callee import factor",
        "from elastica_cli.folder import callee",
        "from elastica_cli.folder import (\n    other,\n    callee as renamed,\n)",
    ],
)
def test_the_digest_follows_each_form_of_import(statement, tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_PACKAGE", tmp_path)
    monkeypatch.setattr(kernel_cache, "source_digest", kernel_cache.source_digest.__wrapped__)
    caller = tmp_path / "caller.py"
    caller.write_text(statement)
    callee = tmp_path / "folder" / "callee.py"
    callee.parent.mkdir()
    callee.write_text("factor = 2")
    before = kernel_cache.source_digest(caller)
    callee.write_text("factor = 3")
    assert kernel_cache.source_digest(caller) != before


def test_it_runs_with_no_writable_folder(package):
    blocked = package / "jit" / "__pycache__"
    blocked.write_text("A file, so that not even root can make a folder here.")
    printed = run(RUN + NOTE, package.parent, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert printed.startswith("14 True\nCompiling kernels, as every run will, since no folder")


def test_a_disabled_compiler_is_explained(desk, processes):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": "kernels"}
    done = processes.finish(processes.elastica("denoise", desk.save("a.png"), env=environment))
    (message,) = done.err.splitlines()
    assert done.status == 2
    assert "NUMBA_DISABLE_JIT is set" in message


def test_a_second_process_does_not_even_import_numba_for_any_task(tmp_path):
    code = """
import sys, numpy as np, elastica_cli as elastica
image = np.random.default_rng(0).random((24, 24))
for method in ("auto", "dg-parallel", "dgt", "ralm"):
    elastica.denoise(image, method=method, max_iter=2)
elastica.inpaint(image, image > 0.5), elastica.deblur(image, "box:3")
print("numba" in sys.modules)
"""
    cache = {name: value for name, value in os.environ.items() if name == "NUMBA_CACHE_DIR"}
    assert [run(code, tmp_path, **cache) for _ in range(2)][1] == "False"
