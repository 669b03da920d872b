import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn import metrics

from hsopt.tensor.learning.splits import agreement, block_groups, hold_out, subsample


@pytest.mark.filterwarnings("ignore:y_pred contains classes")
def test_agreement_matches_scikit_learn():
    rng = np.random.default_rng(0)
    true = rng.integers(0, 4, 200)
    predicted = np.where(rng.random(200) < 0.6, true, rng.integers(0, 5, 200))
    peers = metrics.accuracy_score, metrics.balanced_accuracy_score, metrics.cohen_kappa_score
    found = agreement(metrics.confusion_matrix(true, predicted))
    assert found == pytest.approx([peer(true, predicted) for peer in peers])


def test_blocks_are_held_out_whole_and_at_a_distance(indian_pines):
    truth = indian_pines.ticks[0]
    positions, classes = np.argwhere(truth), truth[truth > 0].astype(int) - 1
    groups = block_groups(positions, classes, 14)
    train, test = hold_out(positions, groups, classes, 2, np.random.default_rng(0))
    assert not set(groups[train]) & set(groups[test])
    assert set(classes[train]) == set(range(16))
    assert 0.12 < test.mean() < 0.3
    for index in np.unique(classes[test]):
        pair = (positions[mask & (classes == index)] for mask in (train, test))
        assert cdist(*pair, "chebyshev").min() > 2


def test_a_sample_keeps_the_proportions_and_spares_rare_classes():
    classes = np.repeat([0, 1, 2], [6000, 3000, 5])
    drawn = subsample(classes, 300, np.random.default_rng(0))
    assert np.bincount(classes[drawn]) == pytest.approx([200, 100, 5], abs=1)
