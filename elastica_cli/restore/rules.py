"""Every constant behind the automatic choices. `benchmarks/fit_rules.py` fits those of the stages."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class NoiseRule:
    """Where white noise ends, and what a camera's noise can be. Ratios are of variances."""

    # Middle over high frequencies, in flat blocks.
    white_until: float = 1.7
    correlated_from: float = 3.0
    compressed_from: float = 7.0
    # Ordinary over flattest blocks, at one brightness.
    steady_until: float = 2.4
    unsteady_from: float = 4.0
    chroma_unsteady_from: float = 3.2
    # The strongest over the weakest brightness, before white noise counts as uneven.
    uneven_from: float = 1.8
    # How far the variance may outgrow the brightness.
    growth_slack: float = 2.0
    # Correlated noise of a greater deviation counts as texture, unless it is as steady as Gaussian noise.
    faint_until: float = 0.04
    texture_from: float = 0.06
    gaussian_until: float = 1.8
    gaussian_never: float = 2.1
    # From each of the lowest rings of frequencies to the next lower.
    luma_rise: float = 1.8
    chroma_rise: float = 6.0
    # For the noise that compression hides, which it does up to a deviation of about `hides_until`.
    hides_until: float = 0.025
    boost: float = 2.0
    chroma_boost: float = 6.0
    hidden_floor: float = 2.5


@dataclass(frozen=True)
class DenoiseRule:
    """a = `length` · σ and b = `curvature` · a."""

    length: float = 0.47
    curvature: float = 0.25
    chroma: float = 1.6  # How much harder the solver smooths chroma.
    steps: int = 24
    # The two passes of the texture stage. See `groups.Rule`.
    first_crowding: float = 0.06
    faith: float = 0.4
    trust: float = 6.0
    doubt: float = 14.0
    detail: float = 0.7
    second_crowding: float = 0.04


@dataclass(frozen=True)
class ImpulseRule:
    """Weights against the L1 data term, and the misfit above which a pixel is then filled in."""

    length: float = 0.32
    curvature: float = 0.4
    steps: int = 120
    density_power: float = 0.34  # a grows with this power of (the share of outliers / 0.1).
    misfit: float = 0.05


@dataclass(frozen=True)
class InpaintRule:
    """b / a = `curvature` · (the holes' width)². With the known pixels held, a is a mere scale."""

    length: float = 0.04
    curvature: float = 0.1
    steps: int = 10
    # The start. See `diffusion.Edges`.
    gradient_blur: float = 0.79
    tensor_blur: float = 2.8
    contrast: float = 0.0021
    corner: float = 0.04
    # The texture stage: its passes, and the noise that the first and the last assume.
    passes: int = 8
    first_sigma: float = 0.1
    last_sigma: float = 0.031
    tilt: float = 0.7  # That noise's variance rises with this power of the frequency.
    crowding: float = 0.005
    feedback: float = 2.1
    memory: float = 0.6
    momentum: float = 0.6


@dataclass(frozen=True)
class DeblurRule:
    """a = `length` · (σ / 0.01)^`noise_power` · (‖kernel‖₂ / 0.2)^`kernel_power`."""

    length: float = 6e-4
    noise_power: float = 1.6
    kernel_power: float = 0.2
    curvature: float = 0.18
    steps: int = 20
    least_sigma: float = 0.0015  # About the rounding of 8 bits, and a guard against an inexact kernel.
    blocking: float = 1.4  # JPEG's error counts this many times, since it is not white.
    # Tikhonov weights as multiples of σ: of the start, and of the texture stage's two passes.
    start_damping: float = 0.71
    first_damping: float = 0.39
    second_damping: float = 0.55
    first_variance: float = 1.8
    faith: float = 0.9


@dataclass(frozen=True)
class Rules:
    noise: NoiseRule = field(default_factory=NoiseRule)
    denoise: DenoiseRule = field(default_factory=DenoiseRule)
    impulse: ImpulseRule = field(default_factory=ImpulseRule)
    inpaint: InpaintRule = field(default_factory=InpaintRule)
    deblur: DeblurRule = field(default_factory=DeblurRule)


RULES = Rules()
