from itertools import product

import numpy as np
import pytest

from hsopt.objectives.thresholds import ThresholdObjective


@pytest.mark.parametrize("criterion", ["otsu", "kapur", "tsallis"])
def test_every_point_is_a_split_and_the_best_is_the_optimum(criterion):
    pixels = np.repeat([0, 3, 4, 9, 20, 21, 40], [5, 1, 9, 30, 2, 2, 11])
    objective = ThresholdObjective.of_image(pixels, 4, criterion)
    low, high = objective.space[0]
    points = np.array(list(product(np.arange(low, high + 0.1, 0.5), repeat=3)))
    cuts, values = objective.cuts(points), objective(points)
    assert (np.diff(cuts, prepend=0, append=7) > 0).all()
    assert len(np.unique(cuts, axis=0)) == 20
    assert values.min() == pytest.approx(objective.optimum)
    np.testing.assert_allclose(-values, [objective.criterion.score(row) for row in cuts])
