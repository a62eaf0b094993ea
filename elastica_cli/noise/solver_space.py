"""The values that the solver works on: the channels or opponent colours, with their variance stabilised."""

from dataclasses import dataclass

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.colour import opponent
from elastica_cli.filters import mix
from elastica_cli.noise.description import Noise
from elastica_cli.noise.level_function import LevelFunction

# The solver smooths chroma this many times harder than brightness, since it holds less detail.
_CHROMA_HARDNESS = 1.6
# Whatever its noise, it is smoothed no more than this many times harder, or softer.
_MOST_HARDNESS = 4


@dataclass(frozen=True)
class SolverSpace:
    """An invertible map from an image's channels to the solver's unknowns."""

    # Mixes the channels, after their variance is stabilised.
    matrix: Array
    # For each channel, the noise level function whose transform does that. Empty if no channel needs one.
    nlfs: tuple[LevelFunction, ...] = ()

    def forward(self, planes: Planes) -> Planes:
        """Take (channels, rows, columns) to the solver's values, of the same shape."""
        if self.nlfs:
            planes = np.stack([nlf.curve(plane) for nlf, plane in zip(self.nlfs, planes, strict=True)])
        return np.ascontiguousarray(mix(self.matrix, planes))

    def inverse(self, u: Planes) -> Planes:
        """Undo `forward`."""
        planes = mix(np.linalg.inv(self.matrix), u)
        if self.nlfs:
            planes = np.stack([nlf.uncurve(plane) for nlf, plane in zip(self.nlfs, planes, strict=True)])
        return planes


def colour_space(channels: int, opponent_colours: bool, sigmas: Array | None = None) -> SolverSpace:
    """Return the channels as they are, or opponent colours that are smoothed in proportion to `sigmas`.

    The regulariser grows in proportion to the values and the data term with their square, so a
    channel that is scaled down is smoothed harder by the same weights.
    """
    if not opponent_colours:
        return SolverSpace(np.eye(channels))
    if sigmas is None or not sigmas[0]:
        sigmas = np.ones(channels)
    hardness = np.clip(_CHROMA_HARDNESS * sigmas / sigmas[0], 1 / _MOST_HARDNESS, _MOST_HARDNESS)
    hardness[0] = 1
    return SolverSpace(opponent(channels) / hardness[:, None])


def stabilised_space(
    channels: int, parts: list[tuple[list[int], Noise]], opponent_colours: bool
) -> SolverSpace:
    """Return the space in which each group of channels has noise as strong as the first group's, everywhere.

    `parts` has each group's channels and noise.
    """
    matrix = np.eye(channels)
    nlfs = [LevelFunction()] * channels
    first_level = solver_level(parts[0][1], opponent_colours)
    for group, noise in parts:
        block = _group_matrix(noise, opponent_colours)
        if first_level:
            block = block * (first_level / solver_level(noise, opponent_colours))
        matrix[np.ix_(group, group)] = block
        for channel in group:
            nlfs[channel] = noise.levels.nlf
    if all(nlf.is_constant for nlf in nlfs):
        return SolverSpace(matrix)
    return SolverSpace(matrix, tuple(nlfs))


def _group_matrix(noise: Noise, opponent_colours: bool) -> Array:
    """Return the matrix for one group's channels, which also evens out their unequal noise."""
    channels = len(noise.spectrum)
    matrix = colour_space(channels, opponent_colours, noise.channel_sigmas).matrix
    if noise.levels.scales is None:
        return matrix
    if opponent_colours:
        return matrix @ opponent(channels).T @ noise.colours
    return np.diag(1 / noise.levels.scales)


def solver_level(noise: Noise, opponent_colours: bool) -> float:
    """Return the standard deviation that the solver sees. In opponent colours, it is the brightness's."""
    sigma = noise.channel_sigmas[0] if opponent_colours else noise.sigma
    return noise.levels.nlf.span * float(sigma)
