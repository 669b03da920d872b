import csv
import json

import numpy as np
import pytest

QUICK = ("--optimizers", "de,random", "--runs", 5, "--budget", 1500)


def test_the_table_and_the_files(cli, tmp_path):
    runs, plot, page = (tmp_path / name for name in ("runs.csv", "plot.png", "page.html"))
    words = "compare", "shifted-sphere", "--dimension", 2, *QUICK, "--csv", runs
    done = cli(*words, "--plot", plot, "--report", page)
    first, second = done.stdout.splitlines()[2:4]
    assert first.split()[0] == "de" and "differs (p = 0.0079)" in second
    rows = list(csv.DictReader(runs.read_text(encoding="utf-8-sig").splitlines()))
    median = np.median([float(row["error"]) for row in rows if row["optimizer"] == "de"])
    assert len(rows) == 10 and first.split()[1] == f"{median:.3g}"
    assert plot.read_bytes()[1:4] == b"PNG" and "Friedman" in page.read_text(encoding="utf-8")
    again = cli(*words)
    assert again.exit_code == 2 and "--overwrite" in again.stderr and not again.stdout


def test_json_on_an_image(cli, tmp_path):
    np.save(tmp_path / "image.npy", np.random.default_rng(0).random((12, 12)))
    done = cli("compare", "kapur", "--image", tmp_path / "image.npy", *QUICK, "--json")
    found = json.loads(done.stdout)
    assert found["optimizers"] == ["de", "random"]
    assert np.min(found["values"]) >= found["minima"][0] - 1e-9


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("compare", "sphere", "--optimizers", "gwoo"), "gwo"),
        (("compare", "sphere", "--bands", "1-3"), "--image"),
        (("compare", "sphere", "--plot", "plot.txt"), ".png"),
        (("optimizers", "cmaes"), "cma-es"),
    ],
)
def test_bad_input(cli, words, message):
    done = cli(*words)
    assert done.exit_code == 2 and message in done.stderr
