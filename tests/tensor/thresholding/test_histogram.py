import numpy as np
import pytest

from hsopt.tensor.thresholding.histogram import MOST_LEVELS, evenly_binned, histogram_of, merged


@pytest.mark.parametrize(
    "values",
    [
        np.arange(65_536, dtype=np.uint16),
        np.int16([-32_768, -1, -1, 0, 32_767]),
        np.int32([2**30, 2**30 + 1, 2**30 + 1, -5]),
        np.float32([3, 70_000, np.nan, 3]),
        np.float32([0.5, -0.0, 0.0, np.inf, -np.inf, np.nan, 1e-30]),
        np.float64([1, 1 + 1e-13, 1e12]),
        np.array([True, False, True]),
    ],
)
def test_distinct_values_are_counted_apart(values):
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    for histogram in histogram_of(values), merged([histogram_of(values[i::2]) for i in (0, 1)]):
        assert histogram.exact
        np.testing.assert_array_equal(histogram.values, distinct)
        np.testing.assert_array_equal(histogram.counts, counts)


@pytest.mark.parametrize("edges", [[10], [0, 150_000], [50_000, 100_000, 150_000]])
def test_bins_do_not_depend_on_the_division_into_tiles(edges):
    values = np.random.default_rng(0).normal(size=200_000).astype(np.float32)
    whole = histogram_of(values)
    assert MOST_LEVELS // 2 <= len(whole) <= MOST_LEVELS
    assert not whole.exact
    assert (whole.highs[:-1] < whole.lows[1:]).all()
    joined = histogram_of(values[:0])
    for part in np.split(values, edges):
        joined = merged([joined, histogram_of(part)])
    for name in ("counts", "lows", "highs"):
        np.testing.assert_array_equal(getattr(joined, name), getattr(whole, name))
    np.testing.assert_allclose(joined.values, whole.values, rtol=1e-14)


def test_even_bins_survive_a_wild_value():
    values = np.append(np.random.default_rng(0).random(50_000), -3e38)
    binned = evenly_binned(histogram_of(values), 1000)
    assert 500 <= len(binned) <= 1000
    assert binned.counts.sum() == len(values)


def test_even_bins_of_whole_numbers_hold_equally_many_values():
    binned = evenly_binned(histogram_of(np.arange(10_000)), 4096)
    assert set(binned.counts[1:-1]) == {4}
