import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from hsopt.objectives.saliency import Example, SaliencyObjective, weighted_auc
from hsopt.tensor.saliency.combined import Settings, combined_map
from hsopt.tensor.saliency.scene import Scene


def auc(positives, negatives):
    return mannwhitneyu(positives, negatives).statistic / len(positives) / len(negatives)


def test_weighted_auc_equals_mann_whitney_with_ties():
    values, positives, negatives = np.random.default_rng(0).integers(0, 6, (3, 50))
    expected = auc(np.repeat(values, positives), np.repeat(values, negatives))
    assert weighted_auc(values, positives, negatives) == pytest.approx(expected)


def test_the_negatives_are_the_fixations_of_the_other_images():
    rng = np.random.default_rng(0)
    scenes = [Scene.of(rng.random((40, 60, 3)), colour=True) for _ in range(5)]
    points = rng.beta(3, 3, (5, 30, 2))
    aucs = []
    for index, scene in enumerate(scenes):
        values = combined_map(scene, Settings(size=80))
        x, y = (points * values.shape[::-1]).astype(int).transpose(2, 0, 1)
        aucs.append(auc(values[y, x][index], np.delete(values[y, x], index, axis=0).ravel()))
    objective = SaliencyObjective(list(map(Example, scenes, points)), Settings(size=80))
    assert objective(np.array(objective.start)) == pytest.approx(-np.mean(aucs))
