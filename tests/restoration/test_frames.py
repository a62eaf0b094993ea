import numpy as np
import pytest

from elastica_cli.jit import threads
from elastica_cli.restoration.frames import map_frames
from elastica_cli.restoration.log import Log
from elastica_cli.restoration.observation import Observation


@pytest.mark.parametrize("count", [1, 2])
def test_results_keep_their_order_and_progress_rises_to_the_end(count):
    frames = [Observation(np.full((4, 4, 1), index)) for index in range(7)]
    fractions = []

    def work(frame, log):
        log.stage("work", 1)
        return frame.pixels.max()

    with threads.limit(count):
        assert map_frames(work, frames, Log(lambda _, done: fractions.append(done))) == list(range(7))
    assert fractions == sorted(set(fractions))
    assert fractions[-1] == 1
