import numpy as np
import pictures
import pytest
from scipy.ndimage import binary_dilation, gaussian_filter, laplace
from skimage.restoration import inpaint_biharmonic

from elastica_cli.core.masks import depth, grow
from elastica_cli.inpainting.structure import diffusion
from elastica_cli.inpainting.structure.pyramid import Steps, coarse_to_fine

EDGES = diffusion.EdgeParameters(sigma=0.6, rho=2.0, contrast=0.02, corner=0.1, cycles=5)


def slow_cycle(u, holes, flow, time, steps):
    before = u
    for step in range(steps):
        momentum = (4 * step + 2) / (2 * step + 3)
        u, before = momentum * (u + time * holes * flow(u)) + (1 - momentum) * before, u
    return u


def slow_along_edges(u, holes):
    def blur(plane, width):
        return gaussian_filter(plane, width, mode="nearest", radius=int(np.ceil(2.5 * width)), axes=(0, 1))

    def corners(plane):
        return plane[:-1, :-1], plane[:-1, 1:], plane[1:, :-1], plane[1:, 1:]

    def slopes(plane):
        nw, ne, sw, se = corners(plane)
        return np.stack([ne - nw + se - sw, sw - nw + se - ne], axis=-1) / 2

    for _ in range(5):
        gradients = [slopes(blur(np.pad(plane, 1, "edge"), EDGES.sigma)) for plane in u]
        tensor = np.mean([g[..., :, None] * g[..., None, :] for g in gradients], axis=0)
        values, vectors = np.linalg.eigh(blur(tensor, EDGES.rho))
        rates = (1 + np.maximum(values, 0) * (EDGES.corner, 1) / EDGES.contrast**2) ** -0.75
        d = np.einsum("...ik,...k,...jk->...ij", vectors, rates, vectors)
        a, b, c = d[..., 0, 0], d[..., 0, 1], d[..., 1, 1]
        links = {(0, 1): a - abs(b), (2, 3): a - abs(b), (0, 2): c - abs(b), (1, 3): c - abs(b)}
        links |= {(0, 3): abs(b) + b, (1, 2): abs(b) - b}

        def flow(plane, links=links):
            padded = np.pad(plane, 1, "edge")
            total = np.zeros_like(padded)
            for (first, second), conductance in links.items():
                current = conductance / 2 * (corners(padded)[second] - corners(padded)[first])
                corners(total)[first][:] += current
                corners(total)[second][:] -= current
            return total[1:-1, 1:-1]

        u = np.array([slow_cycle(plane, holes, flow, 0.245, 14) for plane in u])
    return u


def test_edge_diffusion_matches_slow_version():
    u = np.moveaxis(pictures.colour(40)[:23], 2, 0)
    holes = pictures.scattered(u.shape[1:], 0.7)
    fast = diffusion.diffuse_along_edges(u.astype(np.float32), holes[None], EDGES)
    np.testing.assert_allclose(fast, slow_along_edges(u, holes), atol=2e-5)


def test_smooth_diffusion_matches_slow_version():
    u = pictures.grey(40)[:23]
    holes = pictures.scattered(u.shape, 0.7)
    slow = slow_cycle(u, holes, lambda v: -laplace(laplace(v)), 1 / 33, 120)
    np.testing.assert_allclose(diffusion.diffuse_smoothly(np.float32([u]), holes[None])[0], slow, atol=2e-5)


def test_coarse_to_fine_nears_the_biharmonic_fill_of_a_wide_hole():
    clean, holes = pictures.grey(), np.zeros((96, 96), bool)
    holes[31:60, 22:71] = True
    planes = np.float32([clean])
    coarse_to_fine(planes, holes[None], Steps(diffusion.diffuse_smoothly), 0)
    assert np.abs(planes[0] - inpaint_biharmonic(clean, holes))[holes].mean() < 0.03


@pytest.mark.parametrize("shape", [(1, 2), (3, 1), (5, 7), (130, 67)])
def test_one_known_pixel_fills_the_image(shape):
    planes, holes = np.full((1, *shape), np.nan, np.float32), np.ones((1, *shape), bool)
    planes[0, -1, -1], holes[0, -1, -1] = 0.3, False
    coarse_to_fine(planes, holes, Steps(diffusion.diffuse_smoothly), 64)
    np.testing.assert_allclose(planes, 0.3, atol=1e-4)


@pytest.mark.parametrize("pixels", [1, 2, 5, 100])
def test_grow_is_a_dilation(pixels):
    mask = pictures.scattered((30, 41), 0.004)
    np.testing.assert_array_equal(grow(mask, pixels), binary_dilation(mask, np.ones((3, 3)), pixels))


@pytest.mark.parametrize(("width", "expected"), [(1, 1), (4, 2), (9, 8), (90, 32)])
def test_depth_covers_the_widest_hole(width, expected):
    holes = np.zeros((100, 100), bool)
    holes[5 : 5 + width, 2:98] = True
    assert depth(holes, 32) == expected


def test_scattered_holes_in_a_large_image_are_filled_piece_by_piece_alike():
    clean, holes = pictures.grey(200), pictures.scattered((200, 200), 0.5)
    holes[:20] = holes[:, :40] = False
    whole, pieces = np.float32([[clean], [clean]])
    for planes, side in ((whole, 0), (pieces, 32)):
        coarse_to_fine(planes, holes[None], Steps(diffusion.diffuse_smoothly), side)
    np.testing.assert_allclose(pieces, whole, atol=1e-3)
