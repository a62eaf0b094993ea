"""The regulariser's gradient, by the chain rule through the stencil.

R depends on u only through the differences across the edges between pixels. Its derivative by one
such difference is that edge's flux, and ∇R = −div flux. A pixel's fields belong to its west edge (x)
and its north edge (y).

The kernels see a block of rows as one flat array, in which a neighbour is a fixed offset: 1 along a
row, and `stride` down a column. What they compute in the block's margin is meaningless, and never reaches
a pixel inside it.
"""

import math

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.jit import threads
from elastica_cli.jit.decorators import inline, kernel
from elastica_cli.model.blocks import chunks, padded_block
from elastica_cli.model.energy import ELASTICA, TAC, TRV, TVP, model_code
from elastica_cli.model.weights import Weights

# The gradient at a pixel reads the pixels up to two away.
MARGIN = 2

# The fields of an edge.
NORMAL = 0  # The component of ∇u / |∇u| across the edge.
TANGENT = 1  # Its component along the edge.
INVERSE_LENGTH = 2  # 1 / |∇u|
FLUX = 3
EDGE_FIELDS = 4


def channel_gradients(regulariser: Weights, u: Planes) -> Planes:
    """Return the gradient of R for each channel, taken as a grey image, in u's shape and precision."""
    channels, rows, columns = u.shape
    gradient = np.empty(u.shape, u.dtype)
    real = u.dtype.type
    model = model_code(regulariser)
    a = real(regulariser.a)
    b = real(regulariser.b)
    eps = real(regulariser.eps)
    p = real(regulariser.p if model == TVP else 1)
    stride = columns + 2 * MARGIN

    def fill_fluxes(block: Array, x_edges: Array, y_edges: Array, moment: Array) -> None:
        if model < ELASTICA:
            _tv_flux(block, x_edges[FLUX], y_edges[FLUX], stride, a, eps, p)
            return
        _directions(block, x_edges, 1, stride, eps)
        _directions(block, y_edges, stride, 1, eps)
        _length_flux(block, x_edges, y_edges, moment, stride, model, a, b, eps)
        _curvature_flux(x_edges, y_edges, moment[: block.size], 1, stride)
        _curvature_flux(y_edges, x_edges, moment[: block.size], stride, 1)

    def fill_band(band: tuple[int, int]) -> None:
        band_chunks = chunks(band, columns)
        tallest = band_chunks[0].stop - band_chunks[0].start
        size = (tallest + 2 * MARGIN) * stride
        x_edges, y_edges = np.zeros((2, EDGE_FIELDS, size), u.dtype)
        moment = np.zeros(size, u.dtype)
        for chunk in band_chunks:
            for plane, out in zip(u, gradient, strict=True):
                block = padded_block(plane, range(rows)[chunk], range(columns), MARGIN, real).ravel()
                fill_fluxes(block, x_edges, y_edges, moment)
                flux_x = x_edges[FLUX, : block.size].reshape(-1, stride)[MARGIN:, MARGIN:]
                flux_y = y_edges[FLUX, : block.size].reshape(-1, stride)[MARGIN:, MARGIN:]
                _negative_divergence(flux_x, flux_y, out[chunk], chunk.start == 0, chunk.stop == rows)

    threads.parallel_map(fill_band, threads.bands(rows, channels * columns))
    return gradient


def _negative_divergence(flux_x: Array, flux_y: Array, out: Array, at_top: bool, at_bottom: bool) -> None:
    """Put −div flux in `out`, with no flux through the image's border."""
    rows, columns = out.shape
    flux_x[:, 0] = 0
    flux_x[:, columns] = 0
    if at_top:
        flux_y[0] = 0
    if at_bottom:
        flux_y[rows] = 0
    np.subtract(flux_x[:rows, :columns], flux_x[:rows, 1 : columns + 1], out=out)
    out += flux_y[:rows, :columns]
    out -= flux_y[1 : rows + 1, :columns]


@kernel
def _tv_flux(u: Array, flux_x: Array, flux_y: Array, stride: int, a: float, eps: float, p: float) -> None:
    """Compute the flux of a |∇u|^p."""
    here = u[stride:]
    west = u[stride - 1 :]
    north = u
    flux_x = flux_x[stride:]
    flux_y = flux_y[stride:]
    if p == 1:  # Apart, because a power would keep this loop from vectorising.
        for k in range(len(here)):
            dx = here[k] - west[k]
            dy = here[k] - north[k]
            diffusivity = a / math.sqrt(dx * dx + dy * dy + eps)
            flux_x[k] = diffusivity * dx
            flux_y[k] = diffusivity * dy
    else:
        for k in range(len(here)):
            dx = here[k] - west[k]
            dy = here[k] - north[k]
            diffusivity = a * p * (dx * dx + dy * dy + eps) ** (p / 2 - 1)
            flux_x[k] = diffusivity * dx
            flux_y[k] = diffusivity * dy


@kernel
def _directions(u: Array, edges: Array, across: int, along: int, eps: float) -> None:
    """Compute ∇u / |∇u| on one family of edges. `across` and `along` are the offsets in those directions."""
    first = across + along
    one = u.dtype.type(1)
    quarter = u.dtype.type(0.25)
    # The pixel, and its neighbours along the edge.
    here = u[first:]
    before = u[first - along :]
    after = u[first + along :]
    # The same three on the other side of the edge.
    back = u[along:]
    back_before = u
    back_after = u[2 * along :]

    normal = edges[NORMAL, first:]
    tangent = edges[TANGENT, first:]
    inverse_length = edges[INVERSE_LENGTH, first:]
    for k in range(len(after)):
        d_across = here[k] - back[k]
        d_along = quarter * ((after[k] - before[k]) + (back_after[k] - back_before[k]))
        scale = one / math.sqrt(d_across * d_across + d_along * d_along + eps)
        normal[k] = d_across * scale
        tangent[k] = d_along * scale
        inverse_length[k] = scale


@kernel
def _length_flux(
    u: Array,
    x_edges: Array,
    y_edges: Array,
    moment: Array,
    stride: int,
    model: int,
    a: float,
    b: float,
    eps: float,
) -> None:
    """Compute the flux at fixed curvature, φ(κ) ∇u / |∇u|, and the bending moment φ′(κ) |∇u|."""
    here = u[stride:]
    west = u[stride - 1 :]
    north = u
    moment = moment[stride:]
    n_west = x_edges[NORMAL, stride:]
    n_east = x_edges[NORMAL, stride + 1 :]
    n_north = y_edges[NORMAL, stride:]
    n_south = y_edges[NORMAL, 2 * stride :]
    flux_x = x_edges[FLUX, stride:]
    flux_y = y_edges[FLUX, stride:]
    for k in range(len(here) - stride):
        dx = here[k] - west[k]
        dy = here[k] - north[k]
        length = math.sqrt(dx * dx + dy * dy + eps)
        kappa = (n_east[k] - n_west[k]) + (n_south[k] - n_north[k])
        phi, phi_prime = _phi(kappa, model, a, b)
        diffusivity = phi / length
        flux_x[k] = diffusivity * dx
        flux_y[k] = diffusivity * dy
        moment[k] = phi_prime * length


@inline
def _phi(kappa: float, model: int, a: float, b: float) -> tuple[float, float]:
    """Return φ(κ) and φ′(κ). A zero is passed on, and not written as 0, to keep the arguments' precision."""
    if model == TAC:
        phi = a + b * abs(kappa)
        phi_prime = math.copysign(b, kappa) if kappa else kappa
        return phi, phi_prime
    phi = a + b * kappa * kappa
    if model == TRV:
        root = math.sqrt(phi)
        phi_prime = b * kappa / root if root else root
        return root, phi_prime
    return phi, (b + b) * kappa


@kernel
def _curvature_flux(edges: Array, crossing_edges: Array, moment: Array, across: int, along: int) -> None:
    """Add the flux that comes from the change of κ to one family of edges.

    The difference across an edge turns the normal of that edge, and tilts those of four crossing edges.
    """
    first = across + along
    one = moment.dtype.type(1)
    quarter = moment.dtype.type(0.25)

    flux = edges[FLUX, first:]
    normal = edges[NORMAL, first:]
    inverse_length = edges[INVERSE_LENGTH, first:]
    here = moment[first:]
    back = moment[along:]
    for k in range(len(here)):
        flux[k] += (back[k] - here[k]) * inverse_length[k] * (one - normal[k] * normal[k])

    # The crossing edges' tangents serve only here, so the tilts take their place.
    tilt = crossing_edges[TANGENT, along:]
    normal = crossing_edges[NORMAL, along:]
    inverse_length = crossing_edges[INVERSE_LENGTH, along:]
    here = moment[along:]
    before = moment
    for k in range(len(here)):
        tilt[k] *= quarter * (here[k] - before[k]) * inverse_length[k] * normal[k]

    near = crossing_edges[TANGENT, first:]
    near_back = crossing_edges[TANGENT, along:]
    far = crossing_edges[TANGENT, first + along :]
    far_back = crossing_edges[TANGENT, 2 * along :]
    for k in range(len(moment) - first - along):
        flux[k] += (near[k] + near_back[k]) + (far[k] + far_back[k])
