"""Spectra on another sensor's bands."""

import numpy as np

_SIGMA_PER_FWHM = 1 / np.sqrt(8 * np.log(2))
# Bands far apart say nothing of their width.
_WIDEST_GUESS_NM = 20.0
_NARROWEST_GAP_NM = 50.0
_SAME_NM = 0.05
_NODES = np.linspace(-3, 3, 61)


def resample(
    spectra: np.ndarray,
    wavelengths: np.ndarray,
    centres: np.ndarray,
    widths: np.ndarray | None = None,
    own_widths: np.ndarray | None = None,
) -> np.ndarray:
    """`spectra` `(count, samples)` as Gaussian bands at `centres` with full `widths` see them.

    Each spectrum is interpolated linearly, and blurred by as much as the new bands are wider
    than its own. A band is NaN where the spectrum has no value near its centre.
    """
    if len(wavelengths) == len(centres) and np.allclose(wavelengths, centres, 0, _SAME_NM):
        return np.array(spectra, float)
    known, first = np.unique(wavelengths, return_index=True)
    own = _spacing(known) if own_widths is None else own_widths[first]
    own = np.interp(centres, known, own)
    widths = _spacing(centres) if widths is None else np.nan_to_num(widths)
    blur = _SIGMA_PER_FWHM * np.sqrt(np.maximum(widths**2 - own**2, 0.0))
    nodes = centres[:, None] + blur[:, None] * _NODES
    reach = np.maximum(own, widths)[:, None] / 2
    step = np.median(np.diff(known)) if len(known) > 1 else 0.0
    widest_step = max(4 * step, _NARROWEST_GAP_NM)

    resampled = np.full((len(spectra), len(centres)), np.nan)
    for row, values in zip(resampled, np.asarray(spectra, float)[:, first], strict=True):
        valid = np.isfinite(values)
        if valid.any():
            covered = _covered(known[valid], nodes, reach, widest_step)
            weights = covered * np.exp(-0.5 * _NODES**2)
            total = np.sum(weights * np.interp(nodes, known[valid], values[valid]), axis=1)
            np.divide(total, weights.sum(axis=1), out=row, where=covered[:, len(_NODES) // 2])
    return resampled


def _covered(
    known: np.ndarray, points: np.ndarray, reach: np.ndarray, widest_step: float
) -> np.ndarray:
    """Which `points` lie within `reach` of a sample, or between two that are no gap."""
    padded = np.concatenate([[-np.inf], known, [np.inf]])
    above = np.searchsorted(padded, points)
    before, after = points - padded[above - 1], padded[above] - points
    return (np.minimum(before, after) <= reach) | (before + after <= widest_step)


def _spacing(centres: np.ndarray) -> np.ndarray:
    """The distance from each band to its nearest neighbour, which stands for its width."""
    order = np.argsort(centres)
    steps = np.concatenate([[np.inf], np.diff(centres[order]), [np.inf]])
    spacing = np.empty(len(centres))
    spacing[order] = np.minimum(steps[:-1], steps[1:])
    return np.minimum(spacing, _WIDEST_GUESS_NM)
