import json

import numpy as np
from scipy.io import savemat

import hsopt


def test_numbers_are_the_files_own_and_the_reduced_cube_matches(cli, tmp_path):
    labels = 1 + (np.arange(400).reshape(20, 20) >= 200)
    cube = np.random.default_rng(0).normal(size=(20, 20, 10)).astype(np.float32)
    cube[:, :, 1] += 9 * labels
    cube[:, :, 6] += 4 * labels
    scene, reduced, page = (tmp_path / name for name in ("scene.mat", "one.tif", "page.html"))
    savemat(scene, {"scene": cube, "scene_gt": labels})
    words = "bands", scene, "--count", 1, "--labels", scene, "--wavelengths", "400:490"
    assert "Bands: 2\nWavelengths: 410 nm" in cli(*words).stdout

    ran = cli(*words, "--bands", "4-10", "-o", reduced, "--report", page, "--json")
    assert json.loads(ran.stdout)["bands"] == [7]
    written = hsopt.read(reduced)
    assert np.array_equal(written.data, cube[:, :, [6]])
    assert written.wavelengths.tolist() == [460]
    assert "460.0" in page.read_text()
