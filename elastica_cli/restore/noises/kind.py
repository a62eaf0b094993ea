"""A kind of noise examines a picture, and says how to treat it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.tiles import Tile
from elastica_cli.restore.approach import Approach
from elastica_cli.restore.chosen import Chosen
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.scene import Scene
from elastica_cli.settings.settings import Task

if TYPE_CHECKING:
    from elastica_cli.restore.solving import Solving


class Treatment(ABC):
    """What was found in one picture, and the stages that remove it."""

    def is_local(self, approach: Approach) -> bool:
        """Whether its stages look only a few patches around each pixel."""
        return False

    @abstractmethod
    def choose(self, scene: Scene, known_share: float) -> Chosen: ...

    @abstractmethod
    def apply(
        self, noisy: Planes, known: Array | None, start: Planes | None, tile: Tile, solving: "Solving"
    ) -> Planes:
        """Restore one tile. `known` is False where there is no data, in one plane or one a channel."""


@dataclass(frozen=True)
class Finding:
    # For the sound pixels. None if they have no noise, and only the wrong ones need filling in.
    treatment: Treatment | None
    # For the summary and the record.
    record: dict[str, Any] | None = None
    # True at the values that are simply wrong, in one plane or one a channel.
    wrong: Array | None = None


class NoiseKind(ABC):
    tasks: ClassVar[tuple[Task, ...]] = ("denoise",)
    # Its data term is the L1 norm, which not every method can solve.
    l1: ClassVar[bool] = False
    # It depends on the light itself, so black must be the true zero.
    from_zero: ClassVar[bool] = False
    # The level that `degrade` adds by default. None for noise that has an amount, and no level.
    usual_sigma: ClassVar[float | None] = None

    @abstractmethod
    def examine(self, planes: Planes, scene: Scene, journal: Journal) -> Finding:
        """This may overwrite the values that it finds to be wrong."""

    def add_to(self, plane: Array, sigma: float, random: "np.random.Generator") -> Array:
        """A clean plane with such noise, for a kind that has a level."""
        raise NotImplementedError
