"""Where automatic deblurring starts: a few steps towards the minimiser of ½ Σ w (Ku − f)² + λ Σ |∇u|.

It is over-relaxed ADMM on a torus, with v = Ku and z = ∇u split off (after Almeida and Figueiredo, 2013).
The step for u is then one division of spectra, and the step for v treats each pixel alone. So one
mechanism serves photon noise (w varies), the light outside the frame and missing pixels (w is 0), and
saturated highlights (f is only a lower bound).

Each split keeps its variable plus its multiplier, called its sum. The variable is that sum's proximal point.
"""

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.deblurring.measurements import Measurements
from elastica_cli.deblurring.tikhonov import extend_periodically
from elastica_cli.fourier.transforms import from_spectrum, spectrum_of, torus_symbol
from elastica_cli.jit import threads
from elastica_cli.jit.decorators import as_float32, kernel
from elastica_cli.model.blur import Blur
from elastica_cli.noise.solver_space import SolverSpace

# The penalty on v − Ku. A small one lets the outside settle soon.
_DATA_PENALTY = 0.1
# The penalty on z − ∇u, as a multiple of λ / contrast.
_EDGE_PENALTY = 25.0
# The Tikhonov weight of the first guess, likewise.
_FIRST_DAMPING = 60.0
# ADMM converges for any over-relaxation under 2.
_RELAXATION = 1.8
# Gentler slopes than this cost their square, which keeps shading free of steps.
HUBER = 0.01


def total_variation(
    measured: Measurements,
    blur: Blur,
    space: SolverSpace,
    weight: float,
    contrast: float,
    steps: int,
    opponent: bool,
) -> tuple[Planes, Planes]:
    """Return u on the canvas, and f with its saturated values raised to what u explains, both in `space`.

    `weight` is λ. In `opponent` colours the chroma planes, which hold little detail, take turns at the steps.
    """
    admm = _ADMM(measured, blur, space, weight, contrast)
    channels = len(measured.planes)
    for step in range(steps):
        moving = [0, *range(1 + step % 2, channels, 2)] if opponent else range(channels)
        threads.parallel_map(admm.update_data_sum, moving)
        admm.raise_saturated()
        threads.parallel_map(admm.solve, moving)
    return from_spectrum(admm.spectrum, blur.canvas_shape), admm.target[:, *blur.frame]


class _ADMM:
    """The iteration's state, on the canvas. u is kept as its `spectrum`, and f is the `target`."""

    def __init__(
        self, measured: Measurements, blur: Blur, space: SolverSpace, weight: float, contrast: float
    ) -> None:
        self.blur = blur
        self.space = space
        usual_precision = measured.usual_precision
        scaled_weight = weight / usual_precision / contrast
        self.threshold = contrast / _EDGE_PENALTY
        self.huber = contrast * HUBER

        # The step for u, as factors on the spectra of the two splits.
        roughness = torus_symbol(blur.canvas_shape)
        damping = np.float32(_EDGE_PENALTY * scaled_weight / _DATA_PENALTY)
        inverse = 1 / (blur.power + damping * roughness)
        self.data_gain = blur.adjoint_transfer * inverse
        self.flux_gain = (-damping * inverse).astype(np.complex64)

        # The step for v goes this fraction of the way from its sum to f.
        pixel_weight = measured.weight
        trust = pixel_weight / (pixel_weight + np.float32(_DATA_PENALTY * usual_precision))
        self.trust = blur.embed(trust[None])[0]

        rows, columns = np.nonzero(measured.clipped.any(axis=0))
        self.saturated = np.s_[:, rows + blur.frame[0].start, columns + blur.frame[1].start]
        self.bounds = measured.planes[:, rows, columns]
        self.is_bound = measured.clipped[:, rows, columns]

        self.target = extend_periodically(space.forward(measured.planes), blur)
        first_damping = np.float32(_FIRST_DAMPING * scaled_weight)
        first_gain = blur.adjoint_transfer * (1 / (blur.power + first_damping * roughness))
        self.spectrum = spectrum_of(self.target, first_gain)

        channels = len(self.target)
        self.v = self.target.copy()
        self.data_sum = self.target.copy()
        self.edge_sum = np.zeros((channels, 2, *blur.canvas_shape), np.float32)
        self.relaxation = np.ones(channels, np.float32)  # A channel's first step only sets the sums.

    def update_data_sum(self, channel: int) -> None:
        """Move the sum of the data split by Ku − v."""
        blurred = from_spectrum(self.spectrum[channel], self.blur.canvas_shape, self.blur.transfer)
        blurred -= self.v[channel]
        blurred *= self.relaxation[channel]
        self.data_sum[channel] += blurred

    def raise_saturated(self) -> None:
        """Raise each saturated value of f to the model's, so that it pulls only upwards."""
        if self.bounds.size == 0:
            return
        raised = np.maximum(self.space.inverse(self.data_sum[self.saturated]), self.bounds)
        self.target[self.saturated] = self.space.forward(np.where(self.is_bound, raised, self.bounds))

    def solve(self, channel: int) -> None:
        """Take the steps for z and v, and then the step for u."""
        u = from_spectrum(self.spectrum[channel], self.blur.canvas_shape)
        flux = shrink_edges(u, self.edge_sum[channel], self.relaxation[channel], self.threshold, self.huber)

        # In place, since new arrays would not be in the cache. u has been used.
        pull = np.subtract(self.target[channel], self.data_sum[channel], out=u)
        pull *= self.trust
        np.add(self.data_sum[channel], pull, out=self.v[channel])
        pull += self.v[channel]

        from_data = spectrum_of(pull, self.data_gain)
        np.add(from_data, spectrum_of(flux, self.flux_gain), out=self.spectrum[channel])
        self.relaxation[channel] = _RELAXATION


def shrink_edges(u: Array, sums: Array, relaxation: float, threshold: float, huber: float) -> Array:
    """With z the shrunk `sums`: move `sums` by `relaxation` · (∇u − z), and return div(2z − sums).

    `u` is (rows, columns) on a torus, and `sums` is (2, rows, columns).
    """
    flux = np.empty_like(u)
    reflected = np.zeros((2, u.shape[1] + 1), np.float32)
    _shrink_edges(u, sums, as_float32(relaxation, threshold, threshold + huber), reflected, flux)
    return flux


@kernel
def _shrink_edges(
    u: Array, sums: Array, constants: tuple[np.float32, ...], reflected: Array, flux: Array
) -> None:
    """`reflected` holds a row of 2z − sums: its x part, with one more entry in front, and its y part."""
    relaxation, threshold, knee = constants
    rows, columns = u.shape
    reflected_x = reflected[0]
    reflected_y = reflected[1]
    # The first row's divergence needs the last row, so it is taken again at the end.
    for turn in range(rows + 1):
        row = turn % rows
        here = u[row]
        below = u[(row + 1) % rows]
        x = sums[0, row]
        y = sums[1, row]
        out = flux[row]
        if turn < rows:
            for j in range(columns - 1):
                out[j] = here[j + 1] - here[j]
            out[columns - 1] = here[0] - here[columns - 1]
            for j in range(columns):
                kept = np.float32(1) - threshold / max(np.sqrt(x[j] * x[j] + y[j] * y[j]), knee)
                x[j] += relaxation * (out[j] - kept * x[j])
                y[j] += relaxation * (below[j] - here[j] - kept * y[j])

        for j in range(columns):
            length = max(np.sqrt(x[j] * x[j] + y[j] * y[j]), knee)
            factor = np.float32(1) - np.float32(2) * threshold / length
            out[j] = factor * (x[j] + y[j]) - reflected_y[j]
            reflected_x[j + 1] = factor * x[j]
            reflected_y[j] = factor * y[j]
        reflected_x[0] = reflected_x[columns]
        for j in range(columns):
            out[j] -= reflected_x[j]
