"""From one weight for the elastica to the weights of every model."""

import math
from dataclasses import replace

from elastica_cli.settings.settings import Settings

PAPER_EPS, PAPER_P = 1e-4, 0.8
# Without a curvature term, length must weigh this much more to smooth as hard.
_LENGTH_ALONE = 1.5


def with_weights(
    settings: Settings, length: float, curvature: float, slope: float, channels: int
) -> Settings:
    """Fill in the weights that the user left open.

    The elastica gets a = `length` and b = `curvature` · a. The other models get weights that cost
    about the same where the gradient is `slope`.
    """
    p = settings.p or PAPER_P
    a, ratio = {
        "elastica": (length, curvature),
        "tac": (length, curvature),
        "trv": (length**2, 3 * curvature),
        "tv": (_LENGTH_ALONE * length, 0.0),
        "tvp": (_LENGTH_ALONE * length * slope ** (1 - p) / math.sqrt(p), 0.0),
        "colour-tv": (_LENGTH_ALONE * length * math.sqrt(channels), 0.0),
    }[settings.model]
    a = rounded(a) if settings.a is None else settings.a
    return replace(
        settings,
        a=a,
        b=rounded(ratio * a) if settings.b is None else settings.b,
        eps=settings.eps or rounded(min(PAPER_EPS, max((slope / 10) ** 2, 1e-14))),
        p=p if settings.model == "tvp" else None,
    )


def rounded(value: float) -> float:
    """To four digits, so that a saved config is easy to read and still gives the same pixels."""
    return float(f"{value:.4g}")
