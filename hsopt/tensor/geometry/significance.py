"""Whether a model's support is more than chance, and spread enough to fix the model."""

import math

import numpy as np
from scipy.special import betainc

from hsopt.tensor.geometry.transforms import SAMPLE_SIZES, local_scale, project, transfer_errors

MOST_FALSE_ALARMS = 0.01
"""A model is refused if random pairs would give as good a one more often than this."""

_GRID = 16
_THRESHOLD_SHARES = (1.0, 0.5, 0.25)


def bounds(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The low corner and the sides of the box around the points, but for a few wild ones."""
    ordered = np.sort(points.T)
    wild = len(points) // 50
    return ordered[:, wild], ordered[:, -1 - wild] - ordered[:, wild]


def sharing_weights(matches: np.ndarray) -> np.ndarray:
    """One vote for each point, divided among the matches that share it."""
    shared = np.ones(len(matches))
    for x, y in (matches.T[:2], matches.T[2:]):
        _, group, counts = np.unique(x + math.pi * 1e3 * y, return_inverse=True, return_counts=True)
        shared = np.maximum(shared, counts[group])
    return 1 / shared


def log_false_alarms(count: int, support: float, size: int, chance: float) -> float:
    """log10 of how many samples would find this support by luck (Moisan and Stival 2004)."""
    if support <= size:
        return math.inf
    tail = betainc(support - size, count - support + 1, min(chance, 1.0))
    return math.log10(math.comb(count, size)) + math.log10(max(tail, 1e-300))


def beats_chance(matrix: np.ndarray, matches: np.ndarray, model: str, threshold: float) -> bool:
    """Whether the matches support `matrix` better than the same points, paired at random, would."""
    size = SAMPLE_SIZES[model]
    errors = transfer_errors(matrix, matches)
    if len(matches) == size:
        return bool((errors <= threshold).all())
    density = _target_density(project(matrix, matches[:, :2]), matches[:, 2:], threshold)
    limit = math.log10(MOST_FALSE_ALARMS / len(_THRESHOLD_SHARES))
    for share in _THRESHOLD_SHARES:
        radius = share * threshold
        # Matches that crowd on one spot are one piece of evidence.
        spots = np.floor(matches[errors <= radius, 2:] / (2 * radius)) @ [1, math.pi * 1e3]
        chance = density * math.pi * radius**2
        if log_false_alarms(len(matches), len(np.unique(spots)), size, chance) < limit:
            return True
    return False


def _target_density(mapped: np.ndarray, target: np.ndarray, threshold: float) -> float:
    """The share of the targets in a unit of area around a mapped point, on average."""
    low, sides = bounds(target)
    sides = np.maximum(sides, 2 * threshold)
    cell = np.maximum(sides / min(_GRID, math.sqrt(len(target)) / 2), 2 * threshold)

    def shares(points: np.ndarray) -> np.ndarray:
        x, y = np.floor((points - low) / cell).T
        inside = (x >= 0) & (x <= _GRID) & (y >= 0) & (y <= _GRID)
        cells = (x[inside] * (_GRID + 1) + y[inside]).astype(np.intp)
        return np.bincount(cells, minlength=(_GRID + 1) ** 2) / len(points)

    return float(max(shares(mapped) @ shares(target) / cell.prod(), 1 / sides.prod()))


def lies_on_line(points: np.ndarray, tolerance: float, spare: int = 0) -> bool:
    """Whether the points, but for `spare` of them, are within `tolerance` of one line."""
    while len(points) > 2:
        centred = points - points.mean(axis=0)
        variances, axes = np.linalg.eigh(centred.T @ centred)
        along, across = (centred @ axes[:, ::-1]).T
        if np.abs(across).max() <= tolerance:
            return True
        if spare == 0:
            return False
        # The point of most leverage, since a lone far one tilts the line towards itself.
        leverage = along**2 / variances[1] + across**2 / max(variances[0], 1e-300)
        points, spare = np.delete(points, leverage.argmax(), axis=0), spare - 1
    return True


def is_degenerate(matrix: np.ndarray, matches: np.ndarray, model: str, threshold: float) -> bool:
    """Whether the inliers leave the model open, or the model flattens the plane."""
    size = SAMPLE_SIZES[model]
    inliers = matches[transfer_errors(matrix, matches) <= threshold]
    if len(inliers) < size or not local_scale(matrix, inliers[:, :2].mean(axis=0)) > 0:
        return True
    if size < 3:
        return False
    # Beside a line of true matches, luck supplies the few outliers that complete a model.
    lucky = 2 if len(matches) - len(inliers) > 4 and len(inliers) >= 12 else 0
    return lies_on_line(inliers[:, 2:], threshold / 2, size - 3 + lucky)
