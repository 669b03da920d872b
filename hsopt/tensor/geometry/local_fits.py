"""Local optimisation: from the model of one sample to the model of all its inliers."""

import math

import numpy as np

from hsopt.tensor.geometry import significance
from hsopt.tensor.geometry.refinement import refine
from hsopt.tensor.geometry.transforms import SAMPLE_SIZES, facing, transfer_errors

FEW_INLIERS = 30
_MEDIAN_IN_SIGMAS = math.sqrt(2 * math.log(2))


def tukey_score(errors: np.ndarray, weights: np.ndarray, threshold: float) -> float:
    """The matches' weight, each discounted by Tukey's loss."""
    slack = np.maximum(1 - (errors / threshold) ** 2, 0)
    return float(weights @ (slack * slack * slack))


def grow(
    matrix: np.ndarray,
    matches: np.ndarray,
    weights: np.ndarray,
    model: str,
    threshold: float,
    cutoff: float,
) -> np.ndarray:
    """Draw a sample's model to all of its inliers, which it may fit on one side only."""
    support = 0.0
    for _ in range(8):
        before = support
        matrix, support = refine(matrix, matches, weights, model, 4 * threshold, steps=2)
        if support <= 1.05 * before:
            break
    return refine(matrix, matches, weights, model, cutoff, steps=3)[0]


def reach_out(
    matrix: np.ndarray,
    matches: np.ndarray,
    weights: np.ndarray,
    model: str,
    threshold: float,
    cutoff: float,
) -> np.ndarray:
    """Try to take in true matches that lie far from the others, where the model strays."""
    fits = [matrix]
    for wide in (4, 8, 16):
        start, _ = refine(matrix, matches, weights, model, wide * threshold)
        fits.append(grow(start, matches, weights, model, threshold, cutoff))
    return max(fits, key=lambda fit: tukey_score(transfer_errors(fit, matches), weights, cutoff))


def polish(
    matrix: np.ndarray, matches: np.ndarray, model: str, threshold: float
) -> tuple[np.ndarray, float]:
    """Refine with a cutoff that suits the inliers' noise. Return the noise on each axis too."""
    weights = significance.sharing_weights(matches)
    cutoff, noise = 1.5 * threshold, 0.0
    for _ in range(4):
        matrix, _ = refine(matrix, matches, weights, model, cutoff)
        errors = transfer_errors(matrix, matches)
        near = errors[errors <= cutoff]
        spare = len(near) - SAMPLE_SIZES[model]
        if spare < 8:
            break
        noise = (
            float(np.partition(near, len(near) // 2)[len(near) // 2])
            / _MEDIAN_IN_SIGMAS
            * math.sqrt(len(near) / spare)
        )
        # With few inliers, losing a true match costs more than admitting a doubtful one.
        suited = max(1.5 * threshold, 5 * noise) * (1 + FEW_INLIERS / spare)
        suited = min(suited, max(30 * noise, threshold / 10), 4 * threshold)
        if abs(suited - cutoff) < 0.1 * cutoff:
            break
        cutoff = suited
    return matrix, noise


def settle(matrix: np.ndarray, matches: np.ndarray, model: str, threshold: float) -> np.ndarray:
    """Draw the model of one minimal sample towards all of its inliers."""
    matrix, weights = facing(matrix, matches, threshold), significance.sharing_weights(matches)
    return reach_out(matrix, matches, weights, model, threshold, threshold)
