import numpy as np
import pytest
from small_problems import SMOOTH_TASKS, energies, lowest_energy, small_problem

from elastica_cli.solvers.driver import solve
from elastica_cli.solvers.gradient.lagged_diffusivity import LaggedDiffusivity


def test_a_step_is_the_dense_linear_solve():
    problem, start = small_problem(model="tv", shape=(1, 5, 6))
    f, model = start.astype(np.float64).ravel(), problem.regulariser
    pixels = np.eye(30).reshape(5, 6, 30)
    dy, dx = (np.diff(pixels, axis=k, prepend=pixels.take([0], k)).reshape(30, 30) for k in (0, 1))
    diffusivity = np.diag(model.a / np.sqrt((dx @ f) ** 2 + (dy @ f) ** 2 + model.eps))
    expected = np.linalg.solve(np.eye(30) + dx.T @ diffusivity @ dx + dy.T @ diffusivity @ dy, f)
    run = solve(LaggedDiffusivity, problem, start, LaggedDiffusivity.Parameters(cg_tol=1e-9), max_iter=1)
    np.testing.assert_allclose(run.u.ravel(), expected, atol=1e-6)


@pytest.mark.parametrize("task", SMOOTH_TASKS)
@pytest.mark.parametrize("model", LaggedDiffusivity.models)
def test_it_descends_to_the_minimum(model, task):
    problem, start = small_problem(task, model, (2, 10, 11))
    solver = LaggedDiffusivity(problem, start, LaggedDiffusivity.Parameters(cg_steps=2))
    assert np.diff(energies(solver, problem, 8)).max() < 0
    run = solve(LaggedDiffusivity, problem, start)
    assert run.stop_reason == "converged"
    assert run.history[-1].energy == pytest.approx(lowest_energy(problem, start), rel=1e-4)
