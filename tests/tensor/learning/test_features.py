import numpy as np
import pytest

from hsopt.tensor.learning.features import Standardiser, informative_bands


def test_a_gap_is_filled_from_the_pixels_other_bands():
    rng = np.random.default_rng(0)
    pixels = rng.normal(size=(200, 2)) @ rng.normal(size=(2, 8)) + 5
    standardise = Standardiser.fit(pixels, np.arange(8))
    holed = pixels.copy()
    holed[::3, 1] = holed[::4, 6] = np.nan
    expected = (pixels - pixels.mean(axis=0)) / pixels.std(axis=0)
    assert standardise(holed) == pytest.approx(expected, abs=0.01)


def test_bad_constant_and_mostly_empty_bands_are_not_informative():
    pixels = np.random.default_rng(0).random((20, 6))
    pixels[:, 0], pixels[:, 1], pixels[5:, 2], pixels[:2, 3] = 7, np.nan, np.nan, np.nan
    assert informative_bands(pixels, np.arange(6) != 4).tolist() == [3, 5]
