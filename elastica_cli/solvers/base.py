"""What a method must provide. It takes one step, and the driver does the rest.

To add a method, write a subclass of `Solver` in a new module, and give it a row in `catalogue.METHODS`.
It needs `summary`, `source`, `models` and `step`. The rest has defaults. `gradient/descent.py` is a short
example. The command, the Python functions and the tests of every method then find it by its name.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.core.schema import option
from elastica_cli.jit import threads
from elastica_cli.model.blocks import chunks
from elastica_cli.model.problem import Problem
from elastica_cli.solvers.findings import Stall

# Keeps a quotient or 1 / √x finite at zero. It is within float32's normal range.
TINY = 1e-30
# The models for which `Problem.gradient` is a true gradient. That of "tac" has a kink at κ = 0.
DIFFERENTIABLE_MODELS = ("elastica", "tv", "tvp", "trv", "colour-tv")


@dataclass(frozen=True)
class CommonParameters:
    """The keys of `--set` that every method has."""

    confirm: bool = option(True, "Go on past the paper's rule for stopping until the run has converged.")
    mirror: bool = option(False, "When deblurring, mirror the image at its border, as Grimm et al. do.")


class Source(NamedTuple):
    """Where a method is published."""

    # The citation of the paper that this implementation follows.
    paper: str
    # The preset that switches every departure from that paper off. None if the defaults have no departure.
    preset: str | None = None
    # The citation of the paper that it took the method from.
    origin: str | None = None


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
        """Measure the step from the iterate `old` to the iterate `new`."""
        row_sums = np.empty((2, *new.shape[:2]))

        def measure(band: tuple[int, int]) -> None:
            for rows in chunks(band, new.shape[2]):  # The difference stays in the cache.
                for sums, values in zip(row_sums, (new[:, rows] - old[:, rows], new[:, rows]), strict=True):
                    sums[:, rows] = np.einsum("cij,cij->ci", values, values)

        threads.parallel_map(measure, threads.bands(new.shape[1], new.shape[2]))
        moved, norm = row_sums.sum(axis=(1, 2)).tolist()
        return cls(moved, norm, size, residual)

    @property
    def change(self) -> float:
        """The relative change, ‖u_new − u_old‖ / ‖u_new‖."""
        return math.sqrt(self.moved / max(self.norm, TINY))


def dot(x: Planes, y: Planes) -> float:
    """Return the inner product of two arrays of shape (channels, rows, columns)."""
    # Not BLAS, whose sums depend on its number of threads.
    row_sums = np.einsum("cij,cij->ci", x, y)
    return float(row_sums.sum(dtype=np.float64))


def squared_norm(values: Planes) -> float:
    """Return the sum of the squares of an array of shape (channels, rows, columns)."""
    return dot(values, values)


def forces_of_step(old: Planes, new: Planes, size: float) -> Planes:
    """Return the magnitude of the gradient that would take `old` to `new` in a step of this size.

    A step too small for the pixels' precision hides a force too, so their spacing is added.
    """
    return (np.abs(new - old) + np.spacing(np.abs(new))) / size


class Solver(ABC):
    """One method at work on one problem. `elastica methods` prints the class attributes."""

    # One line on what the method does, and when to pick it.
    summary: ClassVar[str]
    source: ClassVar[Source]
    # The regularisers that it solves, by the names in `Regulariser`.
    models: ClassVar[tuple[str, ...]]
    # The keys of `--set`: a frozen dataclass that adds `schema.option` fields to `CommonParameters`.
    Parameters: ClassVar[type] = CommonParameters
    # False for a method that needs a differentiable data term, and so cannot remove impulses.
    handles_l1: ClassVar[bool] = True
    # False for a method whose paper discretises the energy in another way than the reported one.
    minimises_reported_energy: ClassVar[bool] = True
    # The terms that ε smooths in the method's steps.
    eps_enters: ClassVar[Literal["all", "curvature", "nothing"]] = "all"
    # What the user should change when the method diverges.
    divergence_hint: ClassVar[str] = "Lower tau with --set tau=VALUE."
    # What the user should change when its steps become too small.
    stall_hint: ClassVar[str] = "Raise --eps, or leave tau at its default."
    # The defaults of `--tol`, which bounds `Step.residual`, and of `--max-iter`.
    tol: ClassVar[float] = 1e-5
    max_iter: ClassVar[int] = 4000
    # How many steps it is quicker to take together, in one call of `steps`.
    stride: ClassVar[int] = 1

    def __init__(self, problem: Problem, start: Planes, parameters: Any) -> None:
        """Begin at `start`, which is float32 (channels, rows, columns) and must not be changed.

        A method fills in each parameter that is None, so that the record shows the values in use. They may
        follow from the weights and the kind of data term, but never from the pixels: all tiles of an image
        must get the same ones. Unusable parameters raise SettingError.
        """
        self.problem = problem
        self.parameters = parameters
        self.u = start

    @abstractmethod
    def step(self) -> Step:
        """Take one iteration. Pixels that `problem.data.held` marks must keep their values."""

    def steps(self, count: int) -> list[Step]:
        """Take `count` iterations. An override must give the result of single steps, to the bit."""
        return [self.step() for _ in range(count)]

    def image(self) -> Planes:
        """Return the present u, which the next step may overwrite."""
        return self.u

    def objective(self, data_value: float | None = None) -> float | None:
        """Return the value that the method descends, or None if that is the reported energy.

        A caller who has D of the present u may pass it, to save its being worked out again.
        """
        return None

    def forces(self) -> Planes | None:
        """Return the gradient of the method's objective by u, up to each entry's sign. None means ∇E."""
        return None

    def auxiliary_residual(self) -> float:
        """Return how far the unknowns other than u are from rest. Over 1 is too far to have converged."""
        return 0.0

    def dead_end(self, start: Planes) -> Stall | None:
        """Return why more steps would not help, if the method can tell."""
        return None
