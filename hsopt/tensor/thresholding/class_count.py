"""How many classes a histogram has."""

import numpy as np

from hsopt.tensor.thresholding.criteria import Otsu
from hsopt.tensor.thresholding.histogram import Histogram

_MOST_CLASSES = 16
_CLEAR_MODES = 0.8
_UNEXPLAINED = 0.1


def choose_class_count(histogram: Histogram) -> int:
    """The number of clear modes, or else the fewest classes that explain 90% of the variance.

    The best k classes leave a share u of the variance unexplained. On a flat or single-peaked
    histogram, k^2 u stays at 1 or above; it falls most steeply where k is the number of modes.
    """
    criterion = Otsu(histogram)
    splits = criterion.best_splits(int(np.clip(len(histogram), 2, _MOST_CLASSES)))
    variance = criterion.score(np.arange(1, len(histogram)))
    unexplained = 1 - np.array([criterion.score(cuts) for cuts in splits]) / variance
    counts = np.arange(2, len(splits) + 2)
    dips = counts**2 * np.maximum(unexplained, 1e-12)
    falls = np.where(dips < _CLEAR_MODES, np.append(1, dips[:-1]) / dips, 0)
    if falls.any():
        return int(counts[falls.argmax()])
    enough = counts[unexplained <= _UNEXPLAINED]
    return int(enough[0] if len(enough) else counts[-1])
