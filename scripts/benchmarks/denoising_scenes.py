"""The denoising protocol: the scenes, the noise, and FastHyDe as the peer."""

from pathlib import Path

import numpy as np

import hsopt

FILES = {
    "Pavia": "cubes/UPavia_Subset.mat",
    "Reno": "cubes/Reno150-150-100.mat",
    "Jasper": "unmixing/jasperRidge2_R198.mat",
    "Samson": "unmixing/samson_1.mat",
    "HYDICE": "cubes/HYDICE-urban.mat",
    "Landsat": "formats/geotiff/L7_ETMs.tif",
}


def clean_scene(data: Path, name: str) -> np.ndarray:
    """The scene, scaled to [0, 1] by its minimum and maximum."""
    cube = hsopt.read(data / FILES[name]).data.astype(float)
    return (cube - cube.min()) / np.ptp(cube)


def noise_std(clean: np.ndarray, level: float) -> float:
    """The standard deviation for an input SNR in dB."""
    return float(np.sqrt(np.mean(clean**2)) / 10 ** (level / 20))


def with_noise(clean: np.ndarray, level: float) -> np.ndarray:
    return clean + noise_std(clean, level) * np.random.default_rng(0).standard_normal(clean.shape)


def with_faults(clean: np.ndarray, level: float, faults: tuple[str, ...]) -> np.ndarray:
    """Band noise of 0.5 to 1.5 times the level, and any of stripes, dead and impulses."""
    rng = np.random.default_rng(0)
    rows, columns, bands = clean.shape
    std = noise_std(clean, level) * rng.uniform(0.5, 1.5, bands)
    noisy = clean + std * rng.standard_normal(clean.shape)

    def some_bands(fault: str, share: float) -> np.ndarray:
        return rng.choice(bands, max(1, round(share * bands)) * (fault in faults), replace=False)

    for band in some_bands("stripes", 0.3):
        chosen = rng.choice(columns, columns // 10, replace=False)
        noisy[:, chosen, band] += rng.uniform(-0.25, 0.25, len(chosen))
    for band in some_bands("dead", 0.1):
        noisy[:, rng.choice(columns, 3, replace=False), band] = 0
    for band in some_bands("impulses", 0.3):
        hit = rng.random((rows, columns)) < 0.05
        noisy[hit, band] = rng.integers(0, 2, hit.sum())
    return noisy


def mirrored(cube: np.ndarray, rows: int, columns: int) -> np.ndarray:
    growth = (0, max(0, rows - len(cube))), (0, max(0, columns - cube.shape[1])), (0, 0)
    return np.pad(cube, growth, "symmetric")[:rows, :columns]


def fasthyde(noisy: np.ndarray, std: float, count: int) -> np.ndarray:
    """BM3D on each of `count` eigenimages (Zhuang and Bioucas-Dias 2018), given the noise."""
    import bm3d

    pixels = noisy.reshape(-1, noisy.shape[2])
    basis = np.linalg.eigh(pixels.T @ pixels)[1][:, ::-1][:, :count]
    filtered = []
    for image in np.moveaxis(noisy @ basis, 2, 0):
        low, span = image.min(), np.ptp(image)
        filtered.append(bm3d.bm3d((image - low) / span, std / span) * span + low)
    return np.dstack(filtered) @ basis.T
