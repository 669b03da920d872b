"""The random steps, selections, crossovers and boundary rules that algorithms share."""

import math
from typing import Literal

import numpy as np
from numpy.random import Generator

from hsopt.optimize.space import Array, Space

ChaoticMap = Literal["logistic", "sinusoidal", "singer", "tent"]
Boundary = Literal["clip", "reflect", "wrap", "redraw", "midpoint"]
Topology = Literal["global", "ring", "von-neumann"]
Noise = Literal["gaussian", "cauchy", "levy"]


def indices(rng: Generator, count: int | Array, shape: int | tuple[int, ...]) -> Array:
    """Uniform integers below `count`; for small arrays, much cheaper than `rng.integers`."""
    return (rng.random(shape) * count).astype(np.intp)


def others(rng: Generator, size: int, count: int, members: Array | None = None) -> Array:
    """(count, members): for each member, `count` different members other than itself."""
    members = np.arange(size) if members is None else members
    picks = indices(rng, np.arange(size - 1, size - 1 - count, -1)[:, None], (count, len(members)))
    # Each pick counts among those that earlier picks left; undo that from the last one back.
    for row in range(count - 2, -1, -1):
        picks[row + 1 :] += picks[row + 1 :] >= picks[row]
    picks += picks >= members
    return picks


def tournament(rng: Generator, f: Array, shape: int | tuple[int, ...]) -> Array:
    """The better of two different random members, as often as `shape` asks."""
    first = indices(rng, len(f), shape)
    second = (first + 1 + indices(rng, len(f) - 1, shape)) % len(f)
    return np.where(f[first] < f[second], first, second)


def roulette(rng: Generator, weights: Array, shape: int | tuple[int, ...]) -> Array:
    """Members drawn in proportion to their weights; evenly if all weights are 0."""
    edges = np.cumsum(weights if weights.any() else np.ones(len(weights)))
    return np.searchsorted(edges[:-1], rng.random(shape) * edges[-1], side="right")


def merit(f: Array) -> Array:
    """1 for the best value and 0 for the worst finite one, or for none. Equal values all get 1."""
    finite = np.isfinite(f)
    if not finite.any():
        return np.ones(len(f))
    halves = f / 2  # so that the difference of two huge values stays finite
    best, worst = halves.min(), halves[finite].max()
    return (worst - np.minimum(halves, worst)) / (worst - best) if worst > best else finite * 1.0


def levy_steps(rng: Generator, shape: tuple[int, ...], beta: float = 1.5) -> Array:
    """Heavy-tailed steps, by Mantegna's (1994) ratio of two normal draws."""
    sigma = (
        math.gamma(1 + beta)
        * math.sin(math.pi * beta / 2)
        / (math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2))
    ) ** (1 / beta)
    u, v = rng.standard_normal((2, *shape))
    return sigma * u / np.abs(v) ** (1 / beta)


def noise(rng: Generator, kind: str, shape: tuple[int, ...]) -> Array:
    if kind == "levy":
        return levy_steps(rng, shape)
    return rng.standard_cauchy(shape) if kind == "cauchy" else rng.standard_normal(shape)


def with_opposites(x: Array, space: Space) -> Array:
    """The points, then their mirror images in the centre of the box (Rahnamayan et al. 2008)."""
    return np.concatenate([x, space.lower + space.upper - x])


def latin_hypercube(rng: Generator, space: Space, count: int) -> Array:
    """Points that put one value in each of `count` equal parts of every range."""
    part, offset = rng.random((2, count, space.dimension))
    return space.lower + (part.argsort(axis=0) + offset) / count * space.width


def squared_distances(first: Array, second: Array) -> Array:
    # Centred, so that points close together and far from the origin keep their digits.
    first, second = first - second[0], second - second[0]
    lengths = np.einsum("ij,ij->i", first, first)[:, None] + np.einsum("ij,ij->i", second, second)
    return np.maximum(lengths - 2 * first @ second.T, 0)


def chaotic_step(name: str, y: Array) -> Array:
    """The next values of a chaotic sequence in (0, 1)."""
    if name == "logistic":
        y = 4 * y * (1 - y)
    elif name == "sinusoidal":
        y = 2.3 * y**2 * np.sin(np.pi * y)
    elif name == "singer":
        y = 1.07 * (7.86 * y - 23.31 * y**2 + 28.75 * y**3 - 13.302875 * y**4)
    else:
        y = np.where(y < 0.7, y / 0.7, (1 - y) / 0.3)
    # Rounding can land on 0 or 1, from where no map returns.
    return np.clip(y, 1e-9, 1 - 1e-9)


def binomial_crossover(rng: Generator, parents: Array, donors: Array, rate: float | Array) -> Array:
    """Take each variable from the donor with probability `rate`, and at least one."""
    count, dimension = parents.shape
    taken = rng.random(parents.shape) < rate
    taken[np.arange(count), indices(rng, dimension, count)] = True
    return np.where(taken, donors, parents)


def simulated_binary_crossover(
    rng: Generator, first: Array, second: Array, eta: float, space: Space
) -> Array:
    """Two children for each pair (Deb and Agrawal 1995); half of the variables take part."""
    u, part = rng.random((2, *first.shape))
    spread = np.where(u <= 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / (eta + 1))
    spread[:, space.unordered] = 1  # nothing lies between two such values
    # A variable that takes part goes to either child with equal chance.
    spread = np.where(part < 0.5, np.copysign(spread, part - 0.25), 1.0)
    shift = (1 - spread) * (second - first) / 2
    return np.stack([first + shift, second - shift])


def polynomial_mutation(
    rng: Generator, x: Array, space: Space, rate: float | Array, eta: float
) -> Array:
    """Move each variable with probability `rate` (Deb and Goyal 1996), in place.

    A discrete variable moves by at least one value, and one with no order takes any other.
    """
    rows, columns = np.nonzero(rng.random(x.shape) < rate)
    u = rng.random(len(rows))
    width = space.width[columns]
    step = np.copysign(1 - (2 * np.minimum(u, 1 - u)) ** (1 / (eta + 1)), u - 0.5) * width
    moved = x[rows, columns] + step
    if space.has_discrete:
        moved += np.copysign(np.maximum(1 - np.abs(step), 0), u - 0.5) * space.discrete[columns]
        other = (np.rint(x[rows, columns]) + 1 + np.floor(u * (width - 1))) % np.maximum(width, 1)
        moved = np.where(space.unordered[columns], other, moved)
    x[rows, columns] = moved
    return x


def confine(rule: str, x: Array, previous: Array, space: Space, rng: Generator) -> Array:
    """Bring the coordinates that left the box back, by one of the `Boundary` rules."""
    clipped = space.clip(x)
    if rule == "clip":
        return clipped
    outside = clipped != x
    if not np.count_nonzero(outside):
        return x
    width = space.scale
    if rule == "midpoint":
        inside = (clipped + previous) / 2
    elif rule == "redraw":
        inside = space.sample(rng, len(x))
    elif rule == "wrap":
        inside = space.lower + (x - space.lower) % width
    else:
        inside = space.lower + width - np.abs((x - space.lower) % (2 * width) - width)
    return np.where(outside, inside, x)


def neighbourhoods(topology: str, size: int) -> Array:
    """(size, neighbours): whom each member hears, itself first."""
    if topology == "global":
        offsets = list(range(size))
    elif topology == "ring":
        offsets = [0, -1, 1]
    else:
        columns = math.ceil(math.sqrt(size))
        offsets = [0, -1, 1, -columns, columns]
    return (np.arange(size)[:, None] + offsets) % size


def best_neighbours(heard: Array, f: Array) -> Array:
    return heard[np.arange(len(heard)), f[heard].argmin(axis=1)]
