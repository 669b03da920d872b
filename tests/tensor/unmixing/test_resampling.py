import numpy as np

from hsopt.tensor.unmixing.resampling import resample

FINE = np.arange(400.0, 1001.0)


def test_a_gaussian_band_widens_a_gaussian_line_as_theory_says():
    line = np.exp(-0.5 * ((FINE - 700) / 12) ** 2)
    centres, width = np.array([650.0, 690.0, 700.0, 725.0]), 40.0
    sigma = np.hypot(12, width / 2.3548)
    expected = 12 / sigma * np.exp(-0.5 * ((centres - 700) / sigma) ** 2)
    found = resample(line[None], FINE, centres, np.full(4, width))[0]
    np.testing.assert_allclose(found, expected, atol=2e-3)


def test_a_coarse_unsorted_spectrum_is_interpolated():
    coarse, centres = np.array([800.0, 400.0, 600.0]), np.arange(400.0, 801.0, 5)
    np.testing.assert_allclose(resample(coarse[None] / 1000, coarse, centres)[0], centres / 1000)


def test_nothing_is_made_up_in_gaps_or_beyond_the_ends():
    spectra = np.ones((2, len(FINE)))
    spectra[1, 200:300] = np.nan
    found = resample(spectra, FINE, np.array([300.0, 500.0, 650.0, 1002.0]), np.full(4, 10.0))
    np.testing.assert_allclose(found, [[np.nan, 1, 1, 1], [np.nan, 1, np.nan, 1]])
