"""Generate the small synthetic samples in data/, which the manual's examples use."""

import csv
from pathlib import Path

import cv2
import numpy as np
from affine import Affine
from rasterio.crs import CRS
from scipy import ndimage

import hsopt

FOLDER = Path(__file__).resolve().parents[1] / "data"
WAVELENGTHS = np.round(np.linspace(420, 2400, 50), 1)
PLACE = {"crs": CRS.from_epsg(32632), "transform": Affine(30, 0, 500_000, 0, -30, 5_000_000)}
MOTION = np.array([[0.97, -0.12, 24.0], [0.11, 0.98, -15.0], [4e-5, -6e-5, 1.0]])


def material_spectra() -> dict[str, np.ndarray]:
    """Smooth curves with the best-known features of each material. They are not measurements."""

    def bump(centre: float, width: float) -> np.ndarray:
        return np.exp(-0.5 * ((WAVELENGTHS - centre) / width) ** 2)

    def step(centre: float, width: float) -> np.ndarray:
        return 1 / (1 + np.exp((centre - WAVELENGTHS) / width))

    leaf_water = (1 - 0.6 * bump(1450, 70)) * (1 - 0.8 * bump(1940, 90))
    canopy = 0.48 * step(715, 18) - 0.3 * step(1500, 250)
    return {
        "vegetation": (0.04 + 0.06 * bump(550, 30) + canopy) * leaf_water,
        "soil": 0.08 + 0.34 * step(850, 260) - 0.07 * bump(2200, 45) - 0.05 * bump(1920, 60),
        "water": 0.012 + 0.07 * bump(500, 130),
        "concrete": 0.34 + 0.1 * bump(650, 300) - 0.1 * step(2000, 200) - 0.06 * bump(2330, 40),
    }


def smooth_field(rng: np.random.Generator, side: int, width: float) -> np.ndarray:
    field = ndimage.gaussian_filter(rng.standard_normal((side, side)), width)
    return field / field.std()


def landscape(rng: np.random.Generator, side: int) -> np.ndarray:
    """The fractions of fields, a river, a road and roofs."""
    rows, columns = np.mgrid[:side, :side] / side
    green = 1 / (1 + np.exp(-3 * smooth_field(rng, side, side / 14)))
    fractions = np.dstack([green, 1 - green, 0 * green, 0 * green])
    fractions[np.abs(rows - 0.7 - 0.12 * np.sin(7 * columns)) < 0.06] = (0, 0, 1, 0)
    fractions[np.abs(columns - 0.2 - 0.3 * rows) < 0.02] = (0, 0, 0, 1)
    for _ in range(side // 8):
        top, left = rng.integers(2, side // 2), rng.integers(2, side - 10)
        height, width = rng.integers(4, 9, 2)
        fractions[top : top + height, left : left + width] = (0, 0, 0, 1)
    return ndimage.gaussian_filter(fractions, (0.6, 0.6, 0))


def write_rows(name: str, header: list[str], rows: np.ndarray) -> None:
    with (FOLDER / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows.tolist()])


def write_scene(rng: np.random.Generator) -> None:
    materials = material_spectra()
    spectra = np.array(list(materials.values()))
    fractions = landscape(rng, 64)
    clean = fractions @ spectra
    noisy = clean + rng.uniform(0.01, 0.03, len(WAVELENGTHS)) * rng.standard_normal(clean.shape)
    # Coarse steps keep the file small in a repository.
    scene = hsopt.Cube(np.round(noisy * 1024) / 1024, wavelengths=WAVELENGTHS, **PLACE)
    hsopt.write(FOLDER / "scene.tif", scene, overwrite=True)
    table = np.column_stack([WAVELENGTHS, spectra.T.round(5)])
    write_rows("endmembers.csv", ["wavelength_nm", *materials], table)
    labels = np.where(fractions.max(axis=2) > 0.8, fractions.argmax(axis=2) + 1, 0)
    hsopt.write(FOLDER / "labels.tif", labels.astype(np.uint8), like=scene, overwrite=True)


def write_pair(rng: np.random.Generator) -> None:
    colours = np.array([[60, 110, 50], [170, 140, 100], [40, 70, 120], [205, 205, 200]])
    texture = 1 + 0.08 * smooth_field(rng, 256, 1.5) + 0.06 * smooth_field(rng, 256, 4)
    picture = np.clip(landscape(rng, 256) @ colours * texture[:, :, None], 0, 255).astype(np.uint8)
    moved = cv2.warpPerspective(picture, MOTION, (256, 256), borderMode=cv2.BORDER_REFLECT)
    cv2.imwrite(str(FOLDER / "aerial.png"), picture[:, :, ::-1])
    cv2.imwrite(str(FOLDER / "aerial-moved.png"), moved[:, :, ::-1])
    source = rng.uniform(0, 255, (200, 2))
    target = cv2.perspectiveTransform(source[None], MOTION)[0] + rng.normal(0, 0.5, source.shape)
    wrong = rng.random(len(source)) < 0.6
    target[wrong] = rng.uniform(0, 255, (wrong.sum(), 2))
    write_rows("matches.csv", ["x1", "y1", "x2", "y2"], np.hstack([source, target]).round(2))


if __name__ == "__main__":
    write_scene(np.random.default_rng(1))
    write_pair(np.random.default_rng(2))
