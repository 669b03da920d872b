"""Synthetic scenes whose truth is known."""

import numpy as np
from scipy import ndimage


def smooth_spectra(count, bands, rng):
    spectra = ndimage.gaussian_filter1d(rng.random((count, bands + 40)), max(bands / 14, 0.3))
    spectra = spectra[:, 20:-20]
    return 0.1 + 0.7 * (spectra - spectra.min()) / (np.ptp(spectra) or 1)


def fields(rows=64, columns=60, bands=40, materials=4, seed=0):
    """A noise-free cube of patches with soft edges, between 0.1 and 0.8."""
    rng = np.random.default_rng(seed)
    relief = ndimage.gaussian_filter(rng.standard_normal((rows, columns, materials)), (4, 4, 0))
    weights = np.exp(3 * relief / relief.std())
    fractions = weights / weights.sum(axis=2, keepdims=True)
    return (fractions @ smooth_spectra(materials, bands, rng)).astype(np.float32)


def with_noise(cube, std=0.05, seed=1):
    return (cube + std * np.random.default_rng(seed).standard_normal(cube.shape)).astype(np.float32)


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values, dtype=float))))
