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
    scene: Scene

    @classmethod
    def plan(
        cls, planes: Planes, curves: Array, contrast: float, scene: Scene, journal: Journal
    ) -> "Texture":
        """`planes` has its structure fill, and `curves` are the scales of the curves in that."""
        from elastica_cli.stages.fill.wide_holes import plan_texture

        unknown, fill = scene.unknown, scene.approach.fill
        if fill == "structure" or unknown is None:
            return cls([], np.zeros(scene.shape, bool), curves, contrast, scene)
        shown = unknown if scene.hidden is None else unknown & ~scene.hidden
        parts, holes, starved = plan_texture(planes, shown, unknown, curves, contrast, fill == "texture")
        if starved:
            which = "Some holes have" if parts else "The picture has"
            journal.notes.append(f"{which} too little to copy texture from, so only lines and shading go on.")
        return cls(parts, holes, curves, contrast, scene)

    def copy_into(self, restored: Restored, journal: Journal) -> Restored:
        if not self.parts:
            return restored
        from elastica_cli.stages.fill.synthesis import EFFORTS, synthesise

        scene, effort = self.scene, EFFORTS[self.scene.approach.effort]
        assert scene.unknown is not None
        rng = np.random.default_rng(scene.given.seed)
        ends = np.cumsum([0, *(np.count_nonzero(self.holes[part.core]) for part in self.parts)])
        for part, first, last in zip(self.parts, ends / ends[-1], ends[1:] / ends[-1], strict=False):
            planes, unknown = restored.planes[:, *part.window], scene.unknown[part.window]
            own = np.zeros_like(unknown)
            own[part.inner] = self.holes[part.core]
            with journal.part(float(first), float(last)):
                journal.stage(STAGE)
                synthesise(
                    planes,
                    own,
                    unknown,
                    self.curves[part.window],
                    self.contrast,
                    effort,
                    rng,
                    journal.reporter(STAGE),
                )
        share = float(
            ends[-1]
            / np.count_nonzero(scene.unknown if scene.hidden is None else scene.unknown & ~scene.hidden)
        )
        found = {
            "description": f"texture copied into {100 * share:.3g}% of the missing pixels",
            "copied": share,
        }
        return replace(restored, found={**restored.found, "fill": found})
