"""Keep compiled kernels on the disk.

A file's name is a hash of all that its code depends on, so the code is never stale. Its content has a
checksum, so after a write that failed, was killed or raced with another, the kernel is just compiled again.
"""

import hashlib
import marshal
import os
import re
import zlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from elastica_cli.jit.machine_code import MachineCode

_JIT = Path(__file__).parent
_PACKAGE = _JIT.parent
# `from elastica_cli.MODULE import NAMES` at the top level of a file. Parsing each file would slow the start.
_IMPORT = re.compile(r"\nfrom elastica_cli([\w.]*) import (\([^)]*\)|[\w, ]+)")
# The settings of Numba that change the code that it makes.
_CODE_SETTINGS = (
    "NUMBA_BOUNDSCHECK",
    "NUMBA_CPU_FEATURES",
    "NUMBA_CPU_NAME",
    "NUMBA_ENABLE_AVX",
    "NUMBA_OPT",
)


def file_name(function: Callable[..., Any], types: Hashable) -> str:
    """Return the name of the file for a kernel that is called with these types."""
    source = source_digest(Path(function.__code__.co_filename))
    key = (function.__code__.co_firstlineno, types, source, _compiler_and_processor())
    return f"{function.__name__}-{_digest(repr(key))}.kernel"


def read(name: str) -> MachineCode | None:
    """Return None if the file is missing or damaged."""
    folder = _folder()
    if folder:
        with suppress(OSError, zlib.error):
            return MachineCode(*marshal.loads(zlib.decompress((folder / name).read_bytes())))
    return None


def write(name: str, code: MachineCode) -> None:
    """Keep the code if the disk allows."""
    folder = _folder()
    if folder:
        with suppress(OSError):
            (folder / name).write_bytes(zlib.compress(marshal.dumps(tuple(code))))


def compile_note() -> str:
    """Return what to tell a user who is waiting for the compiler."""
    if _folder():
        return "Compiling kernels for this machine. Later runs load them from a cache."
    return (
        "Compiling kernels, as every run will, since no folder for them is writable. "
        "Name one in NUMBA_CACHE_DIR."
    )


@cache
def _folder() -> Path | None:
    """Return the first that is writable of the user's choice, the package's folder and the user's cache."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    candidates = [Path(chosen, "elastica")] if chosen else []
    candidates += [_JIT / "__pycache__", Path(user_cache, "elastica")]
    for folder in candidates:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


@cache
def _compiler_and_processor() -> tuple[object, ...]:
    compiler = source_digest(_JIT / "compiler" / "kernels.py"), llvmlite.__version__
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    settings = [os.environ.get(name) for name in _CODE_SETTINGS]
    # Of Python, the code knows only the size of an object's header.
    return compiler, processor, settings, object.__basicsize__


@cache
def source_digest(path: Path) -> str:
    """Hash a module's source, and that of all it imports from the package, directly or not."""
    source = path.read_text(encoding="utf-8")
    imported = [source_digest(module) for module in _imported_modules(source)]
    return _digest("".join([source, *imported]))


def _imported_modules(source: str) -> Iterator[Path]:
    """Yield the package's files that `source` imports, as `from a.b import name` or as `from a import b`."""
    for dotted_name, names in _IMPORT.findall("\n" + source):
        parent = _PACKAGE.joinpath(*dotted_name.split("."))
        if parent.is_dir():
            candidates = [parent / f"{name}.py" for name in re.findall(r"\w+", names)]
        else:
            candidates = [parent.with_suffix(".py")]
        yield from filter(Path.is_file, candidates)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
