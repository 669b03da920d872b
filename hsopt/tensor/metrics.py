"""How close an estimate is to the truth. Cells without data in either are left out."""

import numpy as np


def snr(truth: np.ndarray, estimate: np.ndarray) -> float:
    """The signal-to-noise ratio in dB."""
    error = np.asarray(truth, np.float64) - estimate
    signal = np.where(np.isnan(error), 0.0, np.asarray(truth, np.float64))
    with np.errstate(divide="ignore"):
        return float(10 * np.log10(np.sum(signal**2) / np.nansum(error**2)))


def mean_psnr(truth: np.ndarray, estimate: np.ndarray, peak: float = 1.0) -> float:
    """The mean over bands of the peak signal-to-noise ratio in dB."""
    error = np.nanmean((np.asarray(truth, np.float64) - estimate) ** 2, axis=(0, 1))
    with np.errstate(divide="ignore"):
        return float(np.mean(10 * np.log10(peak**2 / error)))


def mean_ssim(truth: np.ndarray, estimate: np.ndarray, peak: float = 1.0) -> float:
    """The mean over bands of the structural similarity (Wang et al. 2004), without NaN."""
    from skimage.metrics import structural_similarity

    return float(structural_similarity(truth, estimate, data_range=peak, channel_axis=2))


def spectral_angle(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The angle in radians between spectra along the last axis; the arrays broadcast."""
    shared = np.isfinite(first) & np.isfinite(second)
    a, b = np.where(shared, first, 0).astype(float), np.where(shared, second, 0).astype(float)
    norms = np.linalg.norm(a, axis=-1) * np.linalg.norm(b, axis=-1)
    cosine = np.sum(a * b, axis=-1) / np.where(norms > 0, norms, 1.0)
    return np.arccos(np.clip(cosine, -1, 1))
