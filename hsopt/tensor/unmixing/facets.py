"""Endmembers fitted through the facets of the data's simplex, which needs no pure pixel.

A pixel that lacks a material lies on the facet opposite that material. Abundances within the
noise of zero are set to zero, and Gauss-Newton steps, with each pixel's own parameters projected
out (Golub and Pereyra 1973), move the endmembers until the facets pass through those pixels.

Brightness, the PPNM term and the bilinear term are random effects of each pixel, whose variances
are learnt on the way (MacKay 1992). One fit so serves every mixing model. A scene that lies in
a plane is also fitted without them, since there they can lead the search astray.
"""

from typing import NamedTuple

import numpy as np

from hsopt.tensor.unmixing.models import MODELS, Mixture
from hsopt.tensor.unmixing.selection import best_model, score_models
from hsopt.tensor.unmixing.subspace import Subspace, is_flat, with_products

_STEPS = 30
# In standard deviations. At 0.84, an edge of even density is found without bias.
_ZERO = 1.0
# The share of pixels that hold each facet at first, and how it falls with each step.
_HELD, _RELEASE = 0.3, 0.75
# In units of the noise on one axis over the signal, so that quiet scenes take bolder steps.
_DAMPING = 20.0
_LONGEST = 0.3
_SETTLED = 0.05
_EFFECTS = 3
_START = 0.1
_SMALLER = 0.9
_LOST = 0.3
_MOMENTUM = 0.8
_STEADIEST = 0.02


class _Pixels(NamedTuple):
    """Each pixel's best parameters for the present endmembers, on a few axes."""

    abundances: np.ndarray
    effects: np.ndarray
    """Departures of the brightness, b and g from the scene's means."""
    rest: np.ndarray
    absorbed: np.ndarray
    """`(pixels, axes, axes)`: the part of any change that the pixel's own parameters take up."""
    certainty: np.ndarray
    """How far the data rather than the prior sets each effect, from 0 to 1."""


def fit_facets(
    start: np.ndarray, pixels: np.ndarray, subspace: Subspace, divisor: float
) -> tuple[np.ndarray, float]:
    """Endmembers for `pixels` `(n, bands)`, grown from `start`, and the `steadiness` to use."""
    free = _fit(start, pixels, subspace, divisor, curved=True)
    lost = ran_away(free[0], pixels, subspace, _LOST)
    if not lost and not is_flat(subspace, len(start)):
        return free
    linear = _fit(start, pixels, subspace, divisor, curved=False)
    if lost:
        free = _fit(linear[0], pixels, subspace, divisor, curved=True)
        if ran_away(free[0], pixels, subspace, _LOST):
            return (start, 0.0) if ran_away(linear[0], pixels, subspace, 0.9) else linear
        if not is_flat(subspace, len(start)):
            return free
    # Products can also bend a scene within its plane. They then explain it with less volume.
    if _volume(free[0]) < _SMALLER * _volume(linear[0]):
        scores = score_models(free[0], pixels, divisor, MODELS)
        if best_model(scores)[0] == "bilinear":
            return free
    return linear


def ran_away(
    spectra: np.ndarray, pixels: np.ndarray, subspace: Subspace, share: float = 0.05
) -> bool:
    """Whether a vertex ended on its bounds in over `share` of the bands: it has no facets."""
    lowest, highest = _bounds(pixels, subspace)
    margin = 1e-6 * (highest - lowest)
    stopped = (spectra < lowest + margin) | (spectra > highest - margin)
    return bool(stopped.mean(axis=1).max() > share)


def _bounds(pixels: np.ndarray, subspace: Subspace) -> tuple[np.ndarray, np.ndarray]:
    """The range of a spectrum in each band. It is not negative unless the data clearly is."""
    low, high = pixels.min(axis=0), pixels.max(axis=0)
    signed = low < -0.25 * np.abs(high) - 5 * np.sqrt(subspace.noise)
    return np.where(signed, low - (high - low) / 2, 0.0), np.maximum(high + (high - low) / 2, 0.0)


def _volume(spectra: np.ndarray) -> float:
    return float(np.prod(np.linalg.svd(spectra[1:] - spectra[0], compute_uv=False)))


def _fit(
    start: np.ndarray, pixels: np.ndarray, subspace: Subspace, divisor: float, *, curved: bool
) -> tuple[np.ndarray, float]:
    count, total = len(start), len(pixels)
    bounds = _bounds(pixels, subspace)
    noise = subspace.noise + 0.05 * subspace.noise.mean() + 1e-12 * subspace.energy
    unit = np.sqrt(noise)
    abundances = Mixture(start, "linear").solve(pixels).abundances
    # In units of the noise, a product of spectra needs this factor.
    spectra, pixels, product = start / unit, pixels / unit, unit / divisor
    lowest, highest = (bound / unit for bound in bounds)
    means = np.zeros(_EFFECTS)
    effects = np.zeros((total, _EFFECTS))
    spreads = np.full(_EFFECTS, _START)
    variance = 1.0
    energy = float(np.sum(pixels**2)) / total
    share, last = _HELD, np.zeros_like(spectra)
    for step in range(_STEPS):
        axes = with_products(spectra, product)
        linear = abundances @ spectra
        square = linear**2 * product
        terms = np.stack([linear, square, (square - abundances**2 @ (spectra**2 * product)) / 2])
        rest = pixels - linear - np.tensordot(means, terms, 1)
        terms *= curved
        directions = (terms @ axes.T).transpose(1, 0, 2)
        gain = np.maximum(1 + effects[:, 0], 0.1)
        held = min(total - 1, max(3 * count, int(total * share)))
        fit = _fit_pixels(
            abundances, gain, spectra @ axes.T, directions, rest @ axes.T, spreads, variance, held
        )
        weights = abundances + gain[:, None] * (fit.abundances - abundances)
        weights += fit.effects[:, :1] * abundances
        damping = max(_DAMPING * variance / energy, 1e-7)
        inside, shift = _newton_step(fit, weights, directions[:, 1:], variance, damping)
        explained = np.einsum("ne,enb->nb", fit.effects[:, 1:], terms[1:])
        across = weights.T @ (rest - explained)
        across -= across @ axes.T @ axes
        change = inside @ axes + np.linalg.lstsq(weights.T @ weights, across, rcond=None)[0]

        # A facet that has left the data comes back in many like steps, which momentum adds up.
        agreement = np.sum(change * last, axis=1) / (
            np.linalg.norm(change, axis=1) * np.linalg.norm(last, axis=1) + 1e-300
        )
        change += _MOMENTUM * (agreement[:, None] > 0.9) * (variance < 1.1) * last
        last = change

        # No vertex moves by more than a part of the way to its nearest neighbour.
        gaps = np.linalg.norm(spectra[:, None] - spectra, axis=2) + np.diag(np.full(count, np.inf))
        reach = _LONGEST * gaps.min(axis=1) / np.maximum(np.linalg.norm(change, axis=1), 1e-300)
        length = min(1.0, reach.min())
        spectra = np.clip(spectra + length * change, lowest, highest)
        means[1:] += length * shift
        abundances = np.maximum(fit.abundances, 0.0)
        abundances /= abundances.sum(axis=1, keepdims=True)
        effects = fit.effects
        spreads = np.sqrt(np.sum(effects**2, axis=0) / (fit.certainty.sum(axis=0) + 1e-12))
        spreads = np.clip(spreads, 1e-6, 0.5)
        spare = len(axes) - np.einsum("ndd->", fit.absorbed) / total
        left = max(1.0, float(np.mean(np.sum(fit.rest**2, axis=1))) / max(spare, 1.0))
        # The facets keep their pixels for as long as the fit improves quickly.
        if left < 1.1 or (step > 0 and left > 0.9 * variance):
            share *= _RELEASE
        variance = left
        moved = np.sum((weights @ change) ** 2) / total
        if held <= 3 * count and moved < _SETTLED**2 * variance:
            break
    return spectra * unit, float(np.sqrt(variance * noise.mean()) / max(spreads[0], _STEADIEST))


def _fit_pixels(
    abundances: np.ndarray,
    gain: np.ndarray,
    spectra: np.ndarray,
    directions: np.ndarray,
    rest: np.ndarray,
    spreads: np.ndarray,
    variance: float,
    held: int,
) -> _Pixels:
    """One linearised fit of every pixel, with its doubtful abundances then fixed at zero."""
    total, count = abundances.shape
    each = np.arange(total)
    # The largest abundance takes up the others' changes, which keeps the sum.
    anchor = np.argmax(abundances, axis=1)
    edges = (spectra - spectra[anchor][:, None]) * gain[:, None, None]
    columns = np.concatenate([edges, directions], axis=1)
    gram = columns @ columns.transpose(0, 2, 1)
    diagonal = np.einsum("nkk->nk", gram)
    diagonal += np.concatenate([np.full(count, 1e-6), variance / spreads**2])
    diagonal *= 1 + 1e-12
    covariance = np.linalg.inv(gram)
    values = (covariance @ (columns @ rest[:, :, None]))[:, :, 0]
    values[:, :count] += abundances

    # Each facet keeps some pixels, which draw it back if it has left the data.
    values[each, anchor] = np.inf
    lowest = np.partition(values[:, :count], held, axis=0)[held]
    holding = values[:, :count] < lowest
    values[each, anchor] = 0.0
    open_ = np.ones((total, count), bool)
    open_[each, anchor] = False
    rows = each
    while len(rows):
        deviation = np.sqrt(variance * np.abs(covariance[rows[:, None], *[np.arange(count)] * 2]))
        scores = values[rows, :count] / (deviation + 1e-300)
        scores = np.where(holding[rows], np.minimum(scores, 0.0), scores)
        scores[~open_[rows]] = np.inf
        worst = np.argmin(scores, axis=1)
        doubtful = scores.min(axis=1) < _ZERO
        rows, worst = rows[doubtful], worst[doubtful]
        # Conditioning on a zero is one rank-one update.
        column = covariance[rows, :, worst]
        slope = column / covariance[rows, worst, worst][:, None]
        values[rows] -= slope * values[rows, worst][:, None]
        covariance[rows] -= slope[:, :, None] * column[:, None, :]
        open_[rows, worst] = False

    values[:, :count] -= abundances
    values[each, anchor] = 0.0
    rest = rest - np.einsum("nk,nkd->nd", values, columns)
    values[each, anchor] = -values[:, :count].sum(axis=1)
    return _Pixels(
        abundances + values[:, :count],
        values[:, count:],
        rest,
        columns.transpose(0, 2, 1) @ (covariance @ columns),
        np.clip(1 - variance * np.einsum("nkk->nk", covariance)[:, count:] / spreads**2, 0, 1),
    )


def _newton_step(
    fit: _Pixels, weights: np.ndarray, directions: np.ndarray, variance: float, damping: float
) -> tuple[np.ndarray, np.ndarray]:
    """The change of the endmembers on the axes, and of the scene's mean b and g."""
    total, count = weights.shape
    size = fit.rest.shape[1]
    errors = np.sum(fit.rest**2, axis=1)
    # A few foreign pixels must not drag a facet.
    trust = 1 / (1 + errors / (25 * variance * size)) ** 2
    trusted = weights * trust[:, None]
    left = np.eye(size) - fit.absorbed
    pairs = (trusted[:, :, None] * weights[:, None, :]).reshape(total, -1)
    own = (pairs.T @ left.reshape(total, -1)).reshape(count, count, size, size)
    own = own.transpose(0, 2, 1, 3).reshape(count * size, -1)
    own += damping * np.kron(trusted.T @ weights, np.eye(size))
    bent = directions @ left
    cross = np.tensordot(trusted, bent, (0, 0)).transpose(0, 2, 1).reshape(count * size, -1)
    trusted_directions = directions * trust[:, None, None]
    shared = np.einsum("ned,nfd->ef", trusted_directions, bent + damping * directions)
    hessian = np.block([[own, cross], [cross.T, shared]])
    slope = np.concatenate(
        [(trusted.T @ fit.rest).ravel(), np.einsum("ned,nd->e", trusted_directions, fit.rest)]
    )
    step = np.linalg.solve(hessian + 1e-9 * total * np.eye(len(hessian)), slope)
    return step[: count * size].reshape(count, size), step[count * size :]
