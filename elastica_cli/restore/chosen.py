"""What a recipe chose for a picture, and what it hands back."""

import math
from dataclasses import dataclass, field
from typing import Any

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.model.regulariser import Regulariser
from elastica_cli.settings.settings import Settings

PAPER_EPS, PAPER_P = 1e-4, 0.8
# Without a curvature term, length must weigh this much more to smooth as hard.
_LENGTH_ALONE = 1.5


@dataclass(frozen=True)
class Chosen:
    regulariser: Regulariser
    # How many steps the solver takes, where they are planned.
    steps: int
    sigma: float | None = None
    # The solver's parameters, unless the user gives others.
    parameters: dict[str, Any] = field(default_factory=dict)

    def as_settings(self) -> dict[str, Any]:
        """The settings that would make the same choices."""
        own = self.regulariser
        values = {"sigma": self.sigma, "a": own.a, "b": own.b, "eps": own.eps}
        values["p"] = own.p if own.model == "tvp" else None
        return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True)
class Restored:
    planes: Planes
    # None if there was nothing to solve.
    chosen: Chosen | None = None
    # Only the holes have changed, so the other pixels come back bit for bit.
    keeps_known: bool = False
    # See `Result`.
    found: dict[str, dict[str, Any]] = field(default_factory=dict)
    psf: Array | None = None
    # Further settings that the recipe filled in.
    settings: dict[str, Any] = field(default_factory=dict)


def regulariser_for(
    given: Settings, length: float, curvature: float, slope: float, channels: int
) -> Regulariser:
    """The user's model and weights, with those that were left open filled in.

    The elastica gets a = `length` and b = `curvature` · a. The other models get weights that cost
    about the same where the gradient is `slope`.
    """
    p = given.p or PAPER_P
    a, ratio = {
        "elastica": (length, curvature),
        "tac": (length, curvature),
        "trv": (length**2, 3 * curvature),
        "tv": (_LENGTH_ALONE * length, 0.0),
        "tvp": (_LENGTH_ALONE * length * slope ** (1 - p) / math.sqrt(p), 0.0),
        "colour-tv": (_LENGTH_ALONE * length * math.sqrt(channels), 0.0),
    }[given.model]
    a = rounded(a) if given.a is None else given.a
    b = rounded(ratio * a) if given.b is None else given.b
    eps = given.eps or rounded(min(PAPER_EPS, max((slope / 10) ** 2, 1e-14)))
    return Regulariser(model=given.model, a=a, b=b, eps=eps, p=p)


def rounded(value: float) -> float:
    """To four digits, so that a saved config is easy to read and still gives the same pixels."""
    return float(f"{value:.4g}")
