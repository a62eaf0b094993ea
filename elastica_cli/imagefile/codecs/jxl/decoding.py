"""From JPEG XL's compressed stream to the pixels, their colour space and an animation's timing."""

from collections.abc import Iterator
from ctypes import byref, c_size_t
from dataclasses import replace

import numpy as np

from elastica_cli.imagefile.channels import from_premultiplied
from elastica_cli.imagefile.checks import check_size, require
from elastica_cli.imagefile.codecs.jxl import libjxl
from elastica_cli.imagefile.codecs.jxl.libjxl import Coder, sized
from elastica_cli.imagefile.picture import SRGB_CODES, Animation, Metadata, Picture, split_alpha

_ERROR, _NEEDS_INPUT, _NEEDS_BUFFER = 1, 2, 5
_BASIC_INFO, _COLOUR, _FRAME, _PIXELS = 0x40, 0x100, 0x400, 0x1000
_OF_FILE, _OF_PIXELS = 0, 1


def read_stream(data: bytes, max_pixels: int) -> Picture:
    info, durations = _read_headers(data, max_pixels)
    bits = (info.bits,) * info.colour_channels + (info.alpha_bits,) * bool(info.alpha_bits)
    dtype: np.dtype
    if info.exponent_bits or max(bits) > 16:
        dtype = np.dtype("f2" if info.exponent_bits and max(bits) <= 16 else "f4")
    else:  # libjxl spreads fewer bits over the whole type.
        dtype = np.dtype("u1" if max(bits) <= 8 else "u2")
    samples = np.empty((len(durations), info.rows, info.columns, len(bits)), dtype)
    pages = iter(samples)
    with libjxl.opened("Decoder") as decoder:
        decoder.do("SetCms", libjxl.ColourManager.from_address(libjxl.library().JxlGetDefaultCms()))
        for event in _events(decoder, data, _COLOUR | _PIXELS):
            if event == _COLOUR:
                metadata = _read_colour(decoder, info)
            elif event == _NEEDS_BUFFER:
                page = next(pages)
                decoder.do("SetImageOutBuffer", byref(libjxl.PixelFormat.of(page)), *sized(page))
    require(next(pages, None) is None, "frames are missing")
    if len(durations) > 1:
        tick = 1000 * info.in_seconds / max(info.ticks, 1)
        metadata = replace(
            metadata, animation=Animation(tuple(tick * each for each in durations), info.plays)
        )
    if dtype.kind == "u" and min(bits) < 8 * dtype.itemsize:
        metadata = replace(metadata, significant_bits=bits)
    losses = ["extra channels"] * (info.extra_channels > bool(info.alpha_bits))
    picture = Picture(*split_alpha(samples), losses=losses, metadata=metadata)
    return from_premultiplied(picture) if info.alpha_bits and info.alpha_premultiplied else picture


def _read_headers(data: bytes, max_pixels: int) -> tuple[libjxl.BasicInfo, list[int]]:
    """The description of the upright picture, and each frame's ticks. No pixel is decoded."""
    info, frame, durations = libjxl.BasicInfo(), libjxl.FrameHeader(), []
    with libjxl.opened("Decoder") as decoder:
        for event in _events(decoder, data, _BASIC_INFO | _FRAME):
            if event == _BASIC_INFO:
                decoder.do("GetBasicInfo", byref(info))
            else:
                decoder.do("GetFrameHeader", byref(frame))
                durations.append(frame.duration)
            channels = info.colour_channels + info.extra_channels
            check_size(max(len(durations), 1), info.rows, info.columns, max_pixels, channels)
    return info, durations


def _events(decoder: Coder, data: bytes, wanted: int) -> Iterator[int]:
    decoder.do("SubscribeEvents", wanted)
    decoder.do("SetInput", *sized(data))
    while event := decoder.ask("ProcessInput"):
        require(event != _NEEDS_INPUT)
        require(event != _ERROR, "its data cannot be decoded")
        yield event


def _read_colour(decoder: Coder, info: libjxl.BasicInfo) -> Metadata:
    """A file names its colour space by numbers or by a profile. For the numbers, libjxl makes a profile."""
    encoding = libjxl.ColourEncoding()
    if decoder.ask("GetColorAsEncodedProfile", _OF_FILE, byref(encoding)) == 0:
        codes = encoding.codes()
        if codes == SRGB_CODES:
            return Metadata()
        return Metadata(icc=_profile(decoder, _OF_PIXELS), cicp=codes)
    profile = _profile(decoder, _OF_FILE)
    # A lossy file would otherwise come out in linear light, where 8 bits are too few for the shadows.
    if info.uses_original_profile or decoder.ask("SetOutputColorProfile", None, *sized(profile)) == 0:
        return Metadata(icc=profile)
    return Metadata(icc=_profile(decoder, _OF_PIXELS))


def _profile(decoder: Coder, target: int) -> bytes:
    size = c_size_t()
    decoder.do("GetICCProfileSize", target, byref(size))
    profile = np.empty(size.value, np.uint8)
    decoder.do("GetColorAsICCProfile", target, *sized(profile))
    return profile.tobytes()
