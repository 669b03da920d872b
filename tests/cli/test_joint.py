import json

import numpy as np
import pytest
from affine import Affine

import hsopt

GRID = Affine(10, 0, 500_000, 0, -10, 4_000_000)


@pytest.fixture
def words(tmp_path):
    """The command for a scene of linear mixtures, with a PPNM one at row 5, column 7."""
    rng, wavelengths = np.random.default_rng(0), np.arange(400, 1000, 20)
    pair, shares = rng.uniform(0.1, 0.7, (2, 30)), rng.random((20, 24, 1))
    shares[5, 7] = 0.15
    data = (1 - shares) * pair[0] + shares * pair[1]
    data[5, 7] += 0.41 * data[5, 7] ** 2
    data += rng.normal(0, 0.003, data.shape)
    cube = hsopt.Cube(data, wavelengths=wavelengths, crs="EPSG:32633", transform=GRID)
    hsopt.write(tmp_path / "scene.tif", cube)
    table = np.column_stack([wavelengths, pair.T])
    library = tmp_path / "pair.csv"
    np.savetxt(library, table, delimiter=",", header="wavelength_nm,<b>grass,soil", comments="")
    return "joint", tmp_path / "scene.tif", "-o", tmp_path / "out", "--endmembers", library


def test_rx_finds_the_pixel_and_four_files_describe_it(cli, words, tmp_path):
    printed, folder = json.loads(cli(*words, "--json").stdout), tmp_path / "out"
    assert (printed["pixel"], printed["model"]) == ([5, 7], "ppnm")
    assert printed["coefficients"] == pytest.approx([0.15, 0.41], abs=0.02)
    denoised = hsopt.read(folder / "denoised.tif")
    assert (denoised.transform, denoised.wavelengths[0]) == (GRID, 400)
    spectra = hsopt.read_spectra(folder / "spectra.csv")
    assert spectra.data[spectra.names.index("ppnm")] == pytest.approx(printed["spectrum"])
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["format_version"], summary["ranks"]) == (1, printed["ranks"])
    assert "&lt;b&gt;grass" in (folder / "report.html").read_text()
    assert "--overwrite" in cli(*words).stderr


@pytest.mark.parametrize(("pixel", "message"), [("5", "ROW,COLUMN"), ("20,0", "outside")])
def test_a_bad_pixel_is_refused(cli, words, tmp_path, pixel, message):
    ran = cli(*words, "--pixel", pixel)
    assert ran.exit_code == 2
    assert message in ran.stderr
    assert not list(tmp_path.glob("out/*"))
