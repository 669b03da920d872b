"""A search over every rotation, a range of scales and every shift, on thumbnails."""

import math
from collections.abc import Sequence
from functools import partial

import cv2
import numpy as np
from scipy import fft

from hsopt.tensor.geometry.gradients import orientation_field
from hsopt.tensor.geometry.transforms import corners, project, translation
from hsopt.tensor.geometry.warping import shrink
from hsopt.threads import thread_map

_SIDE = 96
_LARGEST_SIDE = 320
_SMALLEST_SIDE = 20
_SCALE_STEP = 1.08
_ZOOM = 2.0

Pose = tuple[float, np.ndarray]
"""A correlation in standard deviations, and the similarity transform that has it."""

# Each angle is also tried half a turn further.
UPRIGHT_ANGLES = tuple(np.radians(np.arange(-20, 25, 5.0)))
OTHER_ANGLES = tuple(np.radians(np.arange(25, 160, 5.0)))


def likely_scales(moving: np.ndarray, fixed: np.ndarray, pixel_ratio: float) -> list[float]:
    """From half to twice the scale at which the two have equal pixels, or equal areas."""
    same_area = math.log(fixed.size / moving.size) / 2
    ends = math.log(pixel_ratio), same_area
    low, high = min(ends) - math.log(_ZOOM), max(ends) + math.log(_ZOOM)
    step = math.log(_SCALE_STEP)
    return [_SCALE_STEP**power for power in range(round(low / step), round(high / step) + 1)]


def find_poses(
    moving: np.ndarray,
    fixed: np.ndarray,
    scales: Sequence[float],
    angles: Sequence[float],
    count: int,
) -> list[np.ndarray]:
    """The `count` distinct poses that best align the edges of two grey images, best first."""
    found = thread_map(partial(_poses_at_scale, moving, fixed, angles), scales)
    outline = corners(moving.shape)
    kept: list[np.ndarray] = []
    for _, matrix in sorted((pose for at in found for pose in at), key=lambda pose: -pose[0]):
        placed = project(matrix, outline)
        alike = 0.08 * np.linalg.norm(placed[0] - placed[2])
        if all(np.hypot(*(project(other, outline) - placed).T).mean() > alike for other in kept):
            kept.append(matrix)
        if len(kept) == count:
            break
    return kept


def _poses_at_scale(
    moving: np.ndarray, fixed: np.ndarray, angles: Sequence[float], scale: float
) -> list[Pose]:
    sides = sorted([scale * math.sqrt(moving.size), math.sqrt(fixed.size)])
    factor = max(sides[0] / _SIDE, sides[1] / _LARGEST_SIDE, scale, 1.0)
    if sides[0] / factor < _SMALLEST_SIDE:
        return []
    small_moving, to_moving = shrink(moving, factor / scale)
    small_fixed, to_fixed = shrink(fixed, factor)
    field, scene = orientation_field(small_moving), orientation_field(small_fixed)
    # Turning the smaller image keeps the canvas small.
    if small_moving.size <= small_fixed.size:
        poses = _correlate(field, scene, angles)
    else:
        turned_back = _correlate(scene, field, [-angle for angle in angles])
        poses = [(score, np.linalg.inv(matrix)) for score, matrix in turned_back]
    return [(score, np.linalg.inv(to_fixed) @ matrix @ to_moving) for score, matrix in poses]


def _correlate(field: np.ndarray, scene: np.ndarray, angles: Sequence[float]) -> list[Pose]:
    """The best shift of `field` over `scene` at each angle and its opposite."""
    middle = corners(field.shape).mean(axis=0)
    spectra: dict[tuple[int, ...], np.ndarray] = {}
    poses = []
    for angle in angles:
        cosine, sine = math.cos(angle), math.sin(angle)
        turn = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]]) @ translation(*-middle)
        half = np.abs(project(turn, corners(field.shape))).max(axis=0) + 1
        # Shifts that wrap around this canvas leave too little overlap to matter.
        needed = np.maximum(np.array(scene.shape[1::-1]) + 1.1 * half, 2 * half)
        width, height = (fft.next_fast_len(16 * math.ceil(side / 16), True) for side in needed)
        if (height, width) not in spectra:
            spectra[height, width] = _spectra(scene[:, :, 0], scene[:, :, 1], (height, width))
        turn = translation(*half) @ turn
        size = tuple(math.ceil(2 * side) for side in half)
        first, second = cv2.split(cv2.warpAffine(field, turn[:2], size))
        c, s = math.cos(2 * angle), math.sin(2 * angle)
        turned = _spectra(c * first - s * second, s * first + c * second, (height, width))
        # Half a turn leaves doubled angles alone, and makes the correlation a convolution.
        for sign, own in ((1, turned.conj()), (-1, turned)):
            product = own * spectra[height, width]
            product[1] += product[0]
            agreement, variance = fft.irfft2(product[1:], (height, width))
            floor = max(float(variance.max()) * 0.3, 1e-12)
            scores = agreement / np.sqrt(np.maximum(variance, np.float32(floor)))
            peak = np.array(np.unravel_index(scores.argmax(), scores.shape))[::-1]
            # Of the shifts that the wrapping confounds, take the one nearest the scene's middle.
            centred = corners(scene.shape).mean(axis=0) - sign * half
            shift = peak - np.round((peak - centred) / (width, height)) * (width, height)
            matrix = translation(*shift) @ np.diag([sign, sign, 1]) @ turn
            poses.append((float(scores.max()), matrix))
    return poses


def _spectra(first: np.ndarray, second: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """The transforms of a field's two channels and of its energy."""
    return fft.rfft2(np.stack([first, second, first * first + second * second]), shape)
