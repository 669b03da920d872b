import numpy as np
import pytest
from scipy import ndimage
from skimage.measure import label as regions_of

from hsopt.tensor.thresholding.labels import NO_DATA, count_labels, label, majority, sieve


@pytest.fixture
def speckled():
    rng = np.random.default_rng(0)
    field = ndimage.gaussian_filter(rng.normal(size=(40, 50)), 3) + rng.normal(0, 0.04, (40, 50))
    labels = np.digitize(field, [-0.08, 0, 0.08]).astype(np.uint8)
    labels[10:14, :20] = NO_DATA
    return labels


def in_small_regions(labels, min_size):
    regions = regions_of(labels, background=NO_DATA, connectivity=1)
    return (np.bincount(regions.ravel())[regions] < min_size) & (labels != NO_DATA)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_label_is_the_number_of_thresholds_below(dtype):
    values = np.random.default_rng(0).normal(size=5000).astype(dtype)
    values[:3] = np.nan, np.inf, -np.inf
    exact = values.astype(np.float64)
    thresholds = np.sort(np.concatenate([exact[3:9], np.nextafter(exact[9:15], -9)]))
    expected = np.where(np.isfinite(values), (exact[:, None] > thresholds).sum(axis=1), NO_DATA)
    labels = label(values, thresholds)
    np.testing.assert_array_equal(labels, expected)
    np.testing.assert_array_equal(count_labels(labels), np.bincount(expected))


@pytest.mark.parametrize("size", [3, 7])
def test_majority_equals_a_vote_at_each_pixel(speckled, size):
    def vote(window):
        own = int(window[len(window) // 2])
        if own == NO_DATA:
            return own
        votes = np.bincount(window[window != NO_DATA].astype(int))
        return own if votes[own] == votes.max() else votes.argmax()

    expected = ndimage.generic_filter(speckled, vote, size, mode="constant", cval=NO_DATA)
    np.testing.assert_array_equal(majority(speckled, size), expected)


@pytest.mark.parametrize("min_size", [2, 10, 60])
def test_sieve_equals_growth_a_step_at_a_time(speckled, min_size):
    expected, waiting = speckled.copy(), in_small_regions(speckled, min_size)
    assert waiting.any()
    while waiting.any():
        settled = np.pad(np.where(waiting, NO_DATA, expected), 1, constant_values=NO_DATA)
        for row, column in np.argwhere(waiting):
            near = settled[[row, row + 1, row + 1, row + 2], column + np.array([1, 0, 2, 1])]
            if options := [int(other) for other in near if other != NO_DATA]:
                own = int(speckled[row, column])
                expected[row, column] = min((abs(other - own), other) for other in options)[1]
                waiting[row, column] = False
    sieved = sieve(speckled, min_size)
    np.testing.assert_array_equal(sieved, expected)
    assert not in_small_regions(sieved, min_size).any()


def test_an_island_in_no_data_keeps_its_label():
    labels = np.full((5, 9), NO_DATA, np.uint8)
    labels[2, 1], labels[:, 4:] = 3, 1
    np.testing.assert_array_equal(sieve(labels, 5), labels)
