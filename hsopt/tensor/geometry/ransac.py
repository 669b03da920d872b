"""Locally optimised RANSAC (Chum, Matas and Kittler 2003; Lebeda, Matas and Chum 2012)."""

import math
from dataclasses import dataclass

import numpy as np

from hsopt.errors import NoSolutionError
from hsopt.tensor.geometry import significance
from hsopt.tensor.geometry.hypotheses import BLOCK, draw_until_better, pack_blocks
from hsopt.tensor.geometry.refinement import refine
from hsopt.tensor.geometry.transforms import (
    SAMPLE_SIZES,
    facing,
    standard_form,
    transfer_errors,
    translation,
)

MOST_TRIALS = 2_000_000
_LEAST_TRIALS = 200
_INNER_TRIALS = 300
_FEW_INLIERS = 30
_MISS = 1e-3
# Noise spoils some samples that hold only inliers, and the sequential test drops a few more.
_USABLE_SAMPLES = 0.5
_SMALLEST_POOL = 16
_MEDIAN_IN_SIGMAS = math.sqrt(2 * math.log(2))


@dataclass(frozen=True, eq=False)
class Consensus:
    """A transform, and the matches that it brings within `threshold` of their targets."""

    matrix: np.ndarray
    errors: np.ndarray
    threshold: float
    trials: int

    @property
    def inliers(self) -> np.ndarray:
        return self.errors <= self.threshold


def default_threshold(matches: np.ndarray) -> float:
    """3 units, kept between 0.1% and 2% of the targets' extent, as they may not be pixels."""
    extent = float(np.hypot(*significance.bounds(matches[:, 2:])[1]))
    return min(max(3.0, 0.001 * extent), 0.02 * extent) or 3.0


def trials_needed(chance: float, most: int = MOST_TRIALS) -> int:
    """How many trials, each good with this chance, hold a good one 999 times in 1000."""
    rate = -math.log1p(-min(chance, 0.999))
    if rate * most <= -math.log(_MISS):
        return most
    return min(most, max(_LEAST_TRIALS, math.ceil(-math.log(_MISS) / rate)))


def find_consensus(
    matches: np.ndarray,
    model: str,
    rng: np.random.Generator,
    *,
    threshold: float | None = None,
    quality: np.ndarray | None = None,
    most_trials: int = MOST_TRIALS,
) -> Consensus:
    """The best-supported transform. Matches of higher `quality` are sampled more often."""
    reach = threshold or default_threshold(matches)
    matrix, trials = search(matches, model, rng, reach, quality, most_trials)
    return conclude(matrix, matches, model, threshold, trials)


class _Sampler:
    """Draws models from minimal samples of matches, which are in order of quality."""

    def __init__(
        self,
        matches: np.ndarray,
        weights: np.ndarray,
        pools: np.ndarray,
        size: int,
        rng: np.random.Generator,
    ) -> None:
        self.matches, self.pools, self.size = matches, pools, size
        # The sequential test needs matches in random order.
        shuffled = rng.permutation(len(matches))
        self.blocks = pack_blocks(matches[shuffled], weights[shuffled])
        self.state = np.array([rng.integers(2**63), 0], np.uint64)
        self.trials, self.support = 0, 0.0

    def next_record(self, reach: float, until: int, expected: float = 0.0) -> np.ndarray | None:
        """The next model with more support than any before, or None after trial `until`."""
        pace = 0.5 * BLOCK * max(self.support, expected) / len(self.matches)
        model = np.empty(9)
        used, support = draw_until_better(
            self.matches, self.blocks, self.pools, self.size, reach, self.support,
            pace if len(self.blocks) > 2 else 0.0, until - self.trials, self.state, model,
        )  # fmt: skip
        self.trials += used
        self.support = max(self.support, support)
        return model.reshape(3, 3) if support else None


def search(
    matches: np.ndarray,
    model: str,
    rng: np.random.Generator,
    threshold: float,
    quality: np.ndarray | None = None,
    most_trials: int = MOST_TRIALS,
) -> tuple[np.ndarray | None, int]:
    """The transform of highest score, with no check against chance, and the trials used."""
    count, size = len(matches), SAMPLE_SIZES[model]
    centre = np.median(matches[:: count // 256 + 1], axis=0)
    ranked = matches if quality is None else matches[np.argsort(-quality, kind="stable")]
    centred = np.ascontiguousarray(ranked - centre)
    weights = significance.sharing_weights(centred)
    pools = _pools(count, ranked=quality is not None)
    sampler = _Sampler(centred, weights, pools, size, rng)

    most = min(most_trials, max(_LEAST_TRIALS, 20 * count**size // math.factorial(size)))
    least_support = 0.5 * (-math.log(_MISS) / most) ** (1 / size) * weights.sum()
    best, best_score, needed = None, 0.0, most
    # A model from a noisy sample misses true matches by more than the final one does.
    while (matrix := sampler.next_record(2.0 * threshold, needed, least_support)) is not None:
        matrix, _ = refine(matrix, centred, weights, model, 4.0 * threshold, steps=3)
        matrix, score = refine(matrix, centred, weights, model, 1.0 * threshold, steps=4)
        if score > best_score and not significance.is_degenerate(matrix, centred, model, threshold):
            best, best_score = matrix, score
            votes = np.cumsum(weights * (transfer_errors(matrix, centred) <= threshold))
            needed = trials_needed(_chance_of_good_sample(votes, pools, size), most)
    if best is None:
        return None, sampler.trials
    near = transfer_errors(best, centred) <= 3 * threshold
    best = _resample_inliers(best, centred[near], weights[near], model, threshold, rng)
    return translation(*centre[2:]) @ best @ translation(*-centre[:2]), sampler.trials


def _resample_inliers(
    matrix: np.ndarray,
    matches: np.ndarray,
    weights: np.ndarray,
    model: str,
    threshold: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Look for a tighter fit among the near matches: `matrix` may straddle two surfaces."""
    sampler = _Sampler(matches, weights, _pools(len(matches), False), SAMPLE_SIZES[model], rng)
    tightest = matrix
    while (record := sampler.next_record(threshold / 2, _INNER_TRIALS)) is not None:
        tightest = record
    fits = [refine(start, matches, weights, model, 1.0 * threshold) for start in (matrix, tightest)]
    return max(fits, key=lambda fit: fit[1])[0]


def _pools(count: int, ranked: bool) -> np.ndarray:
    """How many of the best matches each trial draws from, in turn. Half draw from all."""
    halved = [count >> shift for shift in range(1, 12) if count >> shift >= _SMALLEST_POOL]
    return np.array([count] * max(1, len(halved)) + halved if ranked else [count], np.uint64)


def _chance_of_good_sample(votes: np.ndarray, pools: np.ndarray, size: int) -> float:
    """`votes` sums the inliers in order of quality. Small pools may favour a minor model."""
    sizes = pools.astype(np.intp)
    trusted = sizes[sizes >= len(votes) // 4]
    shares = np.maximum(votes[trusted - 1, None] - np.arange(size), 0) / trusted[:, None]
    return _USABLE_SAMPLES * float(shares.prod(axis=1).sum()) / len(pools)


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
        noise = float(np.median(near)) / _MEDIAN_IN_SIGMAS * math.sqrt(len(near) / spare)
        # With few inliers, losing a true match costs more than admitting a doubtful one.
        suited = max(1.5 * threshold, 5 * noise) * (1 + _FEW_INLIERS / spare)
        suited = min(suited, max(30 * noise, threshold / 10), 4 * threshold)
        if abs(suited - cutoff) < 0.1 * cutoff:
            break
        cutoff = suited
    return matrix, noise


def settle(matrix: np.ndarray, matches: np.ndarray, model: str, threshold: float) -> np.ndarray:
    """Draw the model of one minimal sample towards all of its inliers."""
    matrix, weights = facing(matrix, matches, threshold), significance.sharing_weights(matches)
    for cutoff in (4 * threshold, 2 * threshold):
        matrix, _ = refine(matrix, matches, weights, model, cutoff)
    return matrix


def conclude(
    matrix: np.ndarray | None, matches: np.ndarray, model: str, threshold: float | None, trials: int
) -> Consensus:
    """Polish a search's answer, and widen a default threshold if the inliers are noisy."""
    if matrix is None:
        raise no_sound_sample(len(matches), model)
    limit = threshold or default_threshold(matches)
    matrix, noise = polish(matrix, matches, model, limit)
    if threshold is None:
        limit = min(max(limit, 3.5 * noise), 3 * limit)
    return accept(matrix, matches, model, limit, trials)


def accept(
    matrix: np.ndarray, matches: np.ndarray, model: str, threshold: float, trials: int
) -> Consensus:
    """Raise unless the inliers are more than chance, and fix the model."""
    matrix = standard_form(matrix)
    found = Consensus(matrix, transfer_errors(matrix, matches), threshold, trials)
    agree = f"{found.inliers.sum()} of {len(matches)} matches agree within {threshold:.3g}"
    if not significance.beats_chance(matrix, matches, model, threshold):
        raise NoSolutionError(
            f"No homography found: at best {agree}, which chance alone would explain. "
            "Supply more or better matches, or a larger threshold if they are imprecise."
        )
    if significance.is_degenerate(matrix, matches, model, threshold):
        raise NoSolutionError(
            f"No homography found: {agree}, but they lie along one line. "
            "Supply matches that spread over the plane."
        )
    return found


def no_sound_sample(count: int, model: str) -> NoSolutionError:
    return NoSolutionError(
        f"No homography found: no sample of the {count} matches gives a sound {model} model. "
        "Supply matches that are distinct and spread over the plane, not along one line."
    )
