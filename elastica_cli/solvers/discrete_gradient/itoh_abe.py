"""What the three Itoh–Abe methods share: the iterate, its schedule, one sweep, and the rule for stopping."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from elastica_cli.core.arrays import Array, Planes
from elastica_cli.core.schema import option
from elastica_cli.errors import SettingError
from elastica_cli.jit import threads
from elastica_cli.model.energy import ELASTICA, model_code
from elastica_cli.model.problem import Problem
from elastica_cli.solvers.base import TINY, CommonParameters, Solver, Step, forces_of_step, squared_norm
from elastica_cli.solvers.discrete_gradient.local_energy import KernelWeights
from elastica_cli.solvers.discrete_gradient.orderings import schedule
from elastica_cli.solvers.discrete_gradient.sweep import Search, sweep_tasks
from elastica_cli.solvers.discrete_gradient.time_step import TAU_HELP, default_tau

# A pixel's root search is about this many times the work that `threads.bands` reckons with.
WORK_PER_PIXEL = 10


@dataclass(frozen=True)
class SweepParameters(CommonParameters):
    """The keys of `--set` for all three methods. Each adds `ordering` and `root_tol`, with its defaults."""

    tau: float | None = option(None, TAU_HELP, at_least=1e-12, at_most=1e12)
    smooth_tv: bool = option(True, "False drops ε from the length term a|∇u|, as ipiano does.")


class ItohAbe(Solver):
    """Subclasses choose the step, the precision, and whether the sweep is spread over threads."""

    models = ("elastica", "tv", "tvp", "trv", "tac")
    divergence_hint = "Check that the weights suit an image scaled to 0..1."
    tol = 1e-6
    max_iter = 2000

    def __init__(
        self,
        problem: Problem,
        start: Planes,
        parameters: Any,
        *,
        parallel: bool,
        float64: bool,
        seed: int = 0,
    ) -> None:
        model = problem.regulariser.model
        if not parameters.smooth_tv and model not in ("elastica", "tv"):
            raise SettingError(f"smooth_tv=false needs the model elastica or tv, not {model}.")
        self.parallel = parallel
        self.tau = parameters.tau or default_tau(problem)
        u: Planes = np.array(start, np.float64 if float64 else np.float32, order="C")
        super().__init__(problem, u, replace(parameters, tau=self.tau))

        self.target = problem.data.target(u)
        free = np.isfinite(problem.data.weight)
        np.copyto(u, self.target, where=~free)
        self.previous = u.copy()
        self.schedule = schedule(parameters.ordering, free, seed)
        self.weights = _kernel_weights(problem, parameters.smooth_tv)
        self.first_energy = problem.energy(u) if parameters.smooth_tv else problem.unsmoothed_energy(u)

    def step(self) -> Step:
        moved, drop = self.sweep(self.tau)
        return self.report(moved, drop, self.tau)

    def objective(self, data_value: float | None = None) -> float | None:
        return None if self.parameters.smooth_tv else self.problem.unsmoothed_energy(self.u)

    def forces(self) -> Planes:
        """Return the discrete gradient, which unlike ∇E vanishes at a kink.

        A step longer than the default only hops over the minimum, so it does not make the force smaller.
        """
        return forces_of_step(self.previous, self.u, min(self.tau, default_tau(self.problem)))

    def sweep(self, tau: float) -> tuple[float, float]:
        """Move every free pixel once, in place. Return ‖Δu‖², and the drop in energy."""
        data = self.problem.data
        np.copyto(self.previous, self.u)
        target = np.require(self.target, np.float32, ["C", "W"])
        fidelity = np.require(data.weight, np.float32, ["C", "W"])
        task_sums = self._run_tasks(target, fidelity, self._search(tau))
        moved, drop = task_sums.sum(axis=0).tolist()
        if data.kind == "blurred":
            # The energy fell further than its majoriser did, by the gap that has opened between them.
            self.target = data.target(self.u)
            gap = np.einsum("cij,cij,ij->ci", self.u - self.previous, self.target - target, fidelity)
            drop += 0.5 * float(gap.sum(dtype=np.float64))
        return moved, drop

    def report(self, moved: float, drop: float, tau: float) -> Step:
        """Describe a sweep, with the paper's residual (E_old − E_new) / E_0."""
        residual = max(drop, 0) / max(self.first_energy, TINY)
        return Step(moved, squared_norm(self.u), tau, residual)

    def _search(self, tau: float) -> Search:
        weights = self.weights
        plain = weights.model == ELASTICA and not weights.unsmoothed_a and not weights.absolute
        return Search(
            tau=float(tau),
            tol=float(self.parameters.root_tol),
            rounding=2 * float(np.finfo(self.u.dtype).eps),
            plain=True if plain else None,
        )

    def _run_tasks(self, target: Planes, fidelity: Array, search: Search) -> Array:
        """Run every task of the schedule. Return each one's ‖Δu‖² and drop in energy, as (tasks, 2)."""
        sums = np.zeros((len(self.schedule.tasks) - 1, 2))

        def run(tasks: tuple[int, int]) -> None:
            sweep_tasks(self.u, target, fidelity, self.schedule, tasks, self.weights, search, sums)

        work_per_task = WORK_PER_PIXEL * len(self.u) * len(self.schedule.rows) // max(len(sums), 1)
        with threads.limit(None if self.parallel else 1):
            for first, stop in pairwise(self.schedule.phases.tolist()):
                bands = threads.bands(stop - first, work_per_task)
                threads.parallel_map(run, [(first + top, first + bottom) for top, bottom in bands])
        return sums


def _kernel_weights(problem: Problem, smooth_tv: bool) -> KernelWeights:
    """Every number is a Python float, so that the kernels compile for one signature."""
    regulariser = problem.regulariser
    a = float(regulariser.a)
    return KernelWeights(
        model=model_code(regulariser),
        a=a if smooth_tv else 0.0,
        b=float(regulariser.b),
        eps=float(max(regulariser.eps, TINY)),
        p=float(regulariser.p),
        unsmoothed_a=0.0 if smooth_tv else a,
        absolute=problem.data.kind == "absolute",
    )
