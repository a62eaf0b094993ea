"""The boxes of a JP2 file: colour space, the meaning of the bands, resolution, and map coordinates."""

import math
import struct
from dataclasses import dataclass, field
from fractions import Fraction

from elastica_cli.imagefile.checks import require
from elastica_cli.imagefile.codecs import boxes
from elastica_cli.imagefile.picture import Metadata, Picture, Resolution

CMYK, _SRGB, _GREY = 12, 16, 17
_COLOUR, _ALPHA, _PREMULTIPLIED, _UNSPECIFIED = 0, 1, 2, 0xFFFF
_START = [(b"jP  ", b"\r\n\x87\n"), (b"ftyp", b"jp2 \0\0\0\0jp2 ")]
# The first 16 bytes of a "uuid" box, by the field of `Metadata` that it holds.
_LABELS = {
    "exif": b"JpgTiffExif->JP2",
    "xmp": bytes.fromhex("be7acfcb97a942e89c71999491e3afac"),
    "iptc": bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38"),
}
# Boxes that say nothing on how the pixels are stored, such as GeoJP2's and GML's coordinates.
_DESCRIPTIVE = (b"uuid", b"xml ", b"asoc", b"uinf", b"jp2i")


@dataclass(frozen=True)
class Header:
    stream: bytes
    # The file without its profile, through which OpenJPEG would convert the pixels to 8-bit sRGB.
    decodable: bytes | None = None
    space: int | None = None
    # What each band is, if the file says.
    kinds: tuple[int, ...] = ()
    metadata: Metadata = field(default_factory=Metadata)
    losses: list[str] = field(default_factory=list)

    def has_alpha(self, bands: int) -> bool:
        if self.kinds:
            return bands > 1 and self.kinds[-1] in (_ALPHA, _PREMULTIPLIED)
        return bands in {None: (2, 4), _GREY: (2,), _SRGB: (4,)}.get(self.space, ())


def read(data: bytes) -> Header:
    outer = boxes.split(data)
    streams = [content for kind, content in outer if kind == b"jp2c"]
    require(streams and b"jp2h" in dict(outer))
    inner = dict(reversed(boxes.split(dict(outer)[b"jp2h"])))
    colour = inner.get(b"colr", b"\1")
    icc = colour[3:] if colour[0] in (2, 3) else None
    space = {b"GRAY": _GREY, b"CMYK": CMYK}.get(icc[16:20], _SRGB) if icc else int.from_bytes(colour[3:7])
    decodable = None
    if icc or space == CMYK:
        plain = inner | {b"colr": _enumerated(_SRGB if space == _SRGB else _GREY)}
        ordered = sorted(plain.items(), key=lambda box: (box[0] != b"ihdr", box[0] == b"cmap"))
        decodable = boxes.join([*_START, (b"jp2h", boxes.join(ordered)), (b"jp2c", streams[0])])
    kinds = tuple(kind for _, kind, _ in sorted(struct.iter_unpack(">3H", inner.get(b"cdef", b"")[2:])))
    labelled = {content[:16]: content[16:] for kind, content in outer if kind == b"uuid"}
    metadata = Metadata(
        icc=icc,
        resolution=_resolution(dict(boxes.split(inner.get(b"res ", b"")))),
        exif=labelled.get(_LABELS["exif"], b"").removeprefix(b"Exif\0\0") or None,
        xmp=labelled.get(_LABELS["xmp"]),
        iptc=labelled.get(_LABELS["iptc"]),
        stored_premultiplied=kinds[-1:] == (_PREMULTIPLIED,),
        jp2_boxes=tuple(
            box for box in outer if box[0] in _DESCRIPTIVE and box[1][:16] not in _LABELS.values()
        ),
    )
    return Header(streams[0], decodable, space, kinds, metadata, ["other pictures"] * (len(streams) > 1))


def write(stream: bytes, picture: Picture, bits: int) -> bytes:
    metadata, (_, rows, columns, channels) = picture.metadata, picture.pixels.shape
    colours = 3 if channels == 3 else 1
    # Each band's kind, and the colour that it is or, as 0, that it belongs to all.
    bands = [(_COLOUR, 1 + index) for index in range(colours)] + [(_UNSPECIFIED,) * 2] * (channels - colours)
    if picture.alpha is not None:
        bands.append((_PREMULTIPLIED if picture.premultiplied else _ALPHA, 0))
    depth = bits - 1 | (0x80 if picture.pixels.dtype.kind == "i" else 0)
    inner = [
        (b"ihdr", struct.pack(">IIHBB2x", rows, columns, len(bands), depth, 7)),
        (
            b"colr",
            b"\2\0\0" + metadata.icc if metadata.icc else _enumerated(_SRGB if colours == 3 else _GREY),
        ),
    ]
    if len(bands) > colours:
        listed = b"".join(struct.pack(">3H", index, *band) for index, band in enumerate(bands))
        inner.append((b"cdef", len(bands).to_bytes(2) + listed))
    if metadata.resolution:
        inner.append((b"res ", boxes.join([(b"resc", _per_metre(metadata.resolution))])))
    labelled = [
        (b"uuid", label + value) for key, label in _LABELS.items() if (value := getattr(metadata, key))
    ]
    return boxes.join(
        [*_START, (b"jp2h", boxes.join(inner)), *labelled, *metadata.jp2_boxes, (b"jp2c", stream)]
    )


def _enumerated(space: int) -> bytes:
    return b"\1\0\0" + space.to_bytes(4)


def _resolution(found: dict[bytes, bytes]) -> Resolution | None:
    content = found.get(b"resc") or found.get(b"resd") or bytes(10)
    *fractions, y_power, x_power = struct.unpack(">4H2b", content)
    if not all(fractions) or max(abs(x_power), abs(y_power)) > 9:
        return None
    y, x = Fraction(*fractions[:2]), Fraction(*fractions[2:])
    return Resolution(x * Fraction(10) ** (x_power - 2), y * Fraction(10) ** (y_power - 2), "cm")


def _per_metre(resolution: Resolution) -> bytes:
    """Down and across, each as a fraction of 16-bit numbers times a power of ten."""
    numbers, powers = list[int](), list[int]()
    for value in resolution.per_metre()[::-1]:
        powers.append(math.floor(math.log10(value)) + 1)
        numbers += (value / Fraction(10) ** powers[-1]).limit_denominator(65535).as_integer_ratio()
    return struct.pack(">4H2b", *numbers, *powers)
