"""The inpainting recipe, through the Python API."""

import numpy as np
import pictures
import pytest
from drawings import BALL, CUT, R, X, Y, drawn
from scipy.ndimage import gaussian_filter
from skimage import data
from skimage.restoration import inpaint_biharmonic

import elastica_cli as elastica

GRAVEL = data.gravel()[:192:2, :192:2] / 255


def in_hole(image, clean, holes):
    return pictures.psnr(image[holes], clean[holes])


def grain(image, where):
    return np.diff(image, axis=1, prepend=0)[where].std()


@pytest.mark.parametrize("name", CUT)
def test_edges_cross_a_gap_as_they_were_drawn(name):
    clean, holes = CUT[name]
    assert in_hole(elastica.inpaint(clean, holes).image, clean, holes) > 34


def test_a_faint_drawing_is_mended_as_well():
    clean, holes = CUT["disc"]
    mended = elastica.inpaint(0.5 + clean / 100, holes, range=(0, 1)).image
    assert in_hole((mended - 0.5) * 100, clean, holes) > 34


@pytest.mark.parametrize("options", [{"model": "tv"}, {"b": 0}, {"start": "edges"}])
def test_without_curvature_no_curves_are_drawn(options):
    clean, holes = CUT["disc"]
    result = elastica.inpaint(clean, holes, fill="structure", **options)
    assert "curves" not in result.stages
    assert in_hole(result.image, clean, holes) < 28


def test_a_named_method_starts_from_the_curves_and_copies_nothing():
    clean, holes = CUT["slanting bar"]
    usual, smooth = (
        elastica.inpaint(clean, holes, method="ralm", max_iter=50, **more)
        for more in ({}, {"start": "smooth"})
    )
    assert usual.stages == ["edge fill", "curves", "ralm"]
    assert in_hole(usual.image, clean, holes) > in_hole(smooth.image, clean, holes) + 5


@pytest.mark.parametrize("effort", ["fast", "normal", "best"])
def test_gravel_is_still_gravel(effort):
    result = elastica.inpaint(GRAVEL, BALL, effort=effort)
    assert grain(result.image, R < 13) == pytest.approx(grain(GRAVEL, ~BALL), rel=0.25)
    assert result.image[BALL].mean() == pytest.approx(GRAVEL[R < 24].mean(), abs=0.04)
    assert result.found["fill"]["copied"] == 1


def test_structure_alone_is_smooth():
    assert grain(elastica.inpaint(GRAVEL, BALL, fill="structure").image, R < 10) < 0.3 * grain(GRAVEL, ~BALL)


def test_a_horizon_and_a_cable_run_on_through_the_texture():
    cable = 1 - abs(Y + 12 - 0.1 * X)
    clean, holes = drawn(0.9, (0.5 * GRAVEL[..., None], Y - 0.2 * X), (0.1, cable))[..., 0], R < 24
    filled = elastica.inpaint(clean, holes).image
    assert np.abs(filled - clean)[holes & (Y - 0.2 * X < -1)].mean() < 0.02
    assert filled[holes & (Y - 0.2 * X > 1)].max() < 0.6
    assert grain(filled, (R < 21) & (Y > 9)) > 0.7 * grain(clean, Y > 24)


def test_a_regular_pattern_is_continued_in_step():
    tile = gaussian_filter(np.random.default_rng(0).random((12, 12)), 1, mode="wrap")
    clean = np.tile((tile - tile.min()) / np.ptp(tile), (8, 8))
    assert in_hole(elastica.inpaint(clean, BALL).image, clean, BALL) > 25


def test_auto_decides_hole_by_hole():
    scratch = (abs(X - 35) < 2.5) & (abs(Y) < 40)
    auto, structure, texture = (
        elastica.inpaint(GRAVEL, BALL | scratch, fill=fill) for fill in ("auto", "structure", "texture")
    )
    assert auto.found["fill"]["copied"] == pytest.approx(BALL.sum() / (BALL | scratch).sum())
    assert texture.found["fill"]["copied"] == 1
    assert in_hole(auto.image, structure.image, scratch) > 35
    clean, holes = CUT["disc"]
    assert "patch fill" not in elastica.inpaint(clean, holes).stages


def test_the_seed_fixes_the_fill_on_any_number_of_threads():
    clean, holes = data.grass()[:96, :288], np.hstack([BALL, R < 0, BALL])
    one, three, other = (
        elastica.inpaint(clean, holes, threads=count, seed=seed).image
        for count, seed in ((1, 0), (3, 0), (1, 1))
    )
    np.testing.assert_array_equal(one, three)
    assert np.mean(one[holes] != other[holes]) > 0.3


@pytest.mark.parametrize(("dtype", "channels"), [("u1", 3), ("u2", 1), ("f4", 5), ("i2", 6)])
def test_known_pixels_stay_and_masked_ones_have_no_effect(dtype, channels):
    clean = (200 * GRAVEL[..., None] * np.linspace(1, 0.5, channels)).astype(dtype)
    filled, other = (elastica.inpaint(image, BALL) for image in (clean, np.where(BALL[..., None], 9, clean)))
    assert "patch fill" in filled.stages
    np.testing.assert_array_equal(filled.image, other.image)
    np.testing.assert_array_equal(filled.image[~BALL], clean[~BALL])


def test_nothing_is_copied_from_missing_pixels(monkeypatch):
    from elastica_cli.stages.fill import synthesis

    voted, vote = [], synthesis.vote
    monkeypatch.setattr(synthesis, "vote", lambda *given: voted.append(given[1]) or vote(*given))
    missing = ((Y + 47.5) % 14 == 0) & ((X + 47.5) % 14 == 0) | (X > 30)
    elastica.inpaint(np.where(missing, -1, GRAVEL), BALL, nodata=-1)
    (field,) = voted
    for i, j in np.argwhere(field.active):
        top, left = field.shifts[i, j] + (field.tops[i], field.lefts[j])
        assert not (missing | BALL)[top : top + 8, left : left + 8].any()


@pytest.mark.parametrize(
    "holes", [R < 60, BALL | pictures.scattered(BALL.shape, 0.3)], ids=["huge", "riddled"]
)
def test_too_little_to_copy_falls_back_to_structure_with_a_note(holes):
    result = elastica.inpaint(GRAVEL, holes)
    assert any("too little texture" in note for note in result.notes)
    np.testing.assert_array_equal(result.image, elastica.inpaint(GRAVEL, holes, fill="structure").image)


@pytest.mark.parametrize("shape", [(1, 40), (7, 300), (9, 300), (40, 2), (17, 200)])
@pytest.mark.parametrize("fill", ["auto", "texture"])
def test_narrow_pictures(shape, fill):
    clean, holes = data.grass()[: shape[0], : shape[1]] / 255, np.zeros(shape, bool)
    holes[:20, :20] = True
    assert elastica.inpaint(clean, holes, fill=fill).image[holes].mean() == pytest.approx(
        clean.mean(), abs=0.3
    )


def test_a_denoised_picture_gets_texture_too():
    result = elastica.inpaint(pictures.noisy(GRAVEL, 0.02), BALL, sigma=0.02)
    assert grain(result.image, R < 13) == pytest.approx(grain(GRAVEL, ~BALL), rel=0.3)


def test_more_effort_gives_more_and_the_least_beats_the_biharmonic_fill():
    clean, holes = pictures.grey(160), pictures.scattered((160, 160), 0.8)
    results = [elastica.inpaint(clean, holes, effort=effort).image for effort in ("fast", "normal", "best")]
    scores = [pictures.psnr(image, clean) for image in (inpaint_biharmonic(clean, holes), *results)]
    assert np.all(np.diff(scores) > 0), scores
