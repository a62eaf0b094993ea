"""What a kind of noise must provide. The recipe calls the methods in the order in which they stand."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeVar

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.model.data import DataTerm
from elastica_cli.restore.chosen import Chosen
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.scene import Scene
from elastica_cli.settings.settings import Task
from elastica_cli.stages.solver_space import Space

# A frozen record of what was found in the picture.
Found = TypeVar("Found")


class NoiseKind(ABC, Generic[Found]):
    """`known` is None, or False at the pixels that have no data."""

    tasks: ClassVar[tuple[Task, ...]] = ("denoise",)
    # Its data term is the L1 norm, which not every method can solve.
    l1: ClassVar[bool] = False
    # It depends on the light itself, so black must be the true zero.
    from_zero: ClassVar[bool] = False
    # The level that `degrade` adds by default. None for noise that has an amount, and no level.
    usual_sigma: ClassVar[float | None] = None

    def recognise(
        self, planes: Planes, scene: Scene, journal: Journal
    ) -> "tuple[NoiseKind | None, Array | None]":
        """The noise in the sound pixels, and which pixels are simply wrong. One of the two may be None."""
        return self, None

    @abstractmethod
    def measure(self, planes: Planes, scene: Scene, journal: Journal) -> Found: ...

    @abstractmethod
    def choose(self, found: Found, known_share: float, scene: Scene) -> Chosen: ...

    @abstractmethod
    def space(self, found: Found, scene: Scene) -> Space:
        """The values that the solver works on."""

    @abstractmethod
    def data_term(self, observed: Planes, known: Array | None) -> DataTerm: ...

    @abstractmethod
    def finish(
        self, u: Planes, noisy: Planes, known: Array | None, found: Found, scene: Scene, journal: Journal
    ) -> Planes:
        """The stages after the solver, on one tile."""

    def add_to(self, plane: Array, sigma: float, random: np.random.Generator) -> Array:
        """A clean plane with such noise, for a kind that has a level."""
        raise NotImplementedError
