"""Every verb's result has a figure and a short repr."""

import numpy as np
import pytest

import hsopt
from tests.cli.test_run import SAMPLES, SCENE, SPECTRA

PICTURE = SAMPLES / "aerial.png"
MATCHES = np.loadtxt(SAMPLES / "matches.csv", delimiter=",", skiprows=1)
CALLS = {
    "read": lambda: hsopt.read(SCENE),
    "read_spectra": lambda: hsopt.read_spectra(SPECTRA),
    "run": lambda: hsopt.run(SCENE),
    "denoise": lambda: hsopt.denoise(SCENE),
    "unmix": lambda: hsopt.unmix(SCENE, SPECTRA),
    "joint": lambda: hsopt.denoise_and_unmix(SCENE, hsopt.read_spectra(SPECTRA).data[:2]),
    "detect": lambda: hsopt.detect(SCENE),
    "segment": lambda: hsopt.segment(PICTURE),
    "saliency": lambda: hsopt.saliency(PICTURE),
    "homography": lambda: hsopt.estimate_homography(MATCHES[:, :2], MATCHES[:, 2:]),
    "register": lambda: hsopt.register(SAMPLES / "aerial-moved.png", PICTURE),
    "bands": lambda: hsopt.select_bands(SCENE, 3),
    "classify": lambda: hsopt.classify(SCENE, SAMPLES / "labels.tif", budget=4),
    "minimize": lambda: hsopt.minimize(lambda x: x[0] ** 2, [(-1, 1)], method="pso", budget=200),
    "pareto": lambda: hsopt.pareto(lambda x: (x[0], -x[0]), [(-1, 1)], budget=300),
    "compare": lambda: hsopt.compare("sphere", ["pso", "de"], runs=2, budget=200),
}


@pytest.mark.filterwarnings("ignore::hsopt.DataWarning")
@pytest.mark.parametrize("name", CALLS)
def test_plot_and_repr(name):
    result = CALLS[name]()
    assert len(repr(result)) < 700
    figure = hsopt.plot(result)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert any(axes.lines or axes.images or axes.collections for axes in figure.axes)


def test_plot_says_what_it_takes():
    with pytest.raises(hsopt.InputError, match="Cube"):
        hsopt.plot(np.zeros((3, 3)))
