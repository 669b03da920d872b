"""Which pixels are the endmembers, as a problem for any optimizer."""

import numpy as np

from hsopt.tensor.unmixing.vertices import largest_simplex, simplex_coordinates

_SKEWERS = 2000
_EVALUATIONS_PER_VARIABLE = 400


class SimplexObjective:
    """Minus the logarithm of the volume that `count` of the `pixels` `(n, bands)` span.

    For `minimize(objective, objective.space, vectorized=True)`. Neighbouring pixel numbers have
    nothing in common, so each vertex is given as a direction among the principal axes, and stands
    for the pixel that lies farthest in that direction.
    """

    def __init__(self, pixels: np.ndarray, count: int, rng: np.random.Generator) -> None:
        self.count = count
        self.space = [(-1.0, 1.0)] * (count * (count - 1))
        self.budget = min(_EVALUATIONS_PER_VARIABLE * len(self.space), 50_000)
        points = simplex_coordinates(pixels, count)
        self._points = points / np.maximum(points.std(axis=0), 1e-12)
        self.nfindr = largest_simplex(self._points)
        """The pixels that N-FINDR picks, to compare with."""
        # Only a pixel on the convex hull can be a vertex.
        skewers = rng.standard_normal((_SKEWERS // 100, 100, count - 1))
        extremes = [np.argmax(batch @ self._points.T, axis=1) for batch in skewers]
        self._hull = np.union1d(np.concatenate(extremes), self.nfindr)

    def __call__(self, population: np.ndarray) -> np.ndarray:
        """One value for each row of `(candidates, variables)`."""
        return -self.log_volume(self.chosen(population))

    def chosen(self, points: np.ndarray) -> np.ndarray:
        """The pixels that a point, or each row of points, stands for."""
        directions = np.reshape(points, (*np.shape(points)[:-1], self.count, self.count - 1))
        return self._hull[np.argmax(directions @ self._points[self._hull].T, axis=-1)]

    def log_volume(self, chosen: np.ndarray) -> np.ndarray:
        """The log volume of the pixels `(..., count)`, up to a constant.

        Each edge that has collapsed costs the same, so the search can tell flat simplices apart.
        """
        vertices = self._points[chosen]
        lengths = np.linalg.svd(vertices[..., 1:, :] - vertices[..., :1, :], compute_uv=False)
        return np.sum(np.log(np.maximum(lengths, 1e-9)), axis=-1)
