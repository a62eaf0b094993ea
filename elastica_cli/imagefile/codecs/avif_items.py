"""What the boxes of an AVIF say on its main picture, which neither of its decoders tells."""

import struct
from typing import NamedTuple

from elastica_cli.imagefile.codecs import boxes
from elastica_cli.imagefile.picture import cicp_of


class Items(NamedTuple):
    # Rows and columns as stored. An animation need not have a still picture, and then these are None.
    size: tuple[int, int] | None
    cicp: tuple[int, int] | None
    bits: int
    has_exif: bool
    # The titles of what the file holds beside its main picture.
    attachments: list[str]


def read_items(data: bytes) -> Items:
    top = {}
    for kind, content in boxes.walk(data):
        top[kind] = content
        if kind == b"meta":  # Whatever follows may be a phone's video.
            break
    meta = dict(boxes.split(top.get(b"meta", b"")[4:]))
    groups = dict(boxes.split(meta.get(b"iprp", b"")))
    every = boxes.split(groups.get(b"ipco", b""))
    main = int.from_bytes(meta.get(b"pitm", b"")[4:])
    own = [every[index - 1] for index in _associated(groups.get(b"ipma", bytes(8)), main) if index]
    size = next((struct.unpack(">II", content[4:])[::-1] for kind, content in own if kind == b"ispe"), None)
    codes = [content[4:8] for kind, content in own + every if kind == b"colr" and content[:4] == b"nclx"]
    # A grid of tiles leaves the codec's settings to its tiles, and an animation to its track.
    settings = next((content for kind, content in own + every if kind == b"av1C"), None)
    flags = (settings or data[data.index(b"av1C") + 4 :][:4])[2]
    layers = b" ".join(content for kind, content in every if kind == b"auxC")
    names, links = meta.get(b"iinf", b""), [kind for kind, _ in boxes.split(meta.get(b"iref", b"")[4:])]
    found = {
        "HDR gain map": b"tmap" in top[b"ftyp"] or b"gainmap" in layers,
        "depth map": b"depth" in layers,
        "other pictures": b"dimg" not in links
        and names.count(b"\0\0av01") > 1 + links.count(b"auxl") + links.count(b"thmb"),
        "crop": b"clap" in dict(own),
    }
    return Items(
        size,
        cicp_of(*struct.unpack(">HH", codes[0])) if codes else None,
        8 if not flags & 0x40 else 12 if flags & 0x20 else 10,
        b"\0\0Exif" in names,
        [title for title, present in found.items() if present],
    )


def _associated(table: bytes, item: int) -> list[int]:
    """The numbers of an item's properties, from 1, in the content of an `ipma` box."""
    name_size, size, start = 4 if table[0] else 2, 1 + table[3] % 2, 8
    while start < len(table):
        first = start + name_size + 1
        end = first + size * table[first - 1]
        if int.from_bytes(table[start : first - 1]) == item:
            return [
                int.from_bytes(table[k : k + size]) % 2 ** (8 * size - 1) for k in range(first, end, size)
            ]
        start = end
    return []
