"""The best effort's last stage: steps towards the data, each followed by the denoiser of `denoise`.

It is half-quadratic splitting with a plug-and-play prior (Venkatakrishnan, Bouman and Wohlberg, 2013), whose
noise level falls from round to round as in DPIR (Zhang and others, 2021). Images are on the blur's canvas.
"""

from collections.abc import Callable

import numpy as np

from elastica_cli.core.arrays import Planes
from elastica_cli.core.colour import opponent
from elastica_cli.core.dct import SIDE
from elastica_cli.deblurring.evidence import Evidence
from elastica_cli.filters import mix
from elastica_cli.network import unet
from elastica_cli.network.guidance import Guidance
from elastica_cli.noise.windows import local_mean
from elastica_cli.patches.denoising import SECOND
from elastica_cli.patches.groups import STRIDE, group_filter

# For each round, the Tikhonov weight of the step towards the data, as a multiple of σ.
_DAMPINGS = (5.0, 3.5, 2.5, 2.0, 1.5)
# The denoiser is told of white noise of this many times σ² over that weight. The numbers are empirical.
_VARIANCE = 0.55
# The rounds err in other ways than their start, so a mix with this weight is best.
_WEIGHT = 0.65


def plug_and_play(start: Planes, evidence: Evidence, progress: Callable[[float], None]) -> Planes:
    """Return a better estimate than `start`. `progress` is told the fraction that is done."""
    u = start
    for index, damping in enumerate(_DAMPINGS):
        progress(index / len(_DAMPINGS))
        noisy = u + evidence.residual(u, damping).planes
        variance = _VARIANCE * evidence.level / damping * evidence.fidelity.contrast**2
        u = _denoised(noisy, u, variance, evidence, staggered=index % 2 == 1)
    return start + _WEIGHT * (u - start)


def _denoised(noisy: Planes, pilot: Planes, variance: float, evidence: Evidence, staggered: bool) -> Planes:
    colours = opponent(len(noisy))
    spectrum = np.full((len(noisy), SIDE, SIDE), variance)
    grouping = SECOND._replace(staggered=staggered)
    gain = evidence.gain[::STRIDE, ::STRIDE]
    filtered = group_filter(mix(colours, noisy), mix(colours, pilot), spectrum, grouping, gain)
    filtered = mix(colours.T, filtered)

    deviation = np.sqrt(np.float32(variance) * evidence.gain)
    guidance = Guidance(filtered, (noisy - filtered,), deviation, colours, spectrum, traits=(0, 0))
    correction = unet.trained("denoise").correction(guidance)
    return filtered + correction - local_mean(correction)
