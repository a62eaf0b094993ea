"""A comparison as one HTML file that needs no other. Its markup, style and script are in templates/."""

import html
from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from string import Template

from elastica_cli.compare.comparison import HEADINGS, INPUT, Comparison, Entry, footnotes, hint, table_rows
from elastica_cli.report.text import printable


@dataclass(frozen=True)
class Gallery:
    """The pictures to show: all of one size, as PNG by name, with the input first."""

    pictures: Mapping[str, bytes]
    width: int
    height: int
    cropped: bool = False
    # Estimated PSFs, as PNG by caption.
    psfs: Mapping[str, bytes] = field(default_factory=dict)


def comparison_page(comparison: Comparison, gallery: Gallery, charts: Mapping[str, bytes]) -> bytes:
    """`charts` are SVG files by their descriptions."""
    names = list(gallery.pictures)
    size = f'width="{gallery.width}" height="{gallery.height}"'
    done = [entry for entry in comparison.entries if entry.error is None]
    best = max(done, key=lambda entry: entry.psnr or 0).name if done else names[-1]
    crop = f"This is the central {gallery.width}×{gallery.height} pixels; the files beside it are whole."
    notes = filter(None, [*footnotes(comparison), hint(comparison)])
    page = Template(_template("page.html")).substitute(
        title=_escape(f"{comparison.task.capitalize()}: {comparison.input}"),
        headings="".join(f"<th>{heading}</th>" for heading in HEADINGS),
        rows="\n".join(_row(entry, cells, names) for entry, cells in table_rows(comparison)),
        notes="\n".join(f"<li>{_escape(note)}</li>" for note in notes),
        left_options=_options(names, INPUT),
        right_options=_options(names, best),
        crop=crop if gallery.cropped else "",
        pictures="\n".join(_image(name, png, "png", size) for name, png in gallery.pictures.items()),
        psfs="\n".join(_figure(caption, png) for caption, png in gallery.psfs.items()),
        charts="\n".join(_image(name, svg, "svg+xml") for name, svg in charts.items()),
        style=_template("page.css"),
        script=_template("page.js"),
    )
    return page.encode()


def _row(entry: Entry | None, cells: Sequence[str], names: Sequence[str]) -> str:
    if entry is not None and entry.error is not None:
        error = f'<td class="error" colspan="{len(cells) - 1}">Failed. {_escape(entry.error)}</td>'
        return f"<tr><td>{_escape(entry.name)}</td>{error}</tr>"
    picture = names.index(entry.name if entry else INPUT)
    return f'<tr data-picture="{picture}">{"".join(f"<td>{_escape(cell)}</td>" for cell in cells)}</tr>'


def _options(names: Sequence[str], chosen: str) -> str:
    return "".join(f"<option{' selected' * (name == chosen)}>{_escape(name)}</option>" for name in names)


def _figure(caption: str, png: bytes) -> str:
    return f"<figure>{_image('A PSF', png, 'png')}<figcaption>{_escape(caption)}</figcaption></figure>"


def _image(description: str, data: bytes, kind: str, attributes: str = "") -> str:
    source = f"data:image/{kind};base64,{b64encode(data).decode()}"
    return f'<img alt="{_escape(description)}" {attributes} src="{source}">'


def _escape(text: str) -> str:
    return html.escape(printable(text))


def _template(name: str) -> str:
    return (files("elastica_cli.compare") / "templates" / name).read_text("utf-8")
