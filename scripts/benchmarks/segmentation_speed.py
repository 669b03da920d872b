"""The time of a whole `segment` call, beside scikit-image's multi-Otsu and `numpy.bincount`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from common import best_time, data_argument, print_table
from PIL import Image
from skimage.filters import threshold_multiotsu

import hsopt


def peer_rows(path: Path) -> Iterator[list[object]]:
    grey = np.array(Image.open(path).convert("L"))
    for classes in 2, 3, 4, 5:
        ours = best_time(partial(hsopt.segment, grey, classes, workers=1), 20)
        peer = best_time(
            lambda classes=classes: np.digitize(grey, threshold_multiotsu(grey, classes)), 3, False
        )
        yield [classes, f"{1e3 * ours:.1f}", f"{1e3 * peer:.1f}", f"{peer / ours:.1f}"]


def landsat_rows(path: Path) -> Iterator[list[object]]:
    with rasterio.open(path) as file:
        band = file.read(1)
    one_pass = best_time(partial(np.bincount, band.ravel()), 20)
    image = np.where(band == 0, np.float32(np.nan), band)
    for criterion, classes in ("otsu", 21), ("otsu", 64), ("kapur", 21), ("tsallis", 21):
        seconds = best_time(partial(hsopt.segment, image, classes, criterion=criterion, workers=1))
        yield [criterion, classes, f"{1e3 * seconds:.1f}", f"{seconds / one_pass:.1f}"]


def main() -> None:
    folder = data_argument(__doc__).parse_args().data / "aerial"
    header = ["Classes", "hsopt (ms)", "scikit-image (ms)", "Ratio"]
    print_table(header, peer_rows(folder / "001.jpg"))
    header = ["Criterion", "Classes", "hsopt (ms)", "Passes of `bincount`"]
    print_table(header, landsat_rows(folder / "tiny_LC80460282016177LGN00_B4.TIF"))


if __name__ == "__main__":
    main()
