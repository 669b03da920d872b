"""Rank tests between optimizers, as Derrac, García, Molina and Herrera (2011) advise."""

from itertools import combinations

import numpy as np
from scipy import stats

from hsopt.optimize.space import Array

LEVEL = 0.05


def holm(p_values: Array) -> Array:
    """Holm's (1979) correction for making all these tests at once."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)


def pairwise_wilcoxon(values: Array) -> Array:
    """Wilcoxon's rank-sum test between the rows of (optimizers, runs), corrected for all pairs."""
    values = _without_rounding(values)
    first, second = np.triu_indices(len(values), 1)
    raw = [
        1.0 if (a == a[0]).all() and (b == a[0]).all() else stats.mannwhitneyu(a, b).pvalue
        for a, b in combinations(values, 2)
    ]
    table = np.ones((len(values), len(values)))
    table[first, second] = table[second, first] = holm(np.array(raw))
    return table


def friedman(values: Array) -> tuple[Array, float]:
    """The mean rank of each row of (optimizers, blocks), and the chance of such unequal ranks."""
    ranks = stats.rankdata(_without_rounding(values), axis=0)
    count = len(ranks)
    centred = ranks - (count + 1) / 2
    if not centred.any():
        return ranks.mean(axis=1), 1.0
    statistic = (count - 1) * np.square(centred.sum(axis=1)).sum() / np.square(centred).sum()
    return ranks.mean(axis=1), float(stats.chi2.sf(statistic, count - 1))


def _without_rounding(values: Array) -> Array:
    """Twelve digits, so that runs which found the same optimum tie."""
    return np.array([float(f"{value:.11e}") for value in values.flat]).reshape(values.shape)
