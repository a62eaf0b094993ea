"""Whether a run has converged.

Each paper stops at a small step, but a slow method takes small steps anywhere. So when the paper's rule
is met, the forces on the pixels must balance too. If they do not, the run goes on for as long as it gets
anywhere, and is then called stalled.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.history import StopReason
from elastica_cli.core.tiles import mean_width
from elastica_cli.model.problem import Problem
from elastica_cli.solvers.base import Solver, Step, squared_norm

# The force that may be left on a pixel, as a share of an edge's tension. Runs that have settled leave
# under 0.1, and runs that have hardly begun leave from 0.4 up.
BALANCE = 0.2
# Against a quadratic data term, a force is also an error in grey levels. These are its bounds.
NEGLIGIBLE_ERROR, LARGEST_ERROR = 1e-5, 0.05
# Nothing holds the pixels of a hole wider than this, so a faint force carries them far. As many
# iterations again, up to HORIZON, must then move them by less than DRIFT: about one level of 255.
WIDE, HORIZON, DRIFT = 4.0, 500, 0.005
# A picture whose pixels have changed by less than this has not moved.
STILL = 1e-3
# Inertia, multipliers and line searches take this many iterations to gather speed.
RUN_UP = 50


class Verdict(NamedTuple):
    reason: StopReason
    # What the user should know about it, as the words that follow the method's name.
    remark: str | None = None


class Referee:
    """Judges one run, each time that its paper would stop it."""

    def __init__(self, problem: Problem, solver: Solver, start: Planes, tol: float) -> None:
        self.problem, self.solver, self.start = problem, solver, start
        known = problem.data.known
        self._holes = None if known is None else np.broadcast_to(~known, start.shape)
        # Who asks for a looser tolerance accepts a rougher balance, but not a picture that never moved.
        self.leniency = max(tol / solver.tol, 1.0)

    def verdict(self, iteration: int, step: Step) -> Verdict | None:
        """None means that the run should go on."""
        solver, u = self.solver, self.solver.image()
        if fault := solver.dead_end(self.start):
            return Verdict("stalled", f"stalled {fault}")
        lenient = self.leniency > 1 and self._pace(squared_norm(u - self.start)) > STILL
        leniency = self.leniency if lenient else 1
        forces = solver.forces()
        if forces is None or self._imbalance(forces) > leniency:
            # A method's own estimate may be too coarse, and a small gradient settles the matter.
            forces = self.problem.gradient(u)
        balanced = max(self._imbalance(forces), solver.slack()) <= leniency
        drift = min(iteration, HORIZON) * self._pace_in_wide_holes(step, forces)
        if balanced and drift <= leniency * DRIFT:
            return Verdict("converged")
        if not solver.parameters.confirm:
            remark = "met its paper's rule for stopping before it had converged. --set confirm=true goes on."
            return Verdict("stalled", remark)
        if not balanced and iteration >= RUN_UP and solver.max_iter * self._pace(step.moved) < STILL:
            return Verdict("stalled", f"stalled: its steps became too small to converge. {solver.spur}")
        return None

    def _imbalance(self, forces: Planes) -> float:
        """The forces' root mean square, as a multiple of what may be left."""
        data, allowed = self.problem.data, BALANCE * self.problem.regulariser.tension
        if data.kind in ("squared", "blurred"):
            allowed = min(max(allowed, NEGLIGIBLE_ERROR), LARGEST_ERROR)
        squares = [] if self._holes is None else [_mean_square(forces[self._holes])]
        if data.held is None:
            squares.append(_mean_square(forces))
        return math.sqrt(max(squares)) / max(allowed, 1e-30)

    def _pace(self, moved: float) -> float:
        """From a squared norm to the root mean square over the pixels that are free."""
        held = self.problem.data.held
        fixed = 0 if held is None else int(np.count_nonzero(np.broadcast_to(held, self.start.shape)))
        return math.sqrt(moved / max(self.start.size - fixed, 1))

    def _pace_in_wide_holes(self, step: Step, forces: Planes) -> float:
        if self._holes is None or not self._wide:
            return 0.0
        moved = step.moved
        if self.problem.data.held is None:  # The known pixels move too, each as far as it is pushed.
            moved *= squared_norm(forces * self._holes) / max(squared_norm(forces), 1e-30)
        return math.sqrt(moved / np.count_nonzero(self._holes))

    @cached_property
    def _wide(self) -> bool:
        return self._holes is not None and mean_width(self._holes) > WIDE


def _mean_square(values: Array) -> float:
    return float(np.square(values).sum(dtype=np.float64)) / max(values.size, 1)
