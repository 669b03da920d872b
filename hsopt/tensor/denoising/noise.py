"""The noise of each band, from the cube alone."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpstrf

from hsopt.tensor.denoising.factors import (
    FEW_BANDS,
    Factors,
    fit_factors,
    moments,
    regression_std,
    without_leverage,
)
from hsopt.tensor.denoising.gaps import complete_spectra
from hsopt.tensor.denoising.spatial_noise import detail_std, spatial_noise

# Relative to a band's values, anything smaller is float32's rounding.
_ROUNDING = 2e-6
_COMPLETION_ROUNDS = 3


@dataclass(frozen=True)
class BandRoles:
    """Which bands have noise of their own. The `derived` ones are exact sums of those."""

    noisy: np.ndarray
    derived: np.ndarray
    weights: np.ndarray
    """(noisy, derived)."""
    offsets: np.ndarray


def estimate_noise(cube: np.ndarray) -> np.ndarray:
    """The noise's standard deviation in each band; 0 for a constant or empty one."""
    with np.errstate(invalid="ignore"):
        varies = np.fmax.reduce(cube, axis=(0, 1)) > np.fmin.reduce(cube, axis=(0, 1))
    roles = find_roles(cube, np.flatnonzero(varies))
    if len(roles.noisy) == 0:
        return np.zeros(cube.shape[2])
    return band_noise(roles, fit_noise(take_bands(cube, roles.noisy)).std, cube.shape[2])


def band_noise(roles: BandRoles, std: np.ndarray, bands: int) -> np.ndarray:
    """The noise of every band, from that of the noisy ones."""
    every = np.zeros(bands)
    every[roles.noisy] = std
    every[roles.derived] = np.sqrt(std**2 @ roles.weights**2)
    return every


def take_bands(cube: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """The chosen bands, in order, without a copy if that is all of them."""
    return cube if len(bands) == cube.shape[2] else np.take(cube, bands, axis=2)


def blank_pixels(image: np.ndarray) -> np.ndarray:
    """Pixels that hold one value in all of many bands: a fill that the file did not declare."""
    if image.shape[2] <= FEW_BANDS:
        return np.zeros(image.shape[:2], bool)
    blank = image[:, :, 0] == image[:, :, -1]
    blank[blank] = np.ptp(image[blank], axis=1) == 0
    return blank


def find_roles(image: np.ndarray, candidates: np.ndarray) -> BandRoles:
    """Sort out bands that repeat others, and leave none noisy in a cube of exactly low rank."""
    nothing = np.empty(0, np.intp)
    if len(candidates) == 0:
        return BandRoles(nothing, nothing, np.empty((0, 0)), np.empty(0))
    pixels = take_bands(image, candidates).reshape(-1, len(candidates))
    pixels = pixels[np.isfinite(pixels.sum(axis=1))]
    every_band = BandRoles(candidates, nothing, np.empty((len(candidates), 0)), np.empty(0))
    if len(pixels) < 2 * len(candidates):
        return every_band
    # A few pixels show that the bands are independent, as they nearly always are.
    for step in (max(1, len(pixels) // (8 * len(candidates) + 256)), 1):
        mean, covariance = moments(pixels[::step])
        size = np.sqrt(np.diag(covariance) + mean**2) + np.finfo(float).tiny ** 0.25
        _, order, rank, _ = dpstrf(covariance / np.outer(size, size), tol=_ROUNDING**2)
        if rank == len(candidates):
            return every_band
    kept, rest = np.sort(order[:rank] - 1), np.sort(order[rank:] - 1)
    scaled = covariance / np.outer(size, size)
    weights = np.linalg.solve(scaled[np.ix_(kept, kept)], scaled[np.ix_(kept, rest)])
    weights *= size[rest] / size[kept, None]
    copies = np.sum(np.abs(np.abs(weights).sum(axis=0) - weights.max(axis=0, initial=0)) < 1e-6,
                    where=np.abs(weights.sum(axis=0) - 1) < 1e-6)  # fmt: skip
    if rank == 0 or 3 * (len(rest) - copies) >= len(candidates) - copies:
        return BandRoles(nothing, nothing, np.empty((0, 0)), np.empty(0))
    return BandRoles(candidates[kept], candidates[rest], weights, mean[rest] - mean[kept] @ weights)


def fit_noise(image: np.ndarray) -> Factors:
    """The noise and the spectral factors of an image, which may lack any of its cells."""
    bands = image.shape[2]
    std = spatial_noise(image)[0] if bands <= FEW_BANDS else None
    ceiling = detail_std(image, lag=2)
    pixels = image.reshape(-1, bands)
    whole = np.isfinite(pixels.sum(axis=1))
    blank = blank_pixels(image).ravel()
    if whole.all() and not blank.any():
        return fit_pixels(pixels, std, ceiling)
    missing = np.isnan(pixels)
    usable = ~missing.all(axis=1) & ~blank
    if np.sum(whole & usable) >= max(8 * bands, 0.25 * usable.sum()):
        return fit_pixels(pixels[whole & usable], std, ceiling)
    pixels, missing = pixels[usable], missing[usable]
    filled = np.where(missing, np.nanmean(pixels, axis=0), pixels)
    observed = 1 - missing.mean(axis=0)
    for _ in range(_COMPLETION_ROUNDS):
        factors = fit_pixels(filled, std, ceiling, observed)
        white = factors.whiten(filled)
        complete_spectra(white, missing, factors.loadings)
        filled = np.where(missing, white * factors.std + factors.mean, pixels).astype(np.float32)
    return fit_pixels(filled, std, ceiling, observed)


def fit_pixels(
    pixels: np.ndarray,
    std: np.ndarray | None,
    ceiling: np.ndarray,
    observed: np.ndarray | float = 1.0,
) -> Factors:
    """The factors of whole spectra, with their noise unless `std` gives it.

    A band unlike all others seems all noise to a regression: `ceiling`, the spread of its finest
    detail, overrules that. `observed` is the share of a band that was not filled in.
    """
    count, bands = pixels.shape
    mean, covariance = moments(pixels)
    floor = _ROUNDING * np.sqrt(np.diag(covariance) + mean**2) + np.finfo(np.float32).tiny
    if std is None and count * np.mean(observed) ** 2 < 2 * bands:
        std = np.full(bands, _median_noise(covariance, count))
    if std is not None:
        return fit_factors(mean, covariance, count, np.maximum(std, floor))
    residual = np.maximum(regression_std(covariance, count), floor)
    std = without_leverage(residual, fit_factors(mean, covariance, count, residual))
    std = np.maximum(np.where(std > 2 * ceiling, ceiling, std), floor)
    # Filled-in cells have no noise, so it is added back for the eigenvalues' sake.
    full = std / np.sqrt(observed)
    return fit_factors(mean, covariance + np.diag(full**2 - std**2), count, full)


def _median_noise(covariance: np.ndarray, count: int) -> float:
    """One level for all bands, from the median eigenvalue: for too few pixels to regress on."""
    short, long = sorted((max(count - 1, 1), len(covariance)))
    if short < 4:
        return 0.0
    median = np.median(np.linalg.eigvalsh(covariance)[-short:]) * (count - 1) / long
    return float(np.sqrt(max(median, 0) / (1 - short / long / 3)))


def variance_slope(white: np.ndarray, factors: Factors) -> np.ndarray:
    """For each band, g such that the whitened noise's variance is 1 + g * signal; 0 if flat."""
    vectors = factors.vectors[:, : factors.rank].astype(np.float32)
    white = white[:: max(1, len(white) // 3500)]
    signal = white @ vectors @ vectors.T
    power = np.square(white - signal)
    np.minimum(power, 16, out=power)
    power /= np.maximum(power.mean(axis=0), 1e-12)
    power -= 1
    signal -= signal.mean(axis=0)
    spread = np.maximum(np.einsum("ij,ij->j", signal, signal), 1e-12)
    product = signal * power
    slope = product.sum(axis=0) / spread
    error = np.sqrt(np.einsum("ij,ij->j", product, product)) / spread
    evidence = slope / np.maximum(error, 1e-30)
    if np.sum(evidence) < 6 * np.sqrt(len(slope)) or np.mean(
        slope * np.sqrt(spread)
    ) < 0.05 * np.sqrt(len(white)):
        return np.zeros(len(slope))
    return np.maximum(slope, 0).astype(float)
