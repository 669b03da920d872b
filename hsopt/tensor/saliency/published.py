"""Three published models. Each returns a map on a grid of its own, in no particular range."""

import functools
import math

import cv2
import numpy as np

from hsopt.tensor.saliency.grids import Shape, blur, grid_shape, resize
from hsopt.tensor.saliency.scene import Scene
from hsopt.tensor.saliency.structure import tensor_terms

SIGNATURE_SIZE = 56  # 64 by 48 cells
_SIGNATURE_BLUR = 2.5
_CONTOUR_SIZE = 148  # 170 by 128 cells
_CONTOUR_WINDOW = 2.0

_CENTRES, _SURROUND_STEPS, _MAP_LEVEL = (2, 3, 4), (3, 4), 4
_NEIGHBOURS = np.ones((3, 3), np.uint8)


def pyramid_size(shape: tuple[int, ...]) -> float:
    """Itti's nine levels take the image as it is, from 256 by 256 pixels to 640 by 480."""
    return min(max(math.sqrt(shape[0] * shape[1]), 256), math.sqrt(640 * 480))


def itti_map(scene: Scene) -> np.ndarray:
    """Itti, Koch and Niebur (1998): intensity, colour and orientation conspicuity."""
    intensity, opponents = _pyramids(scene)
    orientation = np.sum(
        [normalise(_conspicuity([_oriented(intensity, turn)])) for turn in range(4)], axis=0
    )
    maps = [_conspicuity([intensity]), orientation, *_colour_maps(opponents)]
    return np.mean([normalise(values) for values in maps], axis=0)


def structure_tensor_map(scene: Scene) -> np.ndarray:
    """He, Chen and Sun (2015), equations 10 and 11: Itti's model with contours for orientation.

    The paper gives no width for the tensor's window; it is 2 cells of the 170 by 128 here.
    """
    intensity, opponents = _pyramids(scene)
    small = scene.on(grid_shape(scene.shape, _CONTOUR_SIZE))
    terms = tensor_terms(small.values, small.valid, _CONTOUR_WINDOW)
    contour = np.mean([_to_unit(term) for term in terms], axis=0)
    maps = [_conspicuity([intensity]), contour, *_colour_maps(opponents)]
    return np.mean([resize(normalise(values), small.shape) for values in maps], axis=0)


def signature_map(
    scene: Scene, size: float = SIGNATURE_SIZE, sigma: float = _SIGNATURE_BLUR
) -> np.ndarray:
    """Hou, Harel and Koch (2012): the energy of the image rebuilt from the signs of its DCT."""
    from scipy.fft import dctn, idctn

    scene = scene.on(grid_shape(scene.shape, size))
    channels = scene.perceived()
    # The colour channels of a grey picture hold only rounding, whose signs are noise.
    ranges = np.ptp(channels, axis=(0, 1))
    spectrum = dctn(channels[:, :, ranges >= ranges.max() / 100], axes=(0, 1), norm="ortho")
    rebuilt = idctn(np.sign(spectrum), axes=(0, 1), norm="ortho")
    return blur((rebuilt**2).sum(axis=2), sigma, scene.valid)


def normalise(values: np.ndarray) -> np.ndarray:
    """Itti's operator: scale to 0..1, then weigh by (1 - the mean of the other peaks) squared.

    Peaks below a tenth of the highest don't count.
    """
    values = _to_unit(values)
    peaks = values[(values >= cv2.dilate(values, _NEIGHBOURS)) & (values > 0.1)]
    others = (peaks.sum() - 1) / (len(peaks) - 1) if len(peaks) > 1 else 0
    return values * np.float32((1 - others) ** 2)


Pyramid = dict[int, np.ndarray]


def _to_unit(values: np.ndarray) -> np.ndarray:
    low, high = values.min(), values.max()
    return (values - low) / (high - low) if high - low > 1e-7 else np.zeros_like(values)


def _pyramids(scene: Scene) -> tuple[Pyramid, list[Pyramid]]:
    """Intensity, and the colour opponents. Further principal components stand in for those."""
    values = scene.on(grid_shape(scene.shape, pyramid_size(scene.shape))).values
    channels = list(cv2.split(values))
    if not scene.colour:
        return _pyramid(channels[0]), [_pyramid(channel) for channel in channels[1:3]]
    intensity = (channels[0] + channels[1] + channels[2]) / 3
    lit = (intensity > intensity.max() / 10) / np.maximum(intensity, 1e-6)
    r, g, b = (channel * lit for channel in channels)
    red, green, blue = (
        np.maximum(v, 0) for v in (r - (g + b) / 2, g - (r + b) / 2, b - (r + g) / 2)
    )
    yellow = np.maximum(np.minimum(r, g) - b, 0)
    return _pyramid(intensity), [_pyramid(red - green), _pyramid(blue - yellow)]


def _pyramid(values: np.ndarray) -> Pyramid:
    levels = {}
    for level in range(1, _CENTRES[-1] + _SURROUND_STEPS[-1] + 1):
        # Averaging pairs, where pyrDown drops one of each, keeps every level centred.
        half: Shape = max(1, values.shape[0] // 2), max(1, values.shape[1] // 2)
        values = resize(values, half)
        values = cv2.GaussianBlur(values, (3, 3), 0, borderType=cv2.BORDER_REFLECT)
        if level >= _CENTRES[0]:
            levels[level] = values
    return levels


def _colour_maps(opponents: list[Pyramid]) -> list[np.ndarray]:
    return [_conspicuity(opponents)] if opponents else []


def _conspicuity(pyramids: list[Pyramid]) -> np.ndarray:
    total = np.zeros_like(pyramids[0][_MAP_LEVEL])
    for pyramid in pyramids:
        for centre in _CENTRES:
            for step in _SURROUND_STEPS:
                surround = resize(pyramid[centre + step], pyramid[centre].shape)
                total += resize(normalise(cv2.absdiff(pyramid[centre], surround)), total.shape)
    return total


def _oriented(intensity: Pyramid, turn: int) -> Pyramid:
    return {
        level: np.sqrt(sum(cv2.filter2D(values, -1, gabor) ** 2 for gabor in _gabors(turn)))
        for level, values in intensity.items()
    }


@functools.cache
def _gabors(turn: int) -> list[np.ndarray]:
    """An even and an odd filter at `turn` times 45 degrees, blind to plain brightness."""
    pair = [
        cv2.getGaborKernel((9, 9), 2.0, turn * np.pi / 4, 6.0, 1.0, phase, cv2.CV_32F)
        for phase in (0, np.pi / 2)
    ]
    return [gabor - gabor.mean() for gabor in pair]
