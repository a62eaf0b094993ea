"""What a method must provide. It takes one step, and the driver does the rest."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.model.problem import Problem


@dataclass(frozen=True)
class Step:
    """What one iteration did."""

    moved: float  # ‖u_new − u_old‖²
    norm: float  # ‖u_new‖²
    size: float  # The step size that was used.
    # What the paper compares with the tolerance. None means `change`, and infinity "too early to tell".
    residual: float | None = None

    @classmethod
    def between(cls, old: Planes, new: Planes, size: float, residual: float | None = None) -> "Step":
        return cls(squared_norm(new - old), squared_norm(new), size, residual)

    @property
    def change(self) -> float:
        """‖u_new − u_old‖ / ‖u_new‖."""
        return math.sqrt(self.moved / max(self.norm, 1e-30))


def dot(x: Planes, y: Planes) -> float:
    # Not BLAS, whose sums depend on its number of threads.
    return float(np.einsum("cij,cij->ci", x, y).sum(dtype=np.float64))


def squared_norm(values: Planes) -> float:
    return dot(values, values)


class Solver(ABC):
    """One method on one problem. The class attributes are its row in `elastica methods`."""

    summary: ClassVar[str]
    # A frozen dataclass of `schema.option` fields: the keys of `--set`.
    Parameters: ClassVar[type]
    models: ClassVar[tuple[str, ...]]
    # False for a method that needs a differentiable data term, and so cannot remove impulses.
    handles_l1: ClassVar[bool] = True
    # What to change when the method diverges.
    remedy: ClassVar[str] = "Lower tau with --set tau=VALUE."
    tol: ClassVar[float]
    max_iter: ClassVar[int]
    # How many steps it is quicker to take together.
    stride: ClassVar[int] = 1

    # The parameters in use, with every None filled in from the weights and the kind of data term.
    # Never from the pixels: all tiles of a picture must get the same ones.
    parameters: Any

    @abstractmethod
    def __init__(self, problem: Problem, start: Planes, parameters: Any) -> None:
        """`start` is float32 and is not changed. Unusable parameters raise SettingError."""

    @abstractmethod
    def step(self) -> Step: ...

    def steps(self, count: int) -> list[Step]:
        """The same as `count` single steps, to the bit."""
        return [self.step() for _ in range(count)]

    @abstractmethod
    def image(self) -> Planes:
        """The present u, which the next step may overwrite."""

    def objective(self) -> float | None:
        """What the method descends, where that is not the reported energy."""
        return None
