import numpy as np
import pictures

from elastica_cli.deblurring.tikhonov import tikhonov
from elastica_cli.model.blur import Blur
from elastica_cli.model.data import Blurred
from elastica_cli.model.differences import div, grad


def test_it_is_stationary_right_up_to_the_frames_edge():
    seen = np.float32([pictures.blurred(pictures.grey(60))[0]])
    data = Blurred(seen, Blur(pictures.LOPSIDED, seen.shape[1:]))

    def slope(u):
        return np.abs(data.gradient(u) - 0.01 * div(*grad(u)))[:, *data.frame].max()

    assert slope(tikhonov(data, 0.01)) < 0.02 * slope(data.blur.extend(seen))


def test_bands_around_the_frame_give_what_the_whole_canvas_does(monkeypatch):
    seen = np.float32([pictures.blurred(np.pad(pictures.grey(100), 150, "symmetric"))[0]])
    data = Blurred(seen, Blur(pictures.LOPSIDED, seen.shape[1:]))
    on_bands = tikhonov(data, 0.01)
    monkeypatch.setattr("elastica_cli.deblurring.tikhonov.bands_of", lambda *_: None)
    assert 0 < np.abs(tikhonov(data, 0.01) - on_bands).max() < 2e-3
