import numpy as np
import pytest

from hsopt.objectives.homography import Front, HomographyObjective, plain_ransac
from hsopt.tensor.geometry.transforms import fit, symmetric_errors
from tests.tensor.geometry.scenes import PERSPECTIVE, noisy_matches

MATCHES = noisy_matches(PERSPECTIVE, 40, 20, noise=1)


def test_the_objectives_are_the_papers():
    objective = HomographyObjective(MATCHES, "homography", 3.0)
    values = objective(np.array([[0, 1, 2, 3, 20.0], [0, 0, 2, 3, 20.0]]))
    assert values[0].tolist() == [20, -(symmetric_errors(fit(MATCHES[:4]), MATCHES) <= 20).sum()]
    assert np.isinf(values[1]).all()
    assert objective.space[-1].high == pytest.approx(25)


def test_the_knee_is_farthest_above_the_chord():
    errors, counts = np.array([0.0, 1, 2, 6, 20]), np.array([5, 40, 80, 90, 100])
    front = Front.through(errors, counts, np.tile(np.eye(3), (5, 1, 1)))
    assert (front.least_error, front.median, front.knee, front.most_inliers) == (0, 2, 2, 4)


def test_plain_ransac_keeps_an_unrefined_sample():
    objective = HomographyObjective(MATCHES, "homography", 3.0)
    best = plain_ransac(objective, 60, 2000, np.random.default_rng(0))
    errors = symmetric_errors(best.matrices[0], MATCHES)
    assert (errors < 1e-12).sum() == 4
    assert best.inlier_counts[0] == (errors <= 18).sum() > 35
