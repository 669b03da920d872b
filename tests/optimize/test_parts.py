"""The shared operators, the measures of fronts and the rank tests."""

import itertools

import numpy as np
import pytest
from scipy import stats

from hsopt import InputError, Integer
from hsopt.optimize import hypervolume, igd, operators
from hsopt.optimize.fronts import crowding, front_ranks
from hsopt.optimize.significance import friedman, holm, pairwise_wilcoxon
from hsopt.optimize.space import Space


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_partners_differ_and_all_orders_are_equally_likely(rng):
    picks = operators.others(rng, 5, 3, np.full(24_000, 2))
    triples, counts = np.unique(picks.T, axis=0, return_counts=True)
    assert list(map(tuple, triples)) == list(itertools.permutations([0, 1, 3, 4], 3))
    assert stats.chisquare(counts).pvalue > 0.01


def test_the_ends_of_an_integer_are_as_likely_as_its_middle(rng):
    space = Space([Integer(0, 3)])
    counts = np.bincount(space.snap(space.sample(rng, 8000)).astype(int).ravel())
    assert len(counts) == 4 and stats.chisquare(counts).pvalue > 0.01


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("clip", [10, 0, 5]), ("reflect", [7, 1, 5]), ("wrap", [3, 9, 5]), ("midpoint", [7, 2, 5])],
)
def test_boundary_rules(rule, expected, rng):
    x, previous = np.array([[13.0, -1, 5]]), np.full((1, 3), 4.0)
    assert operators.confine(rule, x, previous, Space([(0, 10)] * 3), rng)[0].tolist() == expected


@pytest.mark.parametrize("objectives", [2, 3])
def test_fronts_and_hypervolume_against_brute_force(objectives, rng):
    values = rng.integers(0, 7, (40, objectives)).astype(float)
    left, ranks = set(range(40)), front_ranks(values)
    for rank in range(ranks.max() + 1):
        beaten = {
            i
            for i in left
            for k in left
            if all(values[k] <= values[i]) and any(values[k] < values[i])
        }
        assert set(np.flatnonzero(ranks == rank)) == left - beaten
        left = beaten
    cells = itertools.product(range(6), repeat=objectives)
    covered = sum((values <= cell).all(axis=1).any() for cell in cells)
    assert hypervolume(values, [6] * objectives) == covered


def test_crowding_and_igd_by_hand():
    values = np.array([[0.0, 8], [1, 4], [3, 2], [4, 0], [9, 9]])
    assert crowding(values, front_ranks(values)).tolist() == [np.inf, 1.5, 1.25, np.inf, np.inf]
    assert igd([[0, 0], [10, 0]], [[3, 4], [10, 1]]) == 3
    with pytest.raises(InputError, match="shapes"):
        hypervolume(values, [1, 1, 1])


def test_holm_by_hand():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_friedman_with_ties_is_scipys(rng):
    values = rng.integers(0, 4, (4, 12)) + np.array([[0.0], [0], [1], [2]])
    assert friedman(values)[1] == pytest.approx(stats.friedmanchisquare(*values).pvalue)


def test_wilcoxon_is_exact_for_separate_samples_and_blind_to_rounding():
    values = np.arange(15.0).reshape(3, 5)
    assert pairwise_wilcoxon(values)[2] == pytest.approx([3 * 2 / 252, 3 * 2 / 252, 1])
    alike = np.array([[3.0] * 9, [3 + 1e-15] * 9])
    assert pairwise_wilcoxon(alike).min() == friedman(alike)[1] == 1
