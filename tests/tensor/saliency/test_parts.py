import cv2
import numpy as np
import pytest
from scipy import ndimage
from skimage.morphology import reconstruction

from hsopt.tensor.saliency.cues import enclosure, rarity, whiten
from hsopt.tensor.saliency.grids import cell_sums, cells_of, enlarge
from hsopt.tensor.saliency.published import normalise
from hsopt.tensor.saliency.regions import top_regions
from hsopt.tensor.saliency.structure import tensor_terms

EVERYWHERE = np.ones((24, 30), bool)


@pytest.fixture
def channels():
    return np.random.default_rng(0).random((24, 30, 5), np.float32)


def test_the_tensor_terms_are_the_sum_and_difference_of_its_eigenvalues(channels):
    gradients = np.array(
        [
            [ndimage.sobel(band, axis, mode="nearest") / 8 for axis in (0, 1)]
            for band in np.moveaxis(channels, 2, 0)
        ]
    )
    products = np.einsum("biyx,bjyx->yxij", gradients, gradients)
    small, large = np.linalg.eigvalsh(ndimage.gaussian_filter(products, (2, 2, 0, 0))).T
    total, difference = tensor_terms(channels, EVERYWHERE, 2.0)
    np.testing.assert_allclose(total, (large + small).T, atol=1e-6)
    np.testing.assert_allclose(difference, (large - small).T, atol=1e-6)


def test_enclosure_equals_the_domes_of_a_morphological_reconstruction(channels):
    valid = EVERYWHERE.copy()
    valid[10:13, 12:20] = False
    inner, cross = (
        ndimage.binary_erosion(EVERYWHERE) & valid,
        ndimage.generate_binary_structure(2, 1),
    )
    domes = [
        band - reconstruction(np.where(inner, band.min(), band), band, footprint=cross)
        for band in np.moveaxis(np.dstack([channels, -channels]), 2, 0)
    ]
    np.testing.assert_allclose(enclosure(channels, valid), np.linalg.norm(domes, axis=0), atol=1e-6)


def test_whitened_channels_have_unit_covariance_over_the_valid_cells(channels):
    valid = channels[:, :, 0] < 0.7
    whitened = whiten(channels + 3 * channels[:, :, :1], valid, 0.0)[valid]
    np.testing.assert_allclose(whitened.T @ whitened / len(whitened), np.eye(5), atol=1e-3)


def test_rarity_differs_by_the_logarithm_of_the_shares():
    colours = np.full((24, 30, 1), -1, np.float32)
    colours[:, :3] = 2
    rare = rarity(colours, EVERYWHERE)
    assert rare[0, 0] - rare[0, -1] == pytest.approx(np.log(9), abs=0.01)


@pytest.mark.parametrize("dtype", [np.float32, np.uint8])
def test_cell_sums_equal_a_sum_pixel_by_pixel(channels, dtype):
    block = (channels * 255).astype(dtype)
    if dtype is np.float32:
        block[block < 40] = np.nan
    rows, columns = cells_of(slice(7, 31), 50, 11), cells_of(slice(3, 33), 33, 9)
    expected = np.zeros((2, 11, 9, 5))
    for total, added in zip(expected, (np.nan_to_num(block), np.isfinite(block)), strict=True):
        np.add.at(total, np.ix_(rows, columns), added)
    touched = expected[:, rows[0] : rows[-1] + 1, columns[0] :]
    np.testing.assert_allclose(cell_sums(block, rows, columns), touched)


def test_an_enlarged_window_is_part_of_the_bilinear_enlargement(channels):
    small = channels[:, :, 0].copy()
    window = enlarge(small, (100, 77), slice(31, 100), slice(0, 50))
    np.testing.assert_allclose(window, cv2.resize(small, (77, 100))[31:, :50], atol=1e-5)


def test_ittis_operator_weighs_by_the_other_peaks():
    values = np.zeros((9, 9), np.float32)
    values[1, 1] = 8
    assert normalise(values).max() == 1
    values[4, 4], values[7, 7] = 2, 6
    assert normalise(values).max() == pytest.approx((1 - 0.5) ** 2)


def test_regions_are_the_peaks_in_order_without_their_shoulders():
    values = np.zeros((24, 30), np.float32)
    values[2:5, 3:9], values[15:20, 20:22] = 0.5, 0.8
    values[15, 20], values[19, 21] = 1.0, 0.9
    boxes, peaks = top_regions(values, EVERYWHERE, (240, 300), 10)
    np.testing.assert_array_equal(boxes, [[150, 200, 50, 20], [20, 30, 30, 60]])
    np.testing.assert_array_equal(peaks, [1.0, 0.5])
