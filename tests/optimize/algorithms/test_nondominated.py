import numpy as np
import pytest

from hsopt import pareto
from hsopt.optimize import igd
from hsopt.optimize.problems import named_problem
from tests.optimize.algorithms import steps
from tests.optimize.algorithms.steps import SIZE, assert_each, duel, partners, started, step, tell


def two_bowls(x):
    return np.column_stack([steps.score(x), steps.score(-x)])


def test_nsga2_breeds_by_crowded_tournaments():
    search = started("nsga2", fun=two_bowls)
    x = search.x
    children, (first, second, (u, part), crossing, chance, sizes) = step(search)
    sizes = iter(sizes)

    def rule(i, j):
        side, pair = divmod(i, 3)
        own, mate = (
            x[duel(first[s, pair], second[s, pair], range(SIZE)), j] for s in (side, 1 - side)
        )
        value = steps.sbx(own, mate, u[pair, j], part[pair, j], 15) if crossing[pair] < 0.9 else own
        return value + 20 * steps.polynomial(next(sizes)) if chance[i, j] < 1 / 3 else value

    assert_each(children, rule)


@pytest.mark.parametrize("method", ["nsga2", "nsde"])
def test_survivors_go_by_front_and_then_by_room(method):
    search = started(method, size=4, fun=two_bowls)
    search.f = np.array([[0.0, 10], [10, 0], [4, 6], [11, 11]])
    tell(search, np.zeros((4, 3)), [[4.5, 5.5], [-1, -1], [9, 1], [12, 12]])
    assert search.f.tolist() == [[-1, -1], [0, 10], [10, 0], [9, 1]]


def test_nsde_steps_from_each_member():
    search = started("nsde", fun=two_bowls)
    x = search.x
    trials, (picks, chances, forced) = step(search)

    def rule(i, j):
        a, b = partners(picks[:, i], i)
        return x[i, j] + 0.5 * (x[a, j] - x[b, j]) * steps.takes_donor(chances, forced, 0.3, i, j)

    assert_each(trials, rule)


def test_mopso_prefers_guides_in_sparse_cells():
    swarm = started("mopso", fun=two_bowls, mutation_rate=0, divisions=2)
    swarm.store(swarm.position, np.array([[0.0, 9], [1, 8], [9, 0], [9, 9], [8, 8], [2, 9]]))
    weights = [1 if f[0] == 9 else 1 / 4 for f in swarm.f]
    assert sorted(swarm.f[:, 0]) == [0, 1, 9]
    swarm.own += 0.5
    swarm.velocity[:] = 1
    x = swarm.position
    moved, (wheel, (r1, r2), *_) = step(swarm)

    def rule(i, j):
        guide = swarm.x[steps.spin(wheel[i], weights), j]
        return x[i, j] + 0.4 + r1[i, 0] * 0.5 + 2 * r2[i, 0] * (guide - x[i, j])

    assert_each(moved, rule)


@pytest.mark.parametrize(("method", "limit"), [("nsga2", 0.006), ("nsde", 0.01), ("mopso", 0.01)])
def test_the_front_of_zdt1(method, limit):
    problem = named_problem("zdt1")
    found = pareto(problem.fun, problem.space, method=method, vectorized=True)
    assert igd(found.fun, problem.front) <= limit
    np.testing.assert_allclose(problem.fun(found.x), found.fun)
