import numpy as np
import pytest
from sklearn.svm import SVC

from hsopt.objectives.classifier import SvmObjective, fit_svm


def overlapping(count, rng):
    classes = np.arange(240) % count
    return rng.normal(size=(240, 6)) + rng.normal(size=(count, 6))[classes], classes


@pytest.mark.parametrize("count", [2, 5])
def test_our_vote_equals_libsvms(count):
    rng = np.random.default_rng(0)
    (pixels, classes), unseen = overlapping(count, rng), rng.normal(0, 2, (500, 6))
    machine = fit_svm(pixels, classes, 10, 0.7, 0.1)
    peer = SVC(C=10, gamma=0.7).fit(pixels @ machine.projection, classes)
    assert np.array_equal(machine.predict(unseen), peer.predict(unseen @ machine.projection))


def test_cached_distances_give_the_error_of_fitting_each_fold_afresh():
    pixels, classes = overlapping(4, np.random.default_rng(1))
    folds, wrong = np.arange(240) % 3, 0
    for fold in range(3):
        machine = fit_svm(pixels[folds != fold], classes[folds != fold], 10, 1, 0.1)
        wrong += np.sum(machine.predict(pixels[folds == fold]) != classes[folds == fold])
    assert wrong > 0
    error = SvmObjective(pixels, classes, folds).error(np.array([1, 0, -1]))
    assert error == pytest.approx(wrong / 240, abs=1.1 / 240)


def test_the_consensus_averages_only_the_near_best_settings():
    pixels, classes = overlapping(4, np.random.default_rng(1))
    objective = SvmObjective(pixels, classes, np.arange(240) % 3)
    errors = objective(np.array([[0, 0, 0], [0.02, 0, 0], [4, 3, 0]]))
    assert errors[2] > errors[0] + 0.2
    assert objective.consensus() == pytest.approx([0.01, 0, 0])
