"""Charts of solvers' histories. Matplotlib loads only when one is drawn."""

import io
import logging
import math
import os
import textwrap
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from elastica_cli.core.history import Row
from elastica_cli.errors import SettingError
from elastica_cli.report.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# The formats, each with the metadata to drop so that the same history gives the same bytes.
_FORMATS: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Matplotlib's settings belong to the process, and a cluster's worker may run jobs on several threads.
_LOCK = threading.Lock()
_DASHES = ("-", "--", ":", "-.")
_LABELS = {
    "iteration": "Iteration",
    "seconds": "Solve time (s)",
    "energy": "Energy",
    "change": "Relative change",
    "psnr": "PSNR (dB)",
    "ssim": "SSIM",
    "gradient": "Norm of the energy's gradient",
}


def chart_format(path: str | os.PathLike[str]) -> str:
    format = Path(path).suffix.lower().removeprefix(".")
    if format not in _FORMATS:
        raise SettingError(f"{path}: a chart's name must end in .png, .svg or .pdf.")
    return format


def history_chart(history: Sequence[Row], title: str, format: str) -> bytes:
    """One run against its iterations: a panel for the energy, and for each other measured column."""
    others = ("change", "psnr", "ssim", "gradient")
    panels = ["energy", *(y for y in others if _points(history, "iteration", y)[0])]
    rows = 1 if len(panels) < 4 else 2
    columns = math.ceil(len(panels) / rows)
    with _figure(4.8 * columns, 3.4 * rows + 0.3) as figure:
        figure.suptitle(printable(title))
        for index, y in enumerate(panels, 1):
            axes = figure.add_subplot(rows, columns, index)
            _draw(axes, history, "iteration", y, label=y)
            if y == "energy" and any(row.objective not in (None, row.energy) for row in history):
                _draw(axes, history, "iteration", "objective", label="the method's objective", linestyle="--")
                axes.legend()
            _finish(axes, "iteration", y)
            axes.locator_params(axis="x", integer=True)
        return _encode(figure, format)


def comparison_chart(histories: Mapping[str, Sequence[Row]], x: str, y: str, format: str) -> bytes:
    """The column `y` of several runs against their column `x`, "iteration" or "seconds"."""
    with _figure(6.6, 3.9) as figure:
        axes = figure.subplots()
        for index, history in enumerate(histories.values()):
            _draw(axes, history, x, y, color=f"C{index % 10}", linestyle=_DASHES[index // 10 % len(_DASHES)])
        # Methods differ a hundredfold in iterations and in time.
        if x == "iteration":
            axes.set_xscale("symlog", linthresh=1, linscale=0.3)
            axes.set_xlim(left=0)
        else:
            axes.set_xscale("log", nonpositive="mask")
        _label_plainly(axes.xaxis)
        _finish(axes, x, y)
        names = [textwrap.fill(printable(name), 22, max_lines=3) for name in histories]
        figure.legend(axes.lines, names, loc="outside right upper", frameon=False, fontsize="small")
        return _encode(figure, format)


@contextmanager
def _figure(width: float, height: float) -> Iterator["Figure"]:
    # Matplotlib logs when it builds its font cache or cannot write its folder, and copes with both.
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        import matplotlib
        from matplotlib.figure import Figure

        # A file's name is not a formula, and may have letters that the font lacks.
        plain = {"text.parse_math": False, "text.usetex": False, "svg.hashsalt": "elastica"}
        with _LOCK, matplotlib.rc_context(plain), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.simplefilter("ignore", UserWarning)
            yield Figure(figsize=(width, height), dpi=120, layout="constrained")
    finally:
        logger.setLevel(level)


def _points(history: Sequence[Row], x: str, y: str) -> tuple[list[float], list[float]]:
    rows = [row for row in history if getattr(row, y) is not None and math.isfinite(getattr(row, y))]
    return [getattr(row, x) for row in rows], [getattr(row, y) for row in rows]


def _draw(axes: "Axes", history: Sequence[Row], x: str, y: str, **style: object) -> None:
    # The dot marks where the run stopped, and shows a run of a single row.
    xs, ys = _points(history, x, y)
    axes.plot(xs, ys, marker="o", markersize=4, markevery=[-1] if xs else [], **style)  # type: ignore[arg-type]


def _finish(axes: "Axes", x: str, y: str) -> None:
    from matplotlib.ticker import LogLocator

    axes.set(xlabel=_LABELS[x], ylabel=_LABELS[y])
    axes.grid(alpha=0.3)
    low, high = axes.dataLim.intervaly
    if y in ("energy", "change", "gradient") and 0 < 10 * low < high:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
        _label_plainly(axes.yaxis)


def _label_plainly(axis: "Axis") -> None:
    """The default labels of a logarithmic axis are mathtext, which is off."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def _encode(figure: "Figure", format: str) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format=format, metadata=_FORMATS[format])
    return data.getvalue()
