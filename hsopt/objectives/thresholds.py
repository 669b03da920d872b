"""Multilevel thresholding as a problem for any optimizer."""

from functools import cached_property

import numpy as np

from hsopt.tensor.thresholding.criteria import DEFAULT_Q, Criterion, make_criterion
from hsopt.tensor.thresholding.histogram import histogram_of

_EVALUATIONS_PER_THRESHOLD = 3000


class ThresholdObjective:
    """Minus the criterion, for `minimize(objective, objective.space, vectorized=True)`.

    Each variable is a place among the occupied levels, rounded down. Their order is free, and
    equal ones are moved apart, so that every point is a split with no empty class.
    """

    def __init__(self, criterion: Criterion, classes: int) -> None:
        criterion.check_classes(classes)
        self.criterion = criterion
        self.classes = classes
        self.levels = len(criterion.histogram)
        self.space = [(1.0, float(self.levels))] * (classes - 1)
        self.budget = _EVALUATIONS_PER_THRESHOLD * (classes - 1)
        """As in the experiment of Shen, Huang and Fan on DG-PSO."""
        self._tables = np.pad(np.cumsum(criterion.terms, axis=1), ((0, 0), (1, 0)))

    @classmethod
    def of_image(
        cls, values: np.ndarray, classes: int, criterion: str = "otsu", q: float = DEFAULT_Q
    ) -> "ThresholdObjective":
        """The problem of one band, in which NaN is no data."""
        return cls(make_criterion(criterion, histogram_of(values), q), classes)

    def __call__(self, population: np.ndarray) -> np.ndarray:
        """One value for each row of `(candidates, thresholds)`."""
        edges = np.zeros((*np.shape(population)[:-1], self.classes + 1), np.intp)
        edges[..., 1:-1], edges[..., -1] = self.cuts(population), self.levels
        below = self._tables.take(edges, axis=1)
        return -self.criterion.from_sums(*(below[..., 1:] - below[..., :-1]))

    def cuts(self, points: np.ndarray) -> np.ndarray:
        """The strictly rising cuts that a point, or each row of points, stands for."""
        ranks = np.arange(self.classes - 1)
        ordered = np.sort(np.asarray(points).astype(np.intp), axis=-1)
        slack = np.maximum.accumulate(ordered - ranks, axis=-1)
        return np.minimum(slack, self.levels - self.classes + 1) + ranks

    @cached_property
    def optimum(self) -> float:
        """The lowest value that the objective takes, found exactly."""
        return -self.criterion.score(self.criterion.best_cuts(self.classes))
