import numpy as np
import pytest
from scipy.integrate import quad_vec
from small_problems import SMOOTH_TASKS, energies, lowest_energy, small_problem

from elastica_cli.solvers.discrete_gradient.implicit import Gonzalez, MeanValue
from elastica_cli.solvers.driver import solve


def first_step(method, problem, start, **parameters):
    solver = method(problem, start, method.Parameters(**parameters))
    solver.step()
    u = start.astype(np.float64)
    return u, solver.image() - u


@pytest.mark.parametrize(("model", "tau"), [("tv", 2.5), ("colour-tv", 0.2), ("elastica", 0.05)])
def test_gonzalez_solves_its_implicit_equation(model, tau):
    problem, start = small_problem(model=model, shape=(2, 8, 9))
    u, d = first_step(Gonzalez, problem, start, tau=tau, newton_tol=1e-7, newton_steps=50)
    middle = problem.gradient(u + d / 2)
    gap = problem.energy(u + d) - problem.energy(u) - np.vdot(middle, d)
    np.testing.assert_allclose(d, -tau * (middle + gap / np.vdot(d, d) * d), atol=1e-6)


@pytest.mark.parametrize(("model", "tau"), [("tv", 2.5), ("elastica", 0.05)])
def test_mean_value_solves_its_implicit_equation(model, tau):
    problem, start = small_problem(model=model, shape=(1, 8, 9))
    u, d = first_step(MeanValue, problem, start, tau=tau, newton_tol=1e-7, newton_steps=50, nodes=32)
    mean, _ = quad_vec(lambda s: problem.gradient(u + s * d), 0, 1)
    np.testing.assert_allclose(d, -tau * mean, atol=1e-5)


def test_only_a_rough_solution_is_changed_by_rescaling():
    problem, start = small_problem(model="tv", shape=(1, 8, 9))
    rough, close = (
        np.ptp(
            [first_step(Gonzalez, problem, start, rescale=on, **newton)[1] for on in (False, True)], 0
        ).max()
        for newton in ({"newton_steps": 1}, {"newton_steps": 50, "newton_tol": 1e-7})
    )
    assert close < 1e-7
    assert rough > 1e-3


@pytest.mark.parametrize("tau", [1e-3, 1, 1e3])
@pytest.mark.parametrize("task", SMOOTH_TASKS)
@pytest.mark.parametrize("method", [Gonzalez, MeanValue])
def test_the_drop_is_the_squared_change_over_tau_even_when_newton_is_cut_short(method, task, tau):
    problem, start = small_problem(task, shape=(1, 8, 9))
    solver = method(problem, start, method.Parameters(tau=tau, newton_steps=2, cg_steps=5))
    for _ in range(3):
        before = problem.energy(solver.image())
        moved = solver.step().moved
        assert moved > 0
        assert before - problem.energy(solver.image()) == pytest.approx(moved / tau, rel=1e-4)


@pytest.mark.parametrize(
    ("task", "model"),
    [("denoise", "elastica"), ("denoise", "colour-tv"), ("inpaint", "tv"), ("deblur", "tv")],
)
@pytest.mark.parametrize("method", [Gonzalez, MeanValue])
def test_defaults_reach_the_minimum(method, task, model):
    problem, start = small_problem(task, model, (2, 8, 9))
    run = solve(method, problem, start)
    assert run.stop_reason == "converged"
    assert run.history[-1].energy == pytest.approx(lowest_energy(problem, start), rel=1e-3)


def test_steps_past_the_minimum_do_no_harm():
    problem, start = small_problem(model="tv", shape=(1, 4, 5))
    assert np.diff(energies(Gonzalez(problem, start, Gonzalez.Parameters()), problem, 60)).max() <= 0
