"""What a solver's run can tell the user."""

from elastica_cli.core.findings import Finding
from elastica_cli.solvers.findings import Stall


class EnergyRose(Finding):
    """A named method ended above the energy that it started with."""

    solver: str


class IterationLimit(Finding):
    """The solver stopped at its limit, and not by its own rule."""

    iterations: int


class Stalled(Finding):
    """The solver stopped before it had converged."""

    solver: str
    stall: Stall
