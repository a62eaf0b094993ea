"""What a recipe works with: the scene, the settings as they are resolved, the tiles and the solver."""

from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from elastica_cli import metrics
from elastica_cli.compute import jit
from elastica_cli.core import tiles
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.history import Row, StopReason
from elastica_cli.core.masks import grow
from elastica_cli.core.tiles import Tile
from elastica_cli.model.data import DataTerm
from elastica_cli.model.problem import Problem
from elastica_cli.model.regulariser import Regulariser
from elastica_cli.restore import tile_history
from elastica_cli.restore.rules import Rules
from elastica_cli.restore.scene import Scene
from elastica_cli.restore.validate import solver_name
from elastica_cli.solvers import catalogue, driver

# The automatic recipe uses tiles that stay in cache. A named method has few seams, to be the paper's.
AUTO_TILE, NAMED_TILE = 768, 2048
# The solver's share of a tile's time, for the progress bar, when the texture stage follows.
_SOLVER_SHARE = 0.3


class Job:
    def __init__(self, scene: Scene, rules: Rules) -> None:
        self.scene, self.rules = scene, rules
        given = scene.request.settings
        self.auto = given.method == "auto"
        self.method = solver_name(given)
        # Neither a torus nor colour TV's weights, which depend on the whole picture, can be cut up.
        self.whole = given.parameters.get("border") == "periodic" or given.model == "colour-tv"
        tile = (AUTO_TILE if self.auto else NAMED_TILE) if given.tile is None else given.tile
        self.settings = replace(
            given,
            range=scene.range,
            refine=self.auto if given.refine is None else given.refine,
            colour=given.colour or ("opponent" if self.auto else "separate"),
            tile=0 if self.whole else tile,
        )
        self.stages: list[str] = []
        self.history = [Row(0, 0.0, 0.0, 0.0)]
        self.stop_reason: StopReason = "unchanged"
        self.keeps_known = False  # Only the holes change.
        self.logging_seconds = 0.0
        self._entries: list[tile_history.Entry] = []
        self._done = self._tile_share = 0.0

    def stage(self, name: str, share: float = 0.0) -> None:
        """Say which stage runs now, and how far it has taken the present tile."""
        if name not in self.stages:
            self.stages.append(name)
        if self.scene.request.progress:
            self.scene.request.progress(name, min(self._done + share * self._tile_share, 1.0))

    def refining(self, share: float) -> None:
        self.stage("texture", _SOLVER_SHARE + share * (1 - _SOLVER_SHARE))

    def over_tiles(self, work: Callable[[Tile], Planes], margin: int, holes: Array | None = None) -> None:
        """Replace the scene's planes by the results of `work`: everywhere, or just around `holes`."""
        scene = self.scene
        # The energy and SSIM also change a little way outside a hole.
        wanted = None if holes is None or self.whole else grow(holes, metrics.SSIM_REACH)
        parts = tiles.cover(scene.shape, self.settings.tile or 0, margin, wanted)
        sizes = [scene.planes[0][tile.window].size for tile in parts]
        results = []
        for tile, size in zip(parts, sizes, strict=True):
            self._tile_share = size / sum(sizes)
            results.append(np.ascontiguousarray(work(tile)[:, *tile.inner]))
            self._done += self._tile_share
        covered = sum(entry.pixel_share for entry in self._entries)
        self.history = tile_history.merge(
            self._entries, self._measure_start() if covered < 1 - 1e-9 else None
        )
        for tile in reversed(parts):
            scene.planes[:, *tile.core] = results.pop()

    def solve(
        self, tile: Tile, data: DataTerm, start: Planes, to_planes: Callable[[Planes], Planes], steps: int
    ) -> Planes:
        """Run the solver on a tile. `to_planes` turns its u into the tile's picture, for the log.

        The automatic recipe takes `steps` steps, unless the user says when to stop.
        """
        scene, given = self.scene, self.scene.request.settings
        method = catalogue.solver_class(self.method)
        planned = self.auto and given.tol is None and given.max_iter is None
        tol = 0.0 if planned else method.tol if given.tol is None else given.tol
        max_iter = steps if planned else given.max_iter or method.max_iter

        def quality(u: Planes) -> tuple[float, float]:
            assert scene.reference is not None
            image = scene.to_image(to_planes(u), self.keeps_known, tile.window)
            return tile_history.quality(image, scene.reference[tile.window], tile.inner, scene.peak)

        share = _SOLVER_SHARE if self.settings.refine else 1.0
        watch = driver.Watch(
            energy=scene.request.log,
            window=tile.inner,
            quality=quality if scene.request.log and scene.reference is not None else None,
            progress=lambda done: self.stage(self.method, share * done),
        )
        self.stage(self.method)
        seeded = {"seed": given.seed} if hasattr(method.Parameters, "seed") else {}
        parameters = catalogue.parse_parameters(self.method, {**seeded, **given.parameters})
        began = jit.clock()
        run = driver.solve(
            method,
            Problem(data, self.regulariser),
            start,
            parameters,
            tol=tol,
            max_iter=max_iter,
            watch=watch,
        )
        self.logging_seconds += jit.clock() - began - run.history[-1].seconds

        self._entries.append(tile_history.entry(run.history, tile.core, scene.shape))
        if self.stop_reason != "max_iter":
            self.stop_reason = "planned" if planned else run.stop_reason
        used = {name: value for name, value in asdict(run.parameters).items() if value is not None}
        self.settings = replace(self.settings, parameters=used)
        if not planned:
            self.settings = replace(self.settings, tol=tol, max_iter=max_iter)
        return run.u

    @property
    def regulariser(self) -> Regulariser:
        weights = {name: getattr(self.settings, name) for name in ("a", "b", "eps", "p")}
        return Regulariser(
            model=self.settings.model, **{name: v for name, v in weights.items() if v is not None}
        )

    def _measure_start(self) -> Row:
        """The whole picture before the solver, when its tiles cover the holes alone and D is zero."""
        scene, began = self.scene, jit.clock()
        row = Row(0, 0.0, self.regulariser.value(scene.planes))
        if scene.request.log and scene.reference is not None:
            psnr, ssim = scene.quality(scene.to_image(scene.planes, self.keeps_known))
            row = replace(row, psnr=psnr, ssim=ssim)
        self.logging_seconds += jit.clock() - began
        return row
