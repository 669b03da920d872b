import itertools

import numpy as np
import pytest

from hsopt.objectives.bands import ClassOverlap, RebuildingError


@pytest.fixture(scope="module")
def labelled():
    rng = np.random.default_rng(0)
    classes = rng.integers(0, 3, 300)
    pixels = rng.normal(size=(300, 9)) @ rng.normal(size=(9, 9)) + rng.normal(size=(3, 9))[classes]
    return (pixels - pixels.mean(axis=0)) / pixels.std(axis=0), classes


@pytest.fixture(params=["rebuilding", "separation"])
def objective(request, labelled):
    return (
        ClassOverlap(*labelled) if request.param == "separation" else RebuildingError(labelled[0])
    )


def test_the_rebuilding_error_is_that_of_least_squares(labelled):
    pixels, bands = labelled[0], np.array([1, 4, 5])
    left = np.linalg.lstsq(pixels[:, bands], pixels)[1].sum()
    assert RebuildingError(pixels).cost(bands) == pytest.approx(np.sqrt(left / np.sum(pixels**2)))


def test_trying_every_band_at_once_equals_one_by_one(objective):
    others = [0, 1, 3, 4, 5, 7, 8]
    alone = [objective.cost(np.array([2, 6, band])) for band in others]
    assert objective.costs_with_each(np.array([2, 6]))[others] == pytest.approx(alone)


def test_exchanges_come_close_to_brute_force(objective):
    costs = sorted(objective.cost(np.array(bands)) for bands in itertools.combinations(range(9), 3))
    assert objective.cost(objective.forward_exchange(3)) <= costs[1]


def test_repeated_bands_move_to_free_ones(objective):
    for candidate in itertools.product([0, 4, 7, 8], repeat=4):
        bands = objective.distinct(np.array(candidate)).tolist()
        assert len(set(bands) & set(range(9))) == 4
        assert len(set(candidate)) < 4 or bands == sorted(candidate)
