"""Networks trained by optimizers, beside gradient training by scikit-learn."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from common import data_argument, print_table
from scipy.io import loadmat
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hsopt import SwarmRegressor

SEEDS = 5
TRAINING = 400


def plant(drive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equation 13 of Zhang and Ming (2017): y(k) from u(k) and y(k - 1)."""
    state = np.zeros(len(drive) + 1)
    for k, u in enumerate(drive):
        state[k + 1] = u**3 + state[k] / (1 + state[k] ** 2)
    return np.column_stack([drive, state[:-1]]), state[1:]


def abundances(data: Path) -> tuple[np.ndarray, np.ndarray]:
    spectra = loadmat(data / "unmixing/jasperRidge2_R198.mat")["Y"].T.astype(float)
    return spectra, loadmat(data / "unmixing/end4.mat")["A"].T


def gradient(hidden: int, components: int, seed: int) -> object:
    """The same inputs and tanh units as the swarm's network, trained to convergence by L-BFGS."""
    network = MLPRegressor(
        hidden_layer_sizes=(hidden,),
        activation="tanh",
        solver="lbfgs",
        tol=1e-9,
        max_iter=1000,
        random_state=seed,
    )
    return make_pipeline(StandardScaler(), PCA(components, whiten=True, random_state=0), network)


def swarm(network: str, hidden: int, optimizer: str, seed: int) -> SwarmRegressor:
    return SwarmRegressor(network=network, hidden=hidden, optimizer=optimizer, rng=seed)


def rows(
    inputs: np.ndarray, targets: np.ndarray, models: dict[str, Callable[[int], object]]
) -> Iterator[list[str]]:
    for name, make in models.items():
        errors, start = [], time.process_time()
        for seed in range(SEEDS):
            train, test = np.split(np.random.default_rng(seed).permutation(len(inputs)), [TRAINING])
            predicted = make(seed).fit(inputs[train], targets[train]).predict(inputs[test])
            errors.append(np.sqrt(np.mean((predicted - targets[test]) ** 2)))
        yield [name, f"{np.median(errors):.2g}", f"{(time.process_time() - start) / SEEDS:.2f}"]


def main() -> None:
    data = data_argument(__doc__).parse_args().data
    warnings.simplefilter("ignore", ConvergenceWarning)
    columns = ["Median test RMSE", "CPU seconds"]
    line = {"Linear regression": lambda seed: LinearRegression()}
    models = {f"RBF, `{o}`": partial(swarm, "rbf", 5, o) for o in ("mr-gwo", "gwo", "ga", "auto")}
    models["`MLPRegressor`"] = partial(gradient, 5, 2)
    drives = {
        "the paper's sine": np.sin(0.001 * np.arange(6283)),
        "a random input": np.random.default_rng(0).uniform(-1, 1, 6283),
    }
    for name, drive in drives.items():
        print_table([f"The plant with {name}", *columns], rows(*plant(drive), models | line))
    optimizers = ("pso-gsa", "pso", "auto")
    models = {f"Feed-forward, `{o}`": partial(swarm, "feedforward", 8, o) for o in optimizers}
    models["`MLPRegressor`"] = partial(gradient, 8, 12)
    print_table(["Jasper Ridge abundances", *columns], rows(*abundances(data), models | line))


if __name__ == "__main__":
    main()
