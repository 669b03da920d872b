import numpy as np
import pytest
from affine import Affine
from rasterio.crs import CRS

from hsopt import Cube


@pytest.fixture
def numbers():
    """A 4x5x3 cube in which every cell differs, so that any mixed-up axis shows."""
    return (np.arange(60).reshape(4, 5, 3) * 1000 + 1).astype(np.uint16)


@pytest.fixture
def scene():
    """A cube with everything that a file can say about it."""
    data = np.random.default_rng(0).random((37, 53, 3), np.float32)
    data[3, 4] = data[5, 6, 1] = np.nan
    return Cube(
        data,
        wavelengths=[450.25, 1050.123456789, 900.1],
        fwhm=[9.5, 10.125, 11],
        good_bands=[True, False, True],
        band_names=["a, b", "} = {", "<script> 100%2C é 波"],
        crs=CRS.from_epsg(32633),
        transform=Affine(30, 0, 366015.25, 0, -30, 5809965),
    )


@pytest.fixture
def envi_pair(tmp_path, numbers):
    """Writes `numbers` as ENVI by hand, with some header entries changed; returns the header."""

    def write(name="a.img", *, lead=b"", encoding="ascii", newline="\n", **changes):
        entries = {"samples": 5, "lines": 4, "bands": 3, "data_type": 12, "interleave": "bsq"}
        entries |= changes
        order = {"bil": (0, 2, 1), "bip": (0, 1, 2)}.get(
            str(entries["interleave"]).lower(), (2, 0, 1)
        )
        stored = numbers.transpose(order).astype(">u2" if entries.get("byte_order") else "<u2")
        (tmp_path / name).write_bytes(lead + stored.tobytes())
        lines = [f"{k.replace('_', ' ')} = {v}" for k, v in entries.items() if v is not None]
        header = (tmp_path / name).with_suffix(".hdr")
        header.write_bytes(newline.join(["ENVI", *lines, ""]).encode(encoding))
        return header

    return write
