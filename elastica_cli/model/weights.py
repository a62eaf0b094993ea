"""The numbers that define a regulariser, which are all that its kernels need of it."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Weights:
    model: str = "elastica"
    a: float
    b: float = 0.0
    eps: float = 1e-4
    p: float = 0.8
