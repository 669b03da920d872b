"""The default denoiser's time beside FastHyDe's, and its growth. Needs the package bm3d."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import best_time, data_argument, peak_memory, print_table
from denoising_scenes import clean_scene, fasthyde, mirrored, noise_std, with_noise

import hsopt
from hsopt.tensor.metrics import snr

if __name__ == "__main__":
    crop = clean_scene(data_argument(__doc__).parse_args().data, "Pavia")
    noisy = with_noise(crop, 10)
    methods = {
        "hsopt": (lambda: hsopt.denoise(noisy).cube.data, 9),
        "FastHyDe, 7 eigenimages": (partial(fasthyde, noisy, noise_std(crop, 10), 7), 3),
    }
    times = {name: best_time(*method) for name, method in methods.items()}
    print_table(
        ["Method", "Seconds", "Times hsopt's", "Output SNR"],
        [
            [
                name,
                f"{times[name]:.3f}",
                f"{times[name] / times['hsopt']:.1f}",
                f"{snr(crop, run()):.2f}",
            ]
            for name, (run, _) in methods.items()
        ],
    )

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cube.npy"
        for shape in ((305, 170), (610, 340), (1220, 680)):
            cube = with_noise(mirrored(crop, *shape), 10).astype(np.float32)
            np.save(path, cube)
            seconds = best_time(partial(hsopt.denoise, cube), 2, warm_up=False)
            code = "import sys, numpy, hsopt; hsopt.denoise(numpy.load(sys.argv[1]))"
            peak, _ = peak_memory([sys.executable, "-c", code, path])
            size, each = "x".join(map(str, cube.shape)), 1e6 * seconds / np.prod(shape)
            rows.append([size, f"{seconds:.2f}", f"{each:.1f}", f"{peak:.0f}"])
    print_table(["Cube", "Seconds", "Microseconds a pixel", "Peak of the process (MB)"], rows)
