"""DG-PARALLEL: the Itoh–Abe sweep on several threads, after Algorithm 3.1 of Ringholm et al. (2018)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import prange

from elastica_cli.compute import threads
from elastica_cli.compute.jit import parallel_kernel, prange_threads
from elastica_cli.core.arrays import Array, Planes
from elastica_cli.model.problem import Problem
from elastica_cli.settings.schema import option
from elastica_cli.solvers.discrete_gradient.itoh_abe import (
    PARALLEL_ROOT_TOL,
    ROOT_TOL_HELP,
    ItohAbe,
    SweepParameters,
)
from elastica_cli.solvers.discrete_gradient.local_energy import Weights
from elastica_cli.solvers.discrete_gradient.orderings import PARALLEL_ORDERINGS, Schedule
from elastica_cli.solvers.discrete_gradient.sweep import Search, sweep_task

# A pixel's root search is about this many times the work that `threads.bands` reckons with.
WORK = 10


@dataclass(frozen=True)
class Parameters(SweepParameters):
    ordering: str = option("nine-colour", "The order of the pixels in a sweep.", choices=PARALLEL_ORDERINGS)
    root_tol: float = option(PARALLEL_ROOT_TOL, ROOT_TOL_HELP, at_least=0, below=1)
    float64: bool = option(False, "Work in float64, as dg does.")


class DGParallel(ItohAbe):
    summary = "dg in float32 on every core. The quickest way to the energy's minimum."
    Parameters = Parameters

    def __init__(self, problem: Problem, start: Planes, parameters: Any) -> None:
        self.dtype = np.float64 if parameters.float64 else np.float32
        super().__init__(problem, start, parameters)

    def run_tasks(self, target: Planes, fidelity: Array, search: Search, sums: Array) -> None:
        run_in_parallel(self, target, fidelity, search, sums)


def run_in_parallel(solver: ItohAbe, target: Planes, fidelity: Array, search: Search, sums: Array) -> None:
    worthwhile = len(threads.bands(len(solver.schedule.rows), WORK * len(solver.u)))
    with threads.limit(worthwhile), prange_threads():
        _sweep(solver.u, target, fidelity, *solver.schedule, solver.weights, search, sums)


@parallel_kernel
def _sweep(
    u: Planes,
    target: Planes,
    fidelity: Array,
    rows: Array,
    columns: Array,
    groups: Array,
    tasks: Array,
    phases: Array,
    weights: Weights,
    search: Search,
    sums: Array,
) -> None:
    for phase in range(len(phases) - 1):
        first = phases[phase]
        for k in prange(phases[phase + 1] - first):
            schedule, task = Schedule(rows, columns, groups, tasks, phases), first + k
            sums[task, 0], sums[task, 1] = sweep_task(u, target, fidelity, schedule, task, weights, search)
