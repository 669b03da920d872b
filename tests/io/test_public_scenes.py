"""Every public file against another program's reading of it."""

import h5py
import numpy as np
import pytest
import rasterio
import scipy.io
import spectral.io.envi
from PIL import Image

import hsopt

pytestmark = pytest.mark.filterwarnings("ignore")


def assert_as_gdal_reads(cube, name):
    with rasterio.open(name) as peer:
        values = peer.read(masked=True).astype(float).filled(np.nan).transpose(1, 2, 0)
        np.testing.assert_allclose(cube.data, values * peer.scales + peer.offsets, rtol=1e-6)
        assert cube.crs == peer.crs
        assert cube.transform == (None if peer.transform.is_identity else peer.transform)
        if "wavelength" in peer.tags(1):
            centres = [float(peer.tags(band)["wavelength"]) for band in peer.indexes]
            assert cube.wavelengths.tolist() == centres


def test_rasters(data):
    paths = [
        *data.glob("formats/envi/*"),
        *data.glob("formats/geotiff/*"),
        *data.glob("aerial/*.TIF"),
    ]
    assert len(paths) >= 23
    for path in paths:
        cube = hsopt.read(path)
        if path.suffix != ".hdr":
            assert_as_gdal_reads(cube, path)
        elif "compressed" not in path.name:
            stored = spectral.io.envi.open(path).open_memmap().astype(float)
            np.testing.assert_array_equal(cube.data, np.where(stored == -9999, np.nan, stored))


def test_photographs(data):
    for path in sorted(data.glob("aerial/*.jpg")):
        assert np.array_equal(hsopt.read(path).data, Image.open(path))


@pytest.mark.parametrize(
    ("name", "variable"),
    [
        ("UPavia_Subset", "paviaU"),
        ("Reno150-150-100", "C"),
        ("SalinasA", "salinasA"),
        ("SalinasA_gt", "salinasA_gt"),
        ("HYDICE-urban", "data"),
        ("abu-urban-2", "data"),
        ("a_hsi_img_for_VI_demo", "hsi_img"),
    ],
)
def test_matlab_cubes(data, name, variable):
    path = data / "cubes" / f"{name}.mat"
    expected = np.atleast_3d(scipy.io.loadmat(path)[variable]).astype(np.float32)
    assert np.array_equal(hsopt.read(path).data, expected)


def test_matlab_v73(data):
    with h5py.File(path := data / "cubes/abu-urban-1.mat") as file:
        assert np.array_equal(hsopt.read(path).data, file["hsi"][()].T.astype(np.float32))


@pytest.mark.parametrize(
    ("name", "variable", "side"), [("jasperRidge2_R198", "Y", 100), ("samson_1", "V", 95)]
)
def test_flattened_scenes(data, name, variable, side):
    matrix = scipy.io.loadmat(path := data / "unmixing" / f"{name}.mat")[variable]
    expected = matrix.reshape(-1, side, side).T.astype(np.float32)
    assert np.array_equal(hsopt.read(path).data, expected)


def test_neon(data):
    cube = hsopt.read(path := data / "formats/hdf5/ex.h5")
    with rasterio.open(f'HDF5:"{path}"://SJER/Reflectance/Reflectance_Data') as peer:
        np.testing.assert_allclose(cube.data, peer.read() / 1e4, rtol=1e-6)
    assert (cube.crs.to_epsg(), cube.transform.c, cube.transform.f) == (32611, 257000, 4112000)
    assert cube.wavelengths[[0, -1]] == pytest.approx([383.534, 2511.89], abs=0.01)


def test_planetscope(data):
    path = data / "formats/hdf5/PLANET_SCOPE_3D.nc"
    assert hsopt.read(path).shape == (10, 10, 4)
    assert_as_gdal_reads(hsopt.read(path, variable="green"), f'NETCDF:"{path}":green')


def test_emit_lands_on_its_own_latitudes_and_longitudes(data, tmp_path):
    cube = hsopt.read(path := next(data.glob("formats/hdf5/EMIT*")))
    with h5py.File(path) as file:
        assert np.array_equal(cube.data, file["mask"])
        places = np.dstack([file["location/lon"], file["location/lat"]])
    hsopt.write(tmp_path / "a.tif", places, like=cube)
    placed = hsopt.read(tmp_path / "a.tif")
    rows, columns = np.nonzero(np.isfinite(placed.data[:, :, 0]))
    centres = np.column_stack(placed.transform @ (columns + 0.5, rows + 0.5))
    assert len(rows) > 40_000
    assert np.median(np.abs(centres - placed.data[rows, columns])) < placed.transform.a


def test_libraries(data):
    peer = spectral.io.envi.open(data / "libraries/library_berlin.hdr")
    berlin = hsopt.read_spectra(data / "libraries/library_berlin.sli")
    assert np.array_equal(berlin.data, peer.spectra) and list(berlin.names) == peer.names
    np.testing.assert_allclose(berlin.wavelengths, 1000 * np.array(peer.bands.centers))
    usgs = hsopt.read_spectra(path := data / "libraries/USGS_1995_Library.mat")
    assert np.array_equal(usgs.data, scipy.io.loadmat(path)["datalib"][:, 3:].T)
    assert usgs.names[0].startswith("Acmite") and usgs.wavelengths[0] == pytest.approx(383.15)
    table = np.loadtxt(
        path := data / "libraries/basic_endmember_library.csv", str, delimiter=",", encoding="utf-8"
    )
    assert np.array_equal(hsopt.read_spectra(path).data, table[1:, 1:].astype(float))
    jasper = hsopt.read_spectra(path := data / "unmixing/end4.mat")
    assert np.array_equal(jasper.data, scipy.io.loadmat(path)["M"].T)
