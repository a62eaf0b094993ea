"""Call the libjxl that imagecodecs ships.

imagecodecs's own functions hide a file's size, depth, profile and premultiplied alpha, and they label every
16-bit picture as linear light. The structures here are those of libjxl's C interface since 0.10.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import Structure, c_double, c_float, c_size_t, c_uint32, c_void_p
from functools import cache
from typing import Any

import numpy as np
from imagecodecs import _jpegxl

from elastica_cli.compute import threads
from elastica_cli.errors import InputError

_TYPES = {"float32": 0, "uint8": 2, "uint16": 3, "float16": 5}
# libjxl's primaries by CICP's numbers, and the curves for which both have the same number.
_PRIMARIES, _CURVES, _D65 = {1: 1, 9: 9, 12: 11}, (1, 8, 13, 16, 17, 18), 1
_RETURN_POINTERS = (
    "JxlDecoderCreate JxlEncoderCreate JxlEncoderFrameSettingsCreate JxlThreadParallelRunnerCreate "
    "JxlGetDefaultCms"
)


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class BasicInfo(Structure):
    _fields_ = (
        *_fields(c_uint32, "have_container columns rows bits exponent_bits"),
        *_fields(c_float, "intensity_target min_nits"),
        *_fields(c_uint32, "relative_to_max_display linear_below uses_original_profile have_preview"),
        *_fields(c_uint32, "have_animation orientation colour_channels extra_channels"),
        *_fields(c_uint32, "alpha_bits alpha_exponent_bits alpha_premultiplied preview_columns preview_rows"),
        *_fields(c_uint32, "ticks in_seconds plays"),
        ("unused", c_uint32 * 28),
    )


class ExtraChannel(Structure):
    _fields_ = (
        *_fields(c_uint32, "type bits exponent_bits shift name_length premultiplied"),
        ("unused", c_uint32 * 5),
    )


class FrameHeader(Structure):
    _fields_ = (("duration", c_uint32), ("unused", c_uint32 * 13))


class ColourEncoding(Structure):
    _fields_ = (
        *_fields(c_uint32, "space white_point"),
        ("white_xy", c_double * 2),
        ("primaries", c_uint32),
        ("primaries_xy", c_double * 6),
        ("transfer", c_uint32),
        ("gamma", c_double),
        ("intent", c_uint32),
    )

    @staticmethod
    def has(codes: tuple[int, int]) -> bool:
        return codes[0] in _PRIMARIES and codes[1] in _CURVES

    @classmethod
    def of(cls, codes: tuple[int, int], grey: bool) -> "ColourEncoding":
        primaries, transfer = codes
        return cls(space=grey, white_point=_D65, primaries=_PRIMARIES[primaries], transfer=transfer, intent=1)

    def codes(self) -> tuple[int, int] | None:
        """CICP's numbers, if it has some for this colour space."""
        primaries = 1 if self.space else {own: code for code, own in _PRIMARIES.items()}.get(self.primaries)
        return (
            (primaries, self.transfer)
            if primaries and self.white_point == _D65 and self.transfer in _CURVES
            else None
        )


class BitDepth(Structure):
    _fields_ = (("as_declared", c_uint32), ("unused", c_uint32 * 2))


class ColourManager(Structure):
    _fields_ = (("functions", c_void_p * 8),)


class PixelFormat(Structure):
    _fields_ = (*_fields(c_uint32, "channels type endianness"), ("align", c_size_t))

    @classmethod
    def of(cls, page: np.ndarray) -> "PixelFormat":
        return cls(page.shape[2], _TYPES[page.dtype.name])


@cache
def library() -> Any:
    shared = ctypes.CDLL(_jpegxl.__file__)
    try:
        for name in _RETURN_POINTERS.split():
            getattr(shared, name).restype = c_void_p
    except AttributeError:
        raise InputError(
            "JPEG XL needs a shared libjxl, which this build of imagecodecs lacks. Use PNG or TIFF."
        ) from None
    return shared


class Coder:
    """A decoder or an encoder. `coder.ask("GetBasicInfo", ...)` is JxlDecoderGetBasicInfo(coder, ...)."""

    def __init__(self, kind: str, handle: int) -> None:
        self._kind, self.handle = kind, c_void_p(handle)

    def ask(self, name: str, *arguments: Any) -> int:
        """The status, which is 0 for success."""
        return getattr(library(), f"Jxl{self._kind}{name}")(self.handle, *arguments)

    def do(self, name: str, *arguments: Any) -> None:
        if self.ask(name, *arguments):
            raise ValueError(f"Jxl{self._kind}{name} failed")


@contextmanager
def opened(kind: str) -> Iterator[Coder]:
    """A "Decoder" or an "Encoder", on the chosen number of threads."""
    shared = library()
    coder = Coder(kind, getattr(shared, f"Jxl{kind}Create")(None))
    runner = c_void_p(shared.JxlThreadParallelRunnerCreate(None, c_size_t(threads.count())))
    try:
        coder.do("SetParallelRunner", shared.JxlThreadParallelRunner, runner)
        yield coder
    finally:
        coder.ask("Destroy")
        shared.JxlThreadParallelRunnerDestroy(runner)


def sized(buffer: bytes | np.ndarray) -> tuple[Any, c_size_t]:
    """A pointer and a length. The caller keeps the buffer alive."""
    if isinstance(buffer, bytes):
        return buffer, c_size_t(len(buffer))
    return c_void_p(buffer.ctypes.data), c_size_t(buffer.nbytes)
