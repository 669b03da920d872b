"""How long the command takes to start, and the first run to compile."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from common import best_time, print_table


def python(*words: str, **variables: str) -> None:
    subprocess.run(
        [sys.executable, *words], check=True, stdout=subprocess.DEVNULL, env=os.environ | variables
    )


if __name__ == "__main__":
    times = {
        "`hsopt --help`": best_time(partial(python, "-m", "hsopt", "--help")),
        "`import scipy.linalg`": best_time(partial(python, "-c", "import scipy.linalg")),
    }
    with tempfile.TemporaryDirectory() as folder:
        words = "-m", "hsopt", "demo", "-o", f"{folder}/demo", "--quiet"
        demo = partial(python, *words, NUMBA_CACHE_DIR=folder)
        times["`hsopt demo`, first run"] = best_time(demo, 1, warm_up=False)
        times["`hsopt demo`, later runs"] = best_time(demo, 2, warm_up=False)
    print_table(["Process", "Seconds"], ([name, f"{value:.2f}"] for name, value in times.items()))
