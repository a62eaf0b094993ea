"""The table of formats: their names, how to recognise them, and what each can hold."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

_TITLES = {
    "webp": "WebP",
    "npy": ".npy",
    "jxl": "JPEG XL",
    "jp2": "JPEG 2000",
    "j2k": "bare JPEG 2000",
    "dcm": "DICOM",
}


@dataclass(frozen=True)
class Format:
    name: str
    # The first is the one that elastica gives to files.
    extensions: tuple[str, ...]
    # A regular expression for the first bytes.
    magic: bytes
    # The module in `codecs/`.
    codec: str
    # The values of `--depth`.
    depths: tuple[str, ...] = ("8",)
    # What it can hold beyond one page of RGB. Types of number beyond its depths have NumPy's names.
    holds: str = ""
    max_side: int = 2**31 - 1
    # For a format that is only read, the one that its pictures are written in.
    written_as: str | None = None
    # The one that serves instead when a restored picture has 8 bits and no alpha.
    plain_written_as: str | None = None
    # Its decoder turns the picture upright, and an orientation in the EXIF only repeats that.
    decodes_upright: bool = False
    # Its decoder takes overwritten data without a word.
    hides_damage: bool = False

    @property
    def title(self) -> str:
        return _TITLES.get(self.name, self.name.upper())

    def can_hold(self, feature: str) -> bool:
        return feature in self.holds.split()

    def load_codec(self) -> ModuleType:
        return import_module(f"elastica_cli.imagefile.codecs.{self.codec}")


_WHOLE, _ANY = ("8", "16"), ("8", "16", "float")
_TYPES = "int8 int16 int32 int64 uint32 uint64 float32 float64"
_NETPBM = "grey pages range text"
_JPEG_2000 = "grey alpha range quality int8 int16"
# TGA has no signature, but few other files begin with a possible palette, size and depth.
_TGA = (
    rb".(?:\x00[\x02\x03\x0a\x0b]\x00{4}.|\x01[\x01\x02\x09\x0a].{4}[\x0f\x10\x18\x20])"
    rb".{4}(?:(?!\x00\x00)..){2}[\x01\x08\x0f\x10\x18\x20][\x00-\x3f]"
)

TABLE = (
    Format(
        "png",
        (".png", ".apng"),
        rb"\x89PNG\r\n\x1a\n",
        "png.codec",
        _WHOLE,
        "grey alpha animation icc cicp png_colour resolution exif xmp text",
        max_side=1_000_000,
    ),
    Format(
        "jpeg",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        rb"\xff\xd8\xff",
        "jpeg.codec",
        holds="grey cmyk quality icc resolution exif xmp iptc text",
        max_side=65_500,
    ),
    Format(
        "tiff",
        (".tif", ".tiff", ".btf", ".tf8"),
        rb"(?!.{128}DICM)(?:II[*+]\x00|MM\x00[*+])",  # DICOM may begin with a TIFF's header.
        "tiff.codec",
        _ANY,
        "grey alpha premultiplied cmyk lab channels pages nodata tiff icc resolution exif xmp iptc text "
        f"float16 {_TYPES}",
    ),
    Format(
        "webp",
        (".webp",),
        rb"RIFF....WEBP",
        "webp",
        holds="alpha animation quality icc exif xmp",
        max_side=16_383,
        hides_damage=True,
    ),
    Format(
        "avif",
        (".avif", ".avifs"),
        rb"....ftyp(?:avi[fs]|m[is]f1(?:....){1,6}avi[fs])",
        "avif",
        _WHOLE,
        "grey alpha animation range quality icc cicp exif xmp",
        max_side=32_768,
        hides_damage=True,
    ),
    Format(
        "jxl",
        (".jxl",),
        rb"\xff\x0a|\x00\x00\x00\x0cJXL \r\n\x87\n",
        "jxl.codec",
        _ANY,
        "grey alpha premultiplied animation range quality icc cicp exif xmp float16 float32",
        max_side=2**30,
        decodes_upright=True,
    ),
    Format(
        "jp2",
        (".jp2", ".jpf", ".jpx"),
        rb"\x00\x00\x00\x0cjP  \r\n\x87\n",
        "jpeg2000.codec",
        _WHOLE,
        f"{_JPEG_2000} premultiplied channels jp2 icc resolution exif xmp iptc",
        hides_damage=True,
    ),
    Format(
        "j2k",
        (".j2k", ".j2c", ".jpc"),
        rb"\xff\x4f\xff\x51",
        "jpeg2000.codec",
        _WHOLE,
        _JPEG_2000,
        hides_damage=True,
    ),
    Format(
        "fits",
        (".fits", ".fit", ".fts"),
        rb"SIMPLE  = +T",
        "fits",
        _ANY,
        f"grey pages nodata fits text {_TYPES}",
    ),
    Format(
        "bmp",
        (".bmp", ".dib"),
        rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\x00\x00\x00",
        "bmp",
        holds="grey alpha icc resolution",
    ),
    Format("pgm", (".pgm",), rb"P[25]\s+[#\d]", "netpbm", _WHOLE, _NETPBM),
    Format("ppm", (".ppm", ".pnm"), rb"P[36]\s+[#\d]", "netpbm", _WHOLE, _NETPBM),
    Format(
        "npy",
        (".npy",),
        rb"\x93NUMPY",
        "npy",
        _ANY,
        f"grey alpha cmyk lab channels pages float16 {_TYPES}",
    ),
    Format(
        "heic",
        (".heic", ".heif", ".hif"),
        rb"....ftyp(?:hei[cxms]|hev[cxms]|m[is]f1)",
        "heic",
        written_as="png",
        plain_written_as="jpeg",
        hides_damage=True,
        decodes_upright=True,
    ),
    Format("gif", (".gif",), rb"GIF8[79]a", "gif", written_as="png"),
    Format("pbm", (".pbm",), rb"P[14]\s+[#\d]", "netpbm", written_as="pgm"),
    Format("dcm", (".dcm", ".dicom"), rb".{128}DICM", "dicom", written_as="tiff"),
    Format("qoi", (".qoi",), rb"qoif", "simple", written_as="png"),
    Format("pcx", (".pcx",), rb"\x0a[\x00\x02\x03\x05]\x01[\x01\x02\x04\x08]", "simple", written_as="png"),
    Format("tga", (".tga",), _TGA, "simple", written_as="png"),
)
