import math

import numpy as np
import pytest

from hsopt import Choice, Integer
from tests.optimize.algorithms import steps
from tests.optimize.algorithms.steps import assert_each, partners, started, step, tell


def pull(guides, x, a, draws, i, j):
    total = 0
    for k, guide in enumerate(guides):
        big_a, big_c = 2 * a * draws[0, k, i, j] - a, 2 * draws[1, k, i, j]
        total += guide[j] - big_a * abs(big_c * guide[j] - x[i, j])
    return total / len(guides)


def leaders(pack):
    return list(pack.x[np.argsort(pack.f)[:3]])


SINGER = 1.07 * (7.86 * 0.37 - 23.31 * 0.37**2 + 28.75 * 0.37**3 - 13.302875 * 0.37**4)


@pytest.mark.parametrize(
    ("method", "a"), [("gwo", 1.4), ("mgwo", 1.82), ("chaotic-gwo", 2 * SINGER), ("mr-gwo", 1.4)]
)
def test_each_wolf_leader_and_variable_has_fresh_draws(method, a):
    pack = started(method)
    moved, (draws,) = step(pack)
    assert len(np.unique(draws)) == 2 * 3 * 6 * 3
    assert_each(moved, lambda i, j: pull(leaders(pack), pack.x, a, draws, i, j))


def test_levy_wolves_add_a_flight():
    pack = started("levy-gwo")
    moved, (draws, normals) = step(pack)
    best = leaders(pack)
    assert_each(
        moved,
        lambda i, j: (
            pull(best, pack.x, 1.4, draws, i, j)
            + 0.01 * steps.levy(normals, i, j) * (pack.x[i, j] - best[0][j])
        ),
    )


@pytest.mark.parametrize("memory", [True, False])
def test_leaders_outlive_a_worse_generation_only_with_memory(memory):
    pack = started("gwo", memory=memory)
    alpha, beta, _ = leaders(pack)
    moved, _ = step(pack)
    tell(pack, moved, [1e3, 2e3, -1, 3e3, 4e3, 5e3])
    expected = [moved[2], alpha, beta] if memory else moved[[2, 0, 1]]
    np.testing.assert_array_equal(pack.leaders, expected)


@pytest.mark.parametrize(
    ("method", "progress", "a"),
    [
        ("mixed-gwo", 0.5, 1.5),
        ("mixed-gwo", 0.9, 0.38),
        ("amixed-gwo", 0.25, 1.75),
        ("amixed-gwo", 0.608, 0.8),
    ],
)
def test_mixed_wolves(method, progress, a):
    pack = started(method, [(-10, 10), Integer(1, 7), Integer(1, 7)], 40, progress)
    moved, draws = step(pack)
    *strays, hunt, choice, phi = draws
    guides = leaders(pack)
    assert bool(strays) == (a > 1)
    if strays:
        one = int(strays[0][0] * 40)
        guides += [pack.x[one], pack.x[partners(strays[1][0], one, 40)[0]]]

    def rule(i, j):
        if j == 0:
            return pull(guides, pack.x, a, hunt, i, j)
        slot = math.floor(choice[i] / (a / 10 if a > 1 else a / 6))
        guide = guides[slot if slot < len(guides) else 0]
        delta = {1: 2, 2: 4}.get(math.floor(phi[i, j] / (a / 6)), 1)
        return (pack.x[i, j] + delta * np.sign(guide[j] - pack.x[i, j])) % 7 or 7

    assert_each(moved, rule)


@pytest.mark.parametrize(("leader", "phi", "value"), [(6, 0.1, 58), (6, 0.45, 11), (2, 0.9, 29)])
def test_table_a1_of_martin_marot_and_bourennane(leader, phi, value):
    pack = started("mixed-gwo", [Choice([11, 27, 29, 42, 58, 69, 87])], progress=0.72)
    pack.x[:], pack.leaders[:] = 4 - 1, leader - 1
    pack.rng.random = lambda shape: np.full(shape, phi)
    assert pack.space.decode(pack.propose())[0, 0] == value


def test_modgwo_copies_a_leader_with_chance_a():
    pack = started("modgwo", progress=0.7)
    moved, (which, chance, fresh) = step(pack)
    best = leaders(pack)
    assert_each(
        moved,
        lambda i, j: (
            best[int(3 * which[i, j])][j] if chance[i, j] <= 0.6 else 20 * fresh[i, j] - 10
        ),
    )


@pytest.mark.parametrize("rule", ["sigmoid", "crossover"])
def test_binary_wolves(rule):
    pack = started("binary-gwo", [Integer(0, 1)] * 8, rule=rule)
    bits, (hunt, *crossing, chance) = step(pack)

    def bit(i, j):
        drive, inherited = pull(pack.leaders, pack.x, 1.4, hunt, i, j), 0
        if crossing:
            inherited = pack.leaders[int(3 * crossing[0][i, j]), j]
            r1, r2 = crossing[1][:, i, j]
            drive = (2.8 * r1 - 1.4) * abs(2 * r2 * inherited - pack.x[i, j])
        return max(inherited, chance[i, j] < 1 / (1 + math.exp(-10 * (drive - 0.5))))

    assert_each(bits, bit)


@pytest.mark.parametrize(("method", "rate"), [("r-gwo", 0), ("mr-gwo", 0.9)])
def test_worse_wolves_are_rebuilt_and_better_ones_mutate_greedily(method, rate):
    pack = started(method)
    tell(pack, step(pack)[0])
    x, order, alpha = pack.x.copy(), np.argsort(pack.f), pack.best_x
    trials, (chance, picks, near, offset) = step(pack)
    mutants = order[:3][chance < rate]
    assert len(trials) == len(mutants) + 3 and bool(len(mutants)) == bool(rate)

    def rule(i, j):
        if i < len(mutants):
            a, b, c = partners(picks[:, i], mutants[i])
            return x[mutants[i], j] + 0.5 * (x[a, j] - x[b, j] + alpha[j] - x[c, j])
        k = i - len(mutants)
        return alpha[j] + 1e-5 * 20 * offset[k, j] if near[k] < 0.5 else 20 * offset[k, j] - 10

    assert_each(trials, rule)
    tell(pack, trials, np.full(len(trials), 1e6))
    np.testing.assert_array_equal(pack.x[order], [*x[order[:3]], *trials[-3:]])
