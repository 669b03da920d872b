import numpy as np
import pytest

from hsopt.objectives.networks import NETWORKS

UNITS = {
    "feedforward": lambda unit, x: np.tanh(x @ unit[:-1] + unit[-1]),
    "rbf": lambda unit, x: np.exp(-np.sum((x - unit[:-1]) ** 2, 1) / (2 * np.exp(unit[-1]) ** 2)),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_a_population_scores_as_its_networks_do_alone(name):
    rng = np.random.default_rng(0)
    inputs, targets = rng.normal(size=(50, 3)), rng.normal(size=(50, 2))
    network = NETWORKS[name](inputs, targets, 4)
    population = rng.uniform(-0.7, 0.7, (6, len(network.space)))
    for candidate, error in zip(population, network(population), strict=True):
        hidden = [UNITS[name](unit, inputs) for unit in candidate.reshape(4, 4)]
        left = np.linalg.lstsq(np.column_stack([*hidden, np.ones(50)]), targets)[1]
        assert error == pytest.approx(left.mean() / 50, rel=1e-3)
