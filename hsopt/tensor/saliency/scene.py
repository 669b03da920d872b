"""Scene: a small copy of an image, as the saliency models take it."""

from dataclasses import dataclass

import cv2
import numpy as np

from hsopt.tensor.saliency.grids import Shape, fill_gaps, resize, resize_mask, unit_range


@dataclass(frozen=True, eq=False)
class Scene:
    """`values` is float32 `(rows, columns, channels)` in 0..1, filled in where not `valid`.

    The channels are red, green and blue if `colour`; otherwise grey, or principal components.
    """

    values: np.ndarray
    valid: np.ndarray
    colour: bool

    @classmethod
    def of(cls, values: np.ndarray, *, colour: bool) -> "Scene":
        """The scene of `(rows, columns, channels)` values in any unit, with NaN for no data."""
        known = np.isfinite(values)
        valid = np.ones(values.shape[:2], bool) if known.all() else known.all(axis=2)
        values = fill_gaps(values.astype(np.float32, copy=False), valid)
        return cls(unit_range(values, valid), valid, colour)

    @property
    def shape(self) -> Shape:
        return self.values.shape[0], self.values.shape[1]

    @property
    def uniform(self) -> bool:
        """Whether the scene is of one colour, to within rounding."""
        lines = self.values.reshape(len(self.values), -1)
        first = np.tile(self.values[0, 0], self.shape[1])
        return bool(np.abs(lines - first).max() < 1e-5)

    def on(self, shape: Shape) -> "Scene":
        """The scene on another grid."""
        return Scene(resize(self.values, shape), resize_mask(self.valid, shape), self.colour)

    def perceived(self) -> np.ndarray:
        """Channels in which distance measures contrast: CIELAB / 100 for a colour image."""
        return cv2.cvtColor(self.values, cv2.COLOR_RGB2Lab) / 100 if self.colour else self.values
