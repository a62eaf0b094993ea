"""Every kind of noise, by the name that `--noise` takes."""

from elastica_cli.restore.noises.gaussian import Gaussian
from elastica_cli.restore.noises.impulse import Impulse
from elastica_cli.restore.noises.kind import NoiseKind
from elastica_cli.restore.noises.speckle import Speckle

KINDS: dict[str, NoiseKind] = {
    "auto": Gaussian(),
    "poisson": Gaussian(),
    "gaussian": Gaussian(),
    "impulse": Impulse(),
    "speckle": Speckle(),
}
