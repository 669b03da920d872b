"""How many materials a scene holds, and whether it is an exact mixture of them."""

from dataclasses import dataclass

import numpy as np

from hsopt.tensor.unmixing.archetypes import shapes
from hsopt.tensor.unmixing.subspace import FEW_BANDS, Subspace, noise_edge, with_products

EXPLAINED = 0.985
MOST_READABLE = 8
_MOST_EXACT = 12
_CURVE = 12
# Structure below this share of the signal's amplitude is taken for the trace of a denoiser.
_NEGLIGIBLE = 0.002


@dataclass(frozen=True, eq=False)
class CountEvidence:
    """The count that a sample suggests, and why."""

    suggested: int
    reason: str
    unexplained: np.ndarray
    """The share of the variation in spectral shape that 1, 2, 3... materials leave."""
    above_noise: int
    """How many principal axes stand above the noise."""


def count_materials(pixels: np.ndarray, subspace: Subspace) -> CountEvidence:
    """The count for `pixels` `(n, bands)`: exact where there is one, and readable where not."""
    visible = int(np.count_nonzero(subspace.signal))
    unexplained = _unexplained(pixels, subspace, max(visible, 2))
    most = max(2, min(MOST_READABLE, pixels.shape[1] - 1, len(pixels) // 4))
    enough = np.flatnonzero(unexplained[:most] <= 1 - EXPLAINED)
    exact = next((k for k in range(2, _MOST_EXACT + 1) if mixes_exactly(subspace, k)), None)
    if exact is not None:
        count, reason = exact, f"{exact} spectra explain everything that stands above the noise"
    else:
        count = max(2, int(enough[0]) + 1) if len(enough) else most
        reason = (
            f"{count} spectra explain {1 - unexplained[count - 1]:.1%} of the variation in "
            "spectral shape; "
        )
        reason += f"{EXPLAINED:.1%} is enough" if len(enough) else "no more are taken unasked"
    return CountEvidence(count, reason, unexplained, visible)


def mixes_exactly(subspace: Subspace, count: int) -> bool:
    """Whether `count` spectra and their products leave nothing but noise.

    Real materials vary from pixel to pixel, so this is true of simulations and of some laboratory
    scenes, and rarely of the ground.
    """
    bands = len(subspace.noise)
    negligible = _NEGLIGIBLE**2 * subspace.energy
    if bands < FEW_BANDS:
        # With no noise estimate, what is left must be nothing, or alike on every axis.
        left = subspace.signal[count:]
        alike = len(left) > 1 and left[0] < left[-1] * (1 + 8 * np.sqrt(bands / subspace.size))
        return len(left) > 0 and bool(alike or left.sum() < negligible)
    edge = noise_edge(subspace.noise, subspace.size)
    if count >= bands or subspace.size < 2 * bands:
        return bool(subspace.signal[count:].sum() < negligible)
    # Products must not stand in for a material: they are weak, and need bands to spare.
    if subspace.signal[count:].sum() > 0.05**2 * subspace.energy:
        return False
    axes = subspace.axes[:count]
    if bands >= 4 * count + 8:
        axes = with_products(axes * np.sqrt(subspace.signal[:count, None]))
    visible = subspace.signal > 0
    signal = subspace.axes[visible] * np.sqrt(subspace.signal[visible, None])
    left = np.linalg.svd(signal - signal @ axes.T @ axes, compute_uv=False) ** 2
    return bool(left[left > 0.7 * edge].sum() < negligible)


def _unexplained(pixels: np.ndarray, subspace: Subspace, size: int) -> np.ndarray:
    points, lengths = shapes(pixels, subspace, size)
    axes = subspace.axes[:size]
    moments = points.T @ points / len(points)
    moments[:-1, :-1] -= axes * subspace.noise @ axes.T * np.mean(lengths**-2)
    left = np.zeros(max(_CURVE, len(moments)))
    left[: len(moments) - 1] = np.cumsum(np.maximum(np.linalg.eigvalsh(moments)[:-1], 0.0))[::-1]
    return left[: min(_CURVE, pixels.shape[1] + 1)] / (left[0] or 1.0)
