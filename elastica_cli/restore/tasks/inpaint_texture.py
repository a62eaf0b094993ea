"""Inpainting's last step: texture copied into the wide holes."""

from dataclasses import dataclass, replace

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.tiles import Tile
from elastica_cli.restore.chosen import Restored
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.scene import Scene

STAGE = "patch fill"


@dataclass(frozen=True, eq=False)
class Texture:
    """The holes that are to get texture, and what copying it needs."""

    parts: list[Tile]
    holes: Array
    curves: Array
    contrast: float

    @classmethod
    def plan(
        cls, planes: Planes, curves: Array, contrast: float, scene: Scene, journal: Journal
    ) -> "Texture":
        """`planes` has its structure fill, and `curves` are the scales of the curves in that."""
        from elastica_cli.stages.fill.wide_holes import plan_texture

        unknown, fill = scene.unknown, scene.approach.fill
        if fill == "structure" or unknown is None:
            return cls([], np.zeros(scene.shape, bool), curves, contrast)
        parts, holes, starved = plan_texture(
            planes, _shown(scene), unknown, curves, contrast, fill == "texture"
        )
        if starved:
            which = "some holes" if parts else "the holes"
            journal.notes.append(
                f"There is too little texture to copy, so {which} got lines and shading only."
            )
        return cls(parts, holes, curves, contrast)

    def copy_into(self, restored: Restored, scene: Scene, journal: Journal) -> Restored:
        if not self.parts:
            return restored
        from elastica_cli.stages.fill.synthesis import Hole, synthesise

        assert scene.unknown is not None
        journal.used |= {"fill", "seed"}
        effort, seeds = scene.approach.effort, np.random.default_rng(scene.given.seed)
        ends = np.cumsum([0, *(np.count_nonzero(self.holes[part.core]) for part in self.parts)])
        for part, first, last in zip(self.parts, ends / ends[-1], ends[1:] / ends[-1], strict=False):
            planes = restored.planes[:, *part.window]
            hole = Hole(
                np.zeros(planes.shape[1:], bool), scene.unknown[part.window], self.curves[part.window]
            )
            hole.pixels[part.inner] = self.holes[part.core]
            with journal.part(float(first), float(last)):
                journal.stage(STAGE)
                synthesise(
                    planes,
                    hole,
                    self.contrast,
                    effort,
                    seeds.spawn(1)[0],
                    journal.reporter(STAGE),
                    out=planes,
                )
        share = float(ends[-1] / np.count_nonzero(_shown(scene)))
        found = {"description": f"texture copied into {100 * share:.3g}% of the holes' area", "copied": share}
        return replace(restored, found={**restored.found, "fill": found})


def _shown(scene: Scene) -> Array:
    """The pixels whose fill will be seen."""
    assert scene.unknown is not None
    return scene.unknown if scene.hidden is None else scene.unknown & ~scene.hidden
