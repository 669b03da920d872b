import itertools

import numpy as np
import pytest
from scipy.optimize import differential_evolution

from hsopt import Choice, Integer, minimize
from hsopt.optimize.problems import named_problem

pytestmark = pytest.mark.filterwarnings("error")


def error(name, dimension, budget, **settings):
    problem = named_problem(name, dimension)
    found = minimize(problem.fun, problem.space, budget=budget, vectorized=True, **settings)
    assert found.nfev <= budget
    return found.fun - problem.minimum


@pytest.mark.parametrize(
    ("name", "dimension", "budget", "limit"),
    [
        ("branin", None, 60, 1e-2),
        ("shifted-sphere", 5, 900, 1e-4),
        ("shifted-rotated-ellipsoid", 10, 6000, 1e-8),
        ("shifted-rastrigin", 10, 10_000, 1e-8),
        ("shekel-10", None, 10_000, 1e-8),
        ("shifted-discrete-sphere", 8, 4000, 0),
        ("shifted-mixed-sphere", 6, 3000, 1e-6),
    ],
)
def test_auto_solves_each_kind_of_problem(name, dimension, budget, limit):
    assert error(name, dimension, budget) <= limit


def test_auto_beats_scipy_in_a_rotated_valley():
    problem = named_problem("shifted-rotated-rosenbrock", 5)
    settings = {"popsize": 5, "recombination": 0.95, "maxiter": 119, "tol": 0, "polish": False}
    peer = differential_evolution(
        lambda x: problem.fun(x[None])[0], [(-30, 30)] * 5, rng=0, **settings
    )
    assert error(problem.name, 5, 3000) < peer.fun


def test_auto_reaches_a_corner_and_scales_to_many_variables():
    assert minimize(np.sum, [(1, 2)] * 4, budget=3000).fun == pytest.approx(4, abs=1e-10)
    assert (
        error("shifted-sphere", 250, 6000) < error("shifted-sphere", 250, 6000, method="pso") / 10
    )


@pytest.mark.parametrize(("budget", "population"), [(120, None), (120, 4), (5000, 4)])
def test_auto_tries_every_point_of_a_small_space(budget, population):
    seen = []
    space = [Integer(-2, 7), Choice(["a", "b", "c"]), (1.5, 1.5), Choice([1, 10, 100, 1000])]
    found = minimize(
        lambda x: seen.append(tuple(x)) or x[0], space, budget=budget, population=population
    )
    assert sorted(seen) == list(itertools.product(range(-2, 8), "abc", [1.5], [1, 10, 100, 1000]))
    assert "Every point" in found.message


def test_auto_spells_a_word():
    word, letters = "unmixing", Choice(list("abcdefghijklmnopqrstuvwxyz"))
    found = minimize(lambda x: sum(x != list(word)), [letters] * 8, budget=2000, target=0)
    assert "".join(found.x) == word


@pytest.mark.parametrize("value", [0.0, np.nan, 1e308])
def test_auto_spends_a_long_budget_on_a_plateau(value):
    space = [(0, 1), Integer(0, 3), (5, 5)]
    for part in (space, space[:1]):
        found = minimize(lambda x: np.full(len(x), value), part, budget=2500, vectorized=True)
        assert found.nfev == 2500
