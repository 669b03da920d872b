"""The choice of bands as an objective: class overlap, classification error or rebuilding error."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from hsopt.tensor.learning.machines import class_means

# Variance, as a share of a band's own, below which a direction is not trusted.
_RIDGE = 1e-3
# A class's covariance leans on the pooled one as if that were this many pixels.
_PRIOR_PIXELS = 20
_MOST_PAIRS = 400
_EXCHANGE_PASSES = 3


class BandObjective(ABC):
    """The cost of a set of bands. A candidate is one band number for each place in the set."""

    def __init__(self, total: int) -> None:
        self.total = total

    @abstractmethod
    def cost(self, bands: np.ndarray) -> float:
        """The cost of distinct bands."""

    def __call__(self, candidates: np.ndarray) -> np.ndarray:
        return np.array([self.cost(self.distinct(candidate)) for candidate in candidates])

    def distinct(self, candidate: np.ndarray) -> np.ndarray:
        """A candidate's bands in order, each repeat moved to the nearest band that is free."""
        bands, places = np.sort(candidate).astype(np.intp), np.arange(len(candidate))
        return np.minimum(np.maximum.accumulate(bands - places), self.total - len(bands)) + places


class GaussianBandObjective(BandObjective):
    """A cost that follows from covariances, so that every next band can be tried at once."""

    @abstractmethod
    def costs_with_each(self, bands: np.ndarray) -> np.ndarray:
        """The cost of `bands` and one more, for every band."""

    def forward_exchange(self, count: int) -> np.ndarray:
        """Add the best band until there are `count`, then replace each by a better one."""

        def best_addition(kept: Sequence[int]) -> int:
            bands = np.array(kept, np.intp)
            costs = self.costs_with_each(bands)
            costs[bands] = np.inf
            return int(costs.argmin())

        chosen: list[int] = []
        while len(chosen) < count:
            chosen.append(best_addition(chosen))
        # In a large set one exchange costs much and changes little.
        for _ in range(_EXCHANGE_PASSES if count <= 40 else 0):
            before = set(chosen)
            for _ in range(count):
                chosen = [*chosen[1:], best_addition(chosen[1:])]
            if set(chosen) == before:
                break
        return np.sort(chosen)


class RebuildingError(GaussianBandObjective):
    """The error of rebuilding every band from the chosen ones by least squares.

    It is a root mean square, as a share of the pixels' own spread.
    """

    def __init__(self, pixels: np.ndarray) -> None:
        super().__init__(pixels.shape[1])
        covariance = np.atleast_2d(np.cov(pixels, rowvar=False))
        covariance += np.diag(1e-10 * np.diag(covariance))
        self._covariance = covariance / np.trace(covariance)

    def _explained(self, bands: np.ndarray) -> np.ndarray:
        rows = self._covariance[bands]
        return np.linalg.solve(np.linalg.cholesky(rows[:, bands]), rows)

    def cost(self, bands: np.ndarray) -> float:
        return float(np.sqrt(max(1 - np.sum(self._explained(bands) ** 2), 0)))

    def costs_with_each(self, bands: np.ndarray) -> np.ndarray:
        explained = self._explained(bands)
        rest = self._covariance - explained.T @ explained
        gains = (rest**2).sum(axis=0) / np.maximum(np.diag(rest), 1e-10 * np.diag(self._covariance))
        return np.sqrt(np.maximum(np.trace(rest) - gains, 0))


class ClassOverlap(GaussianBandObjective):
    """The mean over pairs of classes of `(1 + D / 24) ** -3`, from 0 (apart) to 1 (alike).

    D is the squared Mahalanobis distance between the means, under the pair's mean covariance.
    The formula is the Bhattacharyya bound `exp(-D / 8)` with a heavy tail, so that classes that
    are far apart still gain from more distance, as mixed pixels need. A pair weighs as the
    geometric mean of its classes' sizes. Pixels are standardised, and classes count from 0.
    """

    def __init__(self, pixels: np.ndarray, classes: np.ndarray) -> None:
        super().__init__(pixels.shape[1])
        counts, means = np.bincount(classes), class_means(pixels, classes)
        spreads = (pixels[classes == index] - mean for index, mean in enumerate(means))
        scatter = np.array([spread.T @ spread for spread in spreads])
        scatter += _PRIOR_PIXELS * scatter.sum(axis=0) / len(pixels)
        self._covariances = scatter / (counts + _PRIOR_PIXELS)[:, None, None]
        self._covariances += _RIDGE * np.eye(self.total)
        first, second = np.triu_indices(len(counts), 1)
        closest = np.argsort(((means[first] - means[second]) ** 2).sum(axis=1))[:_MOST_PAIRS]
        self._first, self._second = first[closest], second[closest]
        self._gaps = means[self._first] - means[self._second]
        weights = np.sqrt(counts[self._first] * counts[self._second])
        self._weights = weights / weights.sum()

    def _by_pair(self, by_class: np.ndarray) -> np.ndarray:
        return (by_class[self._first] + by_class[self._second]) / 2

    def _overlap(self, distances: np.ndarray) -> np.ndarray:
        return self._weights @ (1 + distances / 24) ** -3

    def cost(self, bands: np.ndarray) -> float:
        gaps = self._gaps[:, bands, None]
        solved = np.linalg.solve(self._by_pair(self._covariances[:, bands[:, None], bands]), gaps)
        return float(self._overlap((gaps * solved).sum(axis=(1, 2))))

    def costs_with_each(self, bands: np.ndarray) -> np.ndarray:
        rows = self._by_pair(self._covariances[:, bands])
        regression = np.linalg.inv(rows[:, :, bands]) @ rows
        gaps = self._gaps[:, bands]
        variances = self._by_pair(np.diagonal(self._covariances, axis1=1, axis2=2))
        new_variances = np.maximum(variances - np.einsum("psb,psb->pb", rows, regression), _RIDGE)
        new_gaps = self._gaps - np.einsum("ps,psb->pb", gaps, regression)
        solved = np.linalg.solve(rows[:, :, bands], gaps[..., None])[..., 0]
        return self._overlap((gaps * solved).sum(axis=1)[:, None] + new_gaps**2 / new_variances)


class ClassificationError(BandObjective):
    """The cross-validated error of a support vector machine with fixed settings."""

    def __init__(self, pixels: np.ndarray, classes: np.ndarray, folds: np.ndarray) -> None:
        super().__init__(pixels.shape[1])
        self._pixels, self._classes, self._folds = pixels, classes, folds

    def cost(self, bands: np.ndarray) -> float:
        # scikit-learn is an extra, which the other criteria do without.
        from hsopt.objectives.classifier import SvmObjective

        validation = SvmObjective(self._pixels[:, bands], self._classes, self._folds)
        return validation.error(np.array(validation.starts[0]))


def evenly_spaced(total: int, count: int) -> np.ndarray:
    """`count` of `total` bands, from the first to the last; the middle one if it is alone."""
    if count == 1:
        return np.array([total // 2])
    return np.linspace(0, total - 1, count).round().astype(np.intp)
