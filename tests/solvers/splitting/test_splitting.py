from functools import partial

import numpy as np
import pytest
import slow_splitting as slow
from small_problems import TASKS, small_problem

from elastica_cli.errors import SettingError
from elastica_cli.jit import threads
from elastica_cli.model.differences import div, grad
from elastica_cli.solvers import catalogue
from elastica_cli.solvers.splitting import spectral
from elastica_cli.solvers.splitting.halm import NX, NY, TURNING_TOLERANCE, Q
from elastica_cli.solvers.splitting.ustep import DIV

POINTWISE = [task for task in TASKS if task != "deblur"]


def run(name, problem, start, steps, **parameters):
    solver = catalogue.solver_class(name)(problem, start, catalogue.parse_parameters(name, parameters))
    for _ in range(steps):
        solver.step()
    return solver


def check_against(reference, name, task, model="elastica", b=0.02, **parameters):
    problem, start = small_problem(task, model, shape=(1, 9, 21), b=b)
    solver = run(name, problem, start, 6, **parameters)
    grid = slow.Grid(9, 21, parameters.get("border") == "periodic")
    u = start.ravel().astype(float)
    expected = reference(grid, problem.data, u, problem.regulariser, solver.parameters, 6)
    assert np.abs(expected - u).max() > 1e-3
    np.testing.assert_allclose(solver.image().ravel(), expected, atol=2e-5)


@pytest.mark.parametrize("border", ["neumann", "periodic"])
@pytest.mark.parametrize(
    ("task", "sweeps"), [("denoise", 0), ("denoise", 3), *((task, 2) for task in POINTWISE)]
)
class TestAgainstSlowVersions:
    @pytest.mark.parametrize(("model", "capped"), [("elastica", False), ("elastica", True), ("trv", True)])
    def test_halm(self, task, sweeps, border, model, capped):
        check_against(slow.halm, "halm", task, model, sweeps=sweeps, border=border, capped=capped)

    @pytest.mark.parametrize("b", [0.02, 1.0])  # Its solve for λ takes passes, or a transform.
    def test_dgt(self, task, sweeps, border, b):
        check_against(slow.dgt, "dgt", task, b=b, sweeps=sweeps, border=border)


@pytest.mark.parametrize("task", POINTWISE)
@pytest.mark.parametrize("name", ["ralm", "lalm", "lalmn"])
def test_ralm_family_matches_slow_version(name, task):
    check_against(partial(slow.ralm, name=name), name, task, r2=2)


@pytest.mark.parametrize("border", ["neumann", "periodic"])
def test_halm_can_start_with_unit_normals_where_the_image_is_flat(border):
    problem, start = small_problem(shape=(1, 9, 21))
    start = np.round(start * 3) / 3
    solver = run("halm", problem, start, 0, unit_start=True, border=border)
    lengths = np.hypot(solver.strips.get(NX), solver.strips.get(NY)).ravel()
    np.testing.assert_allclose(lengths[: None if border == "periodic" else -1], 1, atol=1e-5)
    solver.steps(3)  # A normal that pointed through a Neumann border would carry grey out of the image.
    assert abs(solver.strips.get(DIV).sum()) < 1e-5


@pytest.mark.parametrize("task", [*TASKS, "mirrored"])
@pytest.mark.parametrize("model", ["elastica", "trv"])
@pytest.mark.parametrize("capped", [False, True])
def test_halm_objective_never_rises(task, model, capped):
    problem, start = small_problem(task, model)
    a = problem.regulariser.a
    b = problem.regulariser.b
    # (3.13), for gradients no longer than 1. The capped step keeps to that bound by itself.
    bound = 1 / (4 + 8 * (b / np.sqrt(a) if model == "trv" else 2 * b))
    solver = run("halm", problem, start, 0, alpha=4, tau=15 * bound if capped else bound, capped=capped)
    values = [solver.objective()]
    for _ in range(40):
        solver.step()
        values.append(solver.objective())
    assert np.diff(values).max() <= 1e-6 * values[0]
    assert values[-1] < 0.9 * values[0]


@pytest.mark.parametrize("border", ["neumann", "periodic"])
def test_halm_measures_its_objective_and_the_force_on_its_normals(border):
    problem, start = small_problem(shape=(1, 9, 21))
    solver = run("halm", problem, start, 3, alpha=4, border=border)
    grid = slow.Grid(9, 21, border == "periodic")
    u, q, *n = (field.ravel() for field in (solver.image(), *map(solver.strips.get, (Q, NX, NY))))
    a = problem.regulariser.a
    b = problem.regulariser.b

    kappa = grid.div(n)
    penalty = 2 * np.sum((grid.grad(u) - q * n) ** 2)
    objective = problem.data.value(solver.image()) + np.sum((a + b * kappa**2) * q) + penalty
    assert solver.objective() == pytest.approx(objective, 1e-4)

    x, y = grid.grad(2 * b * kappa * q) + 4 * q * grid.grad(u)
    turning = np.sqrt(np.mean((x * n[1] - y * n[0]) ** 2))
    allowed = TURNING_TOLERANCE * problem.regulariser.tension
    assert solver.auxiliary_residual() == pytest.approx(turning / allowed, 1e-3)


def test_without_curvature_ralm_ignores_r1_and_lalm_does_not():
    problem, start = small_problem(b=0)
    ralm, lalm = (
        [run(name, problem, start, 30, r1=r1).image() for r1 in (1, 200)] for name in ("ralm", "lalm")
    )
    np.testing.assert_array_equal(*ralm)
    assert np.abs(lalm[0] - lalm[1]).max() > 1e-3


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        *((name, {"border": border}) for name in ("halm", "dgt") for border in ("neumann", "periodic")),
        ("halm", {"sweeps": 5}),
        ("ralm", {}),
        ("lalm", {}),
    ],
)
@pytest.mark.parametrize("task", ["denoise", "inpaint"])
def test_strips_leave_no_trace(monkeypatch, name, parameters, task):
    monkeypatch.setattr(threads, "PIXELS_PER_THREAD", 10)
    problem, start = small_problem(task, shape=(2, 31, 45))
    results = []
    for count in (1, 2, 7):
        with threads.limit(count):
            solver = run(name, problem, start, 8, **parameters)
            assert len(solver.strips.extents) == count
            results.append((solver.step(), solver.image()))
    for step, image in results[1:]:
        assert step == results[0][0]
        np.testing.assert_array_equal(image, results[0][1])


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("halm", {}), ("halm", {"border": "periodic", "sweeps": 1}), ("ralm", {}), ("lalm", {})],
)
@pytest.mark.parametrize("count", [1, 2])
def test_steps_taken_together_equal_single_steps(monkeypatch, name, parameters, count):
    monkeypatch.setattr(threads, "PIXELS_PER_THREAD", 10)
    problem, start = small_problem(shape=(2, 260, 19))
    with threads.limit(count):
        together, single = (run(name, problem, start, 0, **parameters) for _ in range(2))
        assert together.strips.depth >= 4
        assert together.steps(11) == [single.step() for _ in range(11)]
    np.testing.assert_array_equal(together.image(), single.image())


def test_deblurring_u_step_descends_to_the_true_minimiser():
    problem, u = small_problem("deblur")
    p = grad(np.random.default_rng(1).normal(0, 0.05, u.shape).astype(np.float32))
    step = spectral.u_step(problem.data, u, 0.3, periodic=False)
    values = []
    for _ in range(200):
        values.append(problem.data.value(u) + 0.15 * np.sum((np.array(grad(u)) - p) ** 2, dtype=float))
        u = step(u, -0.3 * div(*p))
    assert np.diff(values).max() < 1e-6
    assert np.abs(problem.data.gradient(u) - 0.3 * (div(*grad(u)) - div(*p))).max() < 1e-4


@pytest.mark.parametrize(
    ("name", "task", "parameters", "cause"),
    [
        ("halm", "denoise", {"tau": 1000}, "tau = 1000 is unstable"),
        ("ralm", "denoise", {"delta1": 1}, "delta1 = 1 is unstable"),
        ("ralm", "denoise", {"delta2": 1}, "delta2 = 1 is unstable"),
        ("halm", "inpaint", {"sweeps": 0}, "sweeps=2"),
        ("halm", "mirrored", {"sweeps": 0}, "sweeps=2"),
        ("dgt", "deblur", {"border": "periodic"}, "border=neumann"),
    ],
)
def test_unusable_parameters_name_the_cause(name, task, parameters, cause):
    with pytest.raises(SettingError, match=cause):
        run(name, *small_problem(task), 0, **parameters)
