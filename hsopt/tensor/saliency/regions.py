"""The top regions of a saliency map, as boxes."""

import cv2
import numpy as np

_EDGE_SHARE = 0.6
_FAINTEST_SHARE = 0.2
_NEIGHBOURS = np.ones((3, 3), np.uint8)


def top_regions(
    values: np.ndarray, valid: np.ndarray, shape: tuple[int, ...], count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Up to `count` boxes (row, column, height, width) in an image of `shape`, and their peaks.

    A region surrounds a peak, down to 60% of its height above the map's median. A peak that
    is joined to a higher one at that level is part of its slope, and gets no box.
    """
    base = float(np.median(values if valid.all() else values[valid]))
    heights = np.where(valid, values - base, 0).astype(np.float32)
    is_peak = heights >= cv2.dilate(heights, _NEIGHBOURS)
    peaks = np.flatnonzero(is_peak & (heights > _FAINTEST_SHARE * heights.max()))
    peaks = peaks[np.argsort(-heights.flat[peaks], kind="stable")]
    corners: list[tuple[int, int, int, int]] = []
    kept: list[int] = []
    for rank, peak in enumerate(peaks):
        if len(kept) == count:
            break
        row, column = divmod(int(peak), values.shape[1])
        above = (heights >= _EDGE_SHARE * heights[row, column]).view(np.uint8)
        _, filled, _, (left, top, width, height) = cv2.floodFill(above, None, (column, row), 2)
        if not (filled.flat[peaks[:rank]] == 2).any():
            corners.append((top, left, top + height, left + width))
            kept.append(int(peak))
    scaled = np.reshape(corners, (-1, 2, 2)) * shape[:2] / values.shape
    starts, stops = np.floor(scaled[:, 0]), np.ceil(scaled[:, 1])
    return np.hstack([starts, stops - starts]).astype(np.int64), values.ravel()[kept].astype(float)
