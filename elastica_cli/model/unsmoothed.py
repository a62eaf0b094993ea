"""The energy with no ε in its length term: D + a Σ |∇u| + b Σ κ² |∇u|_ε, from §4.4 of the DG paper."""

from dataclasses import replace

from elastica_cli.core.arrays import Planes
from elastica_cli.model.problem import Problem
from elastica_cli.model.regulariser import Regulariser


def unsmoothed_energy(problem: Problem, u: Planes) -> float:
    """For the models elastica and tv."""
    model = problem.regulariser
    return problem.data.value(u) + length_term(model).value(u) + curvature_term(model).value(u)


def length_term(regulariser: Regulariser) -> Regulariser:
    """It has a value, but no gradient."""
    return Regulariser(model="tv", a=regulariser.a, eps=0)


def curvature_term(regulariser: Regulariser) -> Regulariser:
    return replace(regulariser, a=0)
