"""From a picture to JPEG XL's compressed stream."""

from ctypes import byref, c_float, c_int64, c_size_t, c_void_p

import numpy as np

from elastica_cli.core.arrays import Array
from elastica_cli.imagefile.bits import to_bits
from elastica_cli.imagefile.codecs.jxl import libjxl
from elastica_cli.imagefile.codecs.jxl.libjxl import Coder, sized
from elastica_cli.imagefile.picture import SRGB_CODES, Metadata, Picture

_NEEDS_ROOM = 2
_EFFORT_OPTION, _KEEP_HIDDEN_COLOUR = 0, 12
# Of 10. At the usual 7, a lossless photograph takes several times as long to save a few percent.
_EFFORT = 3
_PIECE_BYTES = 1 << 20


def write_stream(picture: Picture, quality: int | None, warnings: list[str]) -> bytes:
    """A whole file in boxes."""
    (samples, bits), metadata = to_bits(picture, range(9, 17), warnings), picture.metadata
    shared, lossless = libjxl.library(), quality in (None, 100)
    with libjxl.opened("Encoder") as encoder:
        encoder.do("UseContainer", 1)
        info = _describe(metadata, samples, bits, lossless)
        encoder.do("SetBasicInfo", byref(info))
        if picture.premultiplied:
            alpha = libjxl.ExtraChannel(bits=bits, exponent_bits=info.exponent_bits, premultiplied=True)
            encoder.do("SetExtraChannelInfo", c_size_t(0), byref(alpha))
        _set_colour(encoder, metadata, samples.shape[3] < 3, warnings)
        frames = Coder("Encoder", shared.JxlEncoderFrameSettingsCreate(encoder.handle, None))
        frames.do("FrameSettingsSetOption", _EFFORT_OPTION, c_int64(_EFFORT))
        frames.do("FrameSettingsSetOption", _KEEP_HIDDEN_COLOUR, c_int64(1))
        frames.do("SetFrameBitDepth", byref(libjxl.BitDepth(as_declared=samples.dtype.kind == "u")))
        if lossless:
            frames.do("SetFrameLossless", 1)
        else:
            shared.JxlEncoderDistanceFromQuality.restype = c_float
            frames.do(
                "SetFrameDistance", c_float(shared.JxlEncoderDistanceFromQuality(c_float(quality or 0)))
            )
            if samples.shape[3] in (2, 4):
                frames.do("SetExtraChannelDistance", c_size_t(0), c_float(0))
        durations = metadata.animation.durations if metadata.animation else (0,)
        for page, duration in zip(np.ascontiguousarray(samples), durations, strict=False):
            # A frame that lasts no time would be a layer of the next.
            frames.do("SetFrameHeader", byref(libjxl.FrameHeader(max(round(duration), len(samples) > 1))))
            frames.do("AddImageFrame", byref(libjxl.PixelFormat.of(page)), *sized(page))
        encoder.ask("CloseInput")
        return _drain(encoder)


def _describe(metadata: Metadata, samples: Array, bits: int, lossless: bool) -> libjxl.BasicInfo:
    info = libjxl.BasicInfo()
    libjxl.library().JxlEncoderInitBasicInfo(byref(info))
    pages, info.rows, info.columns, channels = samples.shape
    info.bits, info.exponent_bits = bits, np.finfo(samples.dtype).nexp if samples.dtype.kind == "f" else 0
    info.colour_channels, info.uses_original_profile = 1 if channels < 3 else 3, lossless
    if channels in (2, 4):
        info.extra_channels, info.alpha_bits, info.alpha_exponent_bits = 1, bits, info.exponent_bits
    if pages > 1 and metadata.animation:
        info.have_animation, info.ticks, info.in_seconds, info.plays = 1, 1000, 1, metadata.animation.plays
    return info


def _set_colour(encoder: Coder, metadata: Metadata, grey: bool, warnings: list[str]) -> None:
    codes = metadata.cicp if metadata.cicp and libjxl.ColourEncoding.has(metadata.cicp) else None
    if codes is None and metadata.icc and encoder.ask("SetICCProfile", *sized(metadata.icc)) == 0:
        return
    if codes is None and (metadata.icc or metadata.cicp):
        warnings.append("JPEG XL cannot hold the input's colour space, so it is marked as sRGB.")
    encoder.do("SetColorEncoding", byref(libjxl.ColourEncoding.of(codes or SRGB_CODES, grey)))


def _drain(encoder: Coder) -> bytes:
    pieces, status = [], _NEEDS_ROOM
    while status == _NEEDS_ROOM:
        piece = np.empty(_PIECE_BYTES, np.uint8)
        place, room = c_void_p(piece.ctypes.data), c_size_t(piece.size)
        status = encoder.ask("ProcessOutput", byref(place), byref(room))
        pieces.append(piece[: piece.size - room.value].data)
    if status:
        raise ValueError("JxlEncoderProcessOutput failed")
    return b"".join(pieces)
