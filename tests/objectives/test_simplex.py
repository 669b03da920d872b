from itertools import combinations

import numpy as np

from hsopt.objectives.simplex import SimplexObjective
from hsopt.optimize import minimize


def test_nfindr_and_an_optimizer_find_the_largest_triangle():
    rng = np.random.default_rng(0)
    plane = rng.dirichlet(np.ones(3), 25)
    objective = SimplexObjective(plane @ rng.random((3, 10)), 3, rng)
    largest = max(combinations(range(25), 3), key=lambda it: abs(np.linalg.det(plane[list(it)])))
    found = minimize(objective, objective.space, budget=1000, vectorized=True, method="de")
    assert sorted(objective.nfindr) == sorted(objective.chosen(found.x)) == list(largest)
