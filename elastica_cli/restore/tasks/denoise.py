"""Denoising:  find the wrong pixels → measure the noise → solver → texture.

What each of these means for a kind of noise is in `restore/noises/`.
"""

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.tiles import Tile
from elastica_cli.restore.chosen import Restored
from elastica_cli.restore.journal import Journal
from elastica_cli.restore.noises.catalogue import KINDS
from elastica_cli.restore.noises.gaussian import WHITE
from elastica_cli.restore.noises.kind import NoiseKind
from elastica_cli.restore.scene import Scene
from elastica_cli.restore.solving import Solving
from elastica_cli.restore.starts import given_start, with_stand_ins
from elastica_cli.restore.tasks.inpaint import mend, start_holes
from elastica_cli.stages.contrast import contrast_of


def denoise(scene: Scene, journal: Journal) -> Restored:
    planes = with_stand_ins(scene, journal)
    kind, wrong = KINDS[scene.approach.noise].recognise(planes, scene, journal)
    if kind is None:
        assert wrong is not None
        return mend(planes, wrong, scene, journal)
    return _smooth(planes, kind, wrong, scene, journal)


def denoise_and_inpaint(scene: Scene, journal: Journal) -> Restored:
    assert scene.unknown is not None
    return _smooth(scene.planes(), WHITE, scene.unknown[None], scene, journal)


def _smooth(planes: Planes, kind: NoiseKind, holes: Array | None, scene: Scene, journal: Journal) -> Restored:
    """Holes have one plane or one a channel. The data term leaves them out."""
    if holes is None:
        start, known = given_start(planes, scene), None
    else:
        planes = start_holes(planes, holes, contrast_of(planes, holes), scene, journal)
        start, known = None, ~holes.max(axis=0)

    found = kind.measure(planes, scene, journal)
    chosen = kind.choose(found, 1.0 if known is None else float(known.mean()), scene)
    if not chosen.regulariser.a and not chosen.regulariser.b:
        return Restored(planes, chosen, keeps_known=True)
    solving, space = Solving(scene, chosen, journal), kind.space(found, scene)

    def work(tile: Tile) -> Planes:
        noisy, own = planes[:, *tile.window], None if known is None else known[tile.window]
        observed = space.enter(noisy)
        first = observed if start is None else space.enter(start[:, *tile.window])
        u = space.leave(solving.solve(tile, kind.data_term(observed, own), first, space.leave))
        with solving.afterwards():
            return kind.finish(u, noisy, own, found, scene, journal)

    return Restored(solving.over_tiles(planes, work), chosen)
