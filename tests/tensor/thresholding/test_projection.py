import numpy as np
import pytest

from hsopt.tensor.thresholding.projection import Components, brightness, normalised_difference


@pytest.fixture
def block():
    rng = np.random.default_rng(0)
    return (rng.normal(size=(20, 30, 3)) * (5, 2, 1) @ rng.random((3, 8))).astype(np.float32)


def test_brightness_is_the_mean_of_the_bands_with_data(block):
    block[0, 0], block[1, :, 2] = np.nan, np.nan
    expected = np.ma.masked_invalid(block).mean(axis=2).filled(np.nan)
    np.testing.assert_allclose(brightness(block), expected, atol=1e-6)


def test_scores_equal_those_of_a_singular_value_decomposition(block):
    pixels = block.reshape(-1, 8)
    left, singular, _ = np.linalg.svd(pixels - pixels.mean(axis=0), full_matrices=False)
    components = Components.of(pixels, 2)
    scores = components.project(block).reshape(-1, 2)
    np.testing.assert_allclose(np.abs(scores), np.abs(left * singular)[:, :2], atol=1e-3)
    assert np.corrcoef(scores[:, 0], pixels.mean(axis=1))[0, 1] > 0.9


def test_a_missing_band_counts_as_its_mean_and_a_missing_pixel_stays_missing(block):
    components = Components.of(block.reshape(-1, 8), 2)
    filled = block.copy()
    block[3, 4, 5], filled[3, 4, 5] = np.nan, components.mean[5]
    block[0, 0] = np.nan
    expected = components.project(filled)
    expected[0, 0] = np.nan
    np.testing.assert_array_equal(components.project(block), expected)


def test_a_normalised_difference_is_bounded_and_undefined_at_a_sum_of_zero():
    block = np.float32([[[3, 1], [0, 0], [1, -0.999], [np.nan, 1]]])
    np.testing.assert_array_equal(normalised_difference(block), [[0.5, np.nan, 1, np.nan]])
