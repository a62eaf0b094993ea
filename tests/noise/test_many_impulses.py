"""Judging many suspects by samples must find what judging each of them does."""

import numpy as np
import pictures

from elastica_cli import denoise
from elastica_cli.noise import impulses


def test_samples_decide_a_run_of_equal_verdicts_and_nothing_else():
    suspects = np.arange(100_000)
    is_impulse = suspects < 45_000
    is_impulse[[17, 2001]] = False
    asked = []

    def judge(places):
        asked.append(len(places))
        return is_impulse[places]

    confirmed = impulses._confirmed_by_samples(suspects, -np.float32(suspects), judge)
    np.testing.assert_array_equal(np.sort(confirmed), suspects[is_impulse])
    assert sum(asked) < 20_000


def test_the_search_ends_if_the_likeliest_suspects_are_innocent():
    suspects = np.arange(100_000)
    asked = []

    def judge(places):
        asked.append(len(places))
        return np.zeros(len(places), bool)

    assert len(impulses._confirmed_by_samples(suspects, -np.float32(suspects), judge)) == 0
    assert sum(asked) <= impulses._BATCH


def test_salt_and_pepper_is_removed_as_well(monkeypatch):
    clean = pictures.eight_bit(np.pad(pictures.grey(192), 160, "symmetric"))
    rng = np.random.default_rng(0)
    noisy = np.where(rng.random(clean.shape) < 0.1, 255 * rng.integers(0, 2, clean.shape, np.uint8), clean)
    by_samples = denoise(noisy, reference=clean, effort="fast", log=None).psnr
    monkeypatch.setattr(impulses, "_MANY_SUSPECTS", np.inf)
    assert by_samples > denoise(noisy, reference=clean, effort="fast", log=None).psnr - 0.1 > 30
