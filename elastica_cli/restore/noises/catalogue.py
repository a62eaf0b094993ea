"""Every kind of noise, by the name that `--noise` takes."""

from elastica_cli.restore.noises.automatic import Automatic
from elastica_cli.restore.noises.gaussian import Gaussian
from elastica_cli.restore.noises.impulse import Impulse
from elastica_cli.restore.noises.kind import NoiseKind
from elastica_cli.restore.noises.poisson import Poisson
from elastica_cli.restore.noises.speckle import Speckle

KINDS: dict[str, NoiseKind] = {
    "auto": Automatic(),
    "gaussian": Gaussian(),
    "poisson": Poisson(),
    "impulse": Impulse(),
    "speckle": Speckle(),
}
