import math

import numpy as np
import pytest

from hsopt import Integer
from tests.optimize.algorithms.steps import SIZE, assert_each, partners, spin, started, step, tell


def test_abc_employs_looks_on_and_scouts():
    hive = started("abc", limit=1)

    def check(trials, sources, picks, variable, r):
        def rule(i, j):
            own, (k,) = hive.x[sources[i], j], partners(picks[0, i], sources[i])
            return own + (j == int(3 * variable[i])) * (2 * r[i] - 1) * (own - hive.x[k, j])

        assert_each(trials, rule)
        tell(hive, trials, np.full(SIZE, 1e9))

    trials, draws = step(hive)
    check(trials, range(SIZE), *draws)
    trials, (wheel, *draws) = step(hive)
    sources = [spin(u, 1 / (1 + hive.f)) for u in wheel]
    check(trials, sources, *draws)
    scout, (place,) = step(hive)
    tell(hive, scout, [1e9])
    np.testing.assert_allclose(hive.x[np.bincount(sources).argmax()], 20 * place[0] - 10)


def test_mabc_deals_groups_and_steps_exponentially():
    hive = started("mabc", groups=2)
    assert (np.diff(hive.f) >= 0).all()
    groups = [0, 1, 1, 0, 0, 1]

    def check(trials, sources, pick, variable, r):
        def rule(i, j):
            s = sources[i]
            mates = [k for k in range(SIZE) if groups[k] == groups[s] and k != s]
            gap = hive.x[s, j] - hive.x[mates[int(2 * pick[i])], j]
            return hive.x[s, j] + (j == int(3 * variable[i])) * (r[0, i] - 0.5) * 2 ** r[1, i] * gap

        assert_each(trials, rule)

    trials, draws = step(hive)
    check(trials, range(SIZE), *draws)
    tell(hive, trials, np.full(SIZE, 1e9))
    hive.f = np.array([0.0, 5, 10, 20, 30, 40])
    trials, (sensitivity, pick, *draws) = step(hive)
    fit = 1 / (1 + hive.f)
    a = fit.max() / fit.sum()
    pheromone = a * fit / fit.max() + 1 - a
    sources = [int(u * sum(pheromone >= s)) for s, u in zip(sensitivity, pick, strict=True)]
    check(trials, sources, *draws)


def test_real_ants_sample_round_the_archive():
    colony = started("aco", locality=0.5)
    x = colony.x
    ants, (wheel, normal) = step(colony)

    def rule(i, j):
        k = spin(wheel[i], [math.exp(-(rank**2) / (2 * 3**2)) for rank in range(SIZE)])
        return x[k, j] + 0.85 * sum(abs(x[:, j] - x[k, j])) / (SIZE - 1) * normal[i, j]

    assert (np.diff(colony.f) >= 0).all()
    assert_each(ants, rule)


@pytest.mark.parametrize(
    ("method", "trails"),
    [
        # Half evaporates. The ants choose 0, 1, 1 and get 4, 2, 0; the best so far chose 2.
        ("ant-system", [0.25, 0.125 + 0.5, 0.125]),
        ("rank-ant-system", [0.25, 0.125 + 0.5 * 3 / 6, 0.125 + 0.5 * 3 / 6]),
        ("max-min-ant-system", [0.5, 0.125 + 0.5, 0.5]),
        ("ant-colony-system", [(0.5 + 1 / 30) / 2, 0.25 / 4 + 0.75 / 30, 0.625]),
    ],
)
def test_pheromone_rules(method, trails):
    colony = started(method, [Integer(0, 2)], evaporation=0.5, elite=3)
    colony.trails = np.array([[0.5, 0.25, 0.25]])
    colony.best_x, colony.best_f = np.array([2.0]), -1
    tell(colony, np.array([[0.0], [1], [1]]), [4, 2, 0])
    assert colony.trails[0] == pytest.approx(trails)
    ants, ((wheel, _, greed),) = step(colony)

    def rule(i, j):
        greedy = method == "ant-colony-system" and greed[i, j] < 0.7
        return np.argmax(trails) if greedy else spin(wheel[i, j], trails)

    assert_each(colony.space.snap(ants), rule)
