"""One step of an algorithm with its random draws laid open, for scalar twins to repeat."""

import math

import numpy as np

from hsopt.optimize.catalogue import create
from hsopt.optimize.space import Space

SIZE, WIDTH, PROGRESS = 6, 20.0, 0.3
BOX = [(-10, 10)] * 3


class Recorder:
    def __init__(self, seed):
        self.generator, self.draws = np.random.default_rng(seed), []

    def __getattr__(self, name):
        def draw(*args):
            values = getattr(self.generator, name)(*args)
            self.draws.append(np.copy(values))
            return values

        return draw


def score(x):
    return np.square(np.asarray(x) - 1).sum(axis=-1)


def started(method, space=BOX, size=SIZE, progress=PROGRESS, seed=1, fun=score, **options):
    """An algorithm that has seen first points from the middle fifth of the box."""
    search, box = create(method, options), Space(space)
    search.bind(box, Recorder(seed), 1000, size)
    x = search.first()
    x = np.where(box.discrete, x, 0.2 * x + 0.4 * (box.lower + box.upper))
    f = fun(box.snap(x))
    if f.ndim == 1:
        search.best_x, search.best_f = x[f.argmin()].copy(), f.min()
    search.take_first(x, f)
    search.progress = progress
    return search


def step(search):
    """The next proposal, and the draws that it took."""
    search.rng.draws = []
    return search.propose(), search.rng.draws


def tell(search, x, f=None):
    """Pass on values as the loop does; return the draws that this took."""
    f = score(search.space.snap(x)) if f is None else np.array(f, float)
    if f.ndim == 1 and f.min() < search.best_f:
        search.best_x, search.best_f = x[f.argmin()].copy(), f.min()
    search.rng.draws = []
    search.accept(x.copy(), f)
    return search.rng.draws


def assert_each(proposal, rule):
    """Every coordinate is what `rule(member, variable)` says."""
    expected = [[rule(i, j) for j in range(proposal.shape[1])] for i in range(len(proposal))]
    np.testing.assert_allclose(proposal, expected, rtol=1e-9, atol=1e-9)


def partners(draws, member, size=SIZE):
    """Drawing without replacement from all but `member`."""
    pool = [k for k in range(size) if k != member]
    return [pool.pop(int(u * len(pool))) for u in np.atleast_1d(draws)]


def duel(u, v, f):
    first = int(u * len(f))
    second = (first + 1 + int(v * (len(f) - 1))) % len(f)
    return first if f[first] < f[second] else second


def spin(u, weights):
    left = u * sum(weights)
    for index, weight in enumerate(weights):
        if (left := left - weight) < 0:
            return index
    raise AssertionError


def levy(normals, i, j):
    """Mantegna's step for beta = 1.5, with his published sigma."""
    return 0.6965745026 * normals[0, i, j] / abs(normals[1, i, j]) ** (2 / 3)


def takes_donor(chances, forced, rate, i, j):
    return chances[i, j] < rate or j == int(forced[i] * chances.shape[1])


def sbx(first, second, u, part, eta):
    """The child nearer `first`, unless the pair swaps."""
    if part >= 0.5:
        return first
    beta = (2 * u if u <= 0.5 else 1 / (2 * (1 - u))) ** (1 / (eta + 1))
    return ((first + second) + math.copysign(beta, part - 0.25) * (first - second)) / 2


def polynomial(u, eta=20):
    power = 1 / (eta + 1)
    return (2 * u) ** power - 1 if u < 0.5 else 1 - (2 * (1 - u)) ** power
