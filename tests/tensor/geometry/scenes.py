"""Synthetic ground, and views of it with a known transform."""

import cv2
import numpy as np

from hsopt.tensor.geometry.transforms import corners, project, translation

PERSPECTIVE = np.array([[0.9, 0.15, 30], [-0.1, 1.1, -20], [2e-4, -1e-4, 1]])


def parcels(shape, seed=0, side=14):
    """A map of labels: fields of about `side` pixels."""
    rng = np.random.default_rng(seed)
    seeds = (rng.random(shape) > 1 / side**2).astype(np.uint8)
    return cv2.distanceTransformWithLabels(seeds, cv2.DIST_L2, 5)[1]


def sensed(labels, seed=0, noise=0.01):
    """The fields as one sensor sees them. Another seed gives unrelated brightnesses."""
    rng = np.random.default_rng(seed)
    image = cv2.GaussianBlur(rng.random(labels.max() + 1)[labels], (0, 0), 0.8)
    return (image + noise * rng.standard_normal(labels.shape)).astype(np.float32)


def pose(shape, onto, degrees=0.0, scale=1.0, shift=(0, 0)):
    """The similarity that takes the middle of `shape` to that of `onto`, plus `shift`."""
    turn = np.vstack([cv2.getRotationMatrix2D((0, 0), degrees, scale), [0, 0, 1]])
    before, after = corners(shape).mean(axis=0), corners(onto).mean(axis=0)
    return translation(*after + shift) @ turn @ translation(*-before)


def view(image, matrix, shape):
    """The moving image that `matrix` takes onto `image`."""
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(image, matrix, shape[1::-1], flags=flags)


def corner_error(found, truth, shape):
    points = corners(shape)
    return np.hypot(*(project(found, points) - project(truth, points)).T).mean()


def noisy_matches(matrix, inliers, outliers=0, noise=0.0, seed=0):
    """Rows of matches in a 640x480 image, the true ones first."""
    rng = np.random.default_rng(seed)
    matches = rng.uniform(0, (640, 480, 640, 480), (inliers + outliers, 4))
    exact = cv2.perspectiveTransform(matches[None, :inliers, :2], matrix)[0]
    matches[:inliers, 2:] = exact + noise * rng.standard_normal((inliers, 2))
    return matches
