"""The grey wolf optimizer, and the variants that keep its pack and its three leaders."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from hsopt.optimize.algorithm import Algorithm, Positive, Share
from hsopt.optimize.operators import ChaoticMap, chaotic_step, indices, levy_steps, others
from hsopt.optimize.space import Array


@dataclass
class Pack(Algorithm):
    """The leaders are the three best points so far, and the reach `a` falls from 2 to 0.

    It falls as `2 (1 - t^eta)`; `eta=2` is mGWO (Mittal et al. 2016). The "adaptive" schedule
    falls twice (Martin, Marot and Bourennane 2019, eq. 14), and a chaotic map replaces the fall
    with twice its value (Emary and Zawbaa 2016). Without `memory`, the leaders are the three best
    of the present pack.
    """

    eta: Positive = 1.0
    schedule: Literal["power", "adaptive", ChaoticMap] = "power"
    memory: bool = True

    smallest: ClassVar[int] = 3

    def begin(self, x: Array, f: Array) -> None:
        self.leaders, self.leader_f = x[:0], f[:0]
        self.chaos = np.array(0.7 if self.schedule == "sinusoidal" else 0.37)
        self.x, self.f = x, f
        self.elect(x, f)

    def accept(self, x: Array, f: Array) -> None:
        if not self.memory:
            self.leaders, self.leader_f = x[:0], f[:0]
        self.x, self.f = x, f
        self.elect(x, f)

    def elect(self, x: Array, f: Array) -> None:
        """Leaders have different values where possible, so that one point can't be all three."""
        values = np.concatenate([self.leader_f, f])
        order = values.argsort(kind="stable")
        alpha, beta, delta = values[order[:3]].tolist()
        if alpha == beta or beta == delta:
            ranked = values[order]
            repeated = np.concatenate([[False], ranked[1:] == ranked[:-1]])
            order = order[repeated.argsort(kind="stable")]
        chosen = order[:3]
        self.leaders = np.concatenate([self.leaders, x]).take(chosen, axis=0)
        self.leader_f = values[chosen]

    def reach(self) -> float:
        t = self.progress
        if self.schedule == "power":
            return 2 * (1 - t**self.eta)
        if self.schedule == "adaptive":
            return 2 * (1 - ((2 * t) ** self.eta if t <= 0.5 else (2 * t - 1) ** (1 / self.eta)))
        self.chaos = chaotic_step(self.schedule, self.chaos)
        return 2 * float(self.chaos)


@dataclass
class GreyWolves(Pack):
    """GWO (Mirjalili, Mirjalili and Lewis 2014): each wolf goes to the mean of three pulls.

    With `levy`, each wolf adds a Lévy step of a hundredth of its distance to alpha.
    """

    levy: bool = False

    def hunt(self, guides: Array, a: float) -> Array:
        """The mean over the guides g of `g - A |C g - x|`, with A in [-a, a] and C in [0, 2]."""
        count = len(guides)
        draws = self.rng.random((2, count, *self.x.shape))
        strength, pull = draws[0], draws[1]
        pull *= (guides + guides)[:, None]
        pull -= self.x
        np.abs(pull, out=pull)
        strength -= 0.5
        pull *= strength
        moved = np.add.reduce(pull)
        moved *= -2 * a
        moved += np.add.reduce(guides)
        moved /= count
        if self.levy:
            moved += 0.01 * levy_steps(self.rng, moved.shape) * (self.x - guides[0])
        return moved

    def propose(self) -> Array:
        return self.hunt(self.leaders, self.reach())


@dataclass
class MixedWolves(GreyWolves):
    """Mixed GWO (Martin, Marot and Bourennane 2019, eqs. 3 to 14).

    While `a > 1`, two random wolves guide beside the leaders. Real variables follow all guides.
    For its discrete ones, a wolf picks one guide and steps 1, 2 or 4 values towards it, round the
    ends of the list. Equation 3 is read as: each of five guides has chance a/10, alpha the rest.
    """

    eta: Positive = 2.0

    def begin(self, x: Array, f: Array) -> None:
        super().begin(self.space.snap(x), f)

    def propose(self) -> Array:
        a, guides, space = self.reach(), self.leaders, self.space
        if a > 1:
            one = indices(self.rng, self.size, 1)
            other = others(self.rng, self.size, 1, one)[0]
            guides = np.concatenate([guides, self.x[one], self.x[other]])
        moved = self.x if space.discrete.all() else self.hunt(guides, a)
        if not space.has_discrete:
            return moved
        guide = guides[_slots(self.rng.random(self.size), a, len(guides))]
        stride = 2 ** _slots(self.rng.random(self.x.shape), a, 3)
        index = self.x - space.first + stride * np.sign(guide - self.x)
        return np.where(space.discrete, space.first + index % np.maximum(space.width, 1), moved)


def _slots(draws: Array, a: float, count: int) -> Array:
    """Each of `count` slots with chance `a / (2 count)`, and slot 0 with the rest."""
    slots = np.searchsorted(np.arange(1, count + 1) * a / (2 * count), draws)
    return slots % count


@dataclass
class DiscreteWolves(Pack):
    """The discrete rule of MODGWO (Lu et al. 2016), as Martin et al. give it (eqs. A.2, A.3).

    With chance `a`, a variable copies one of the three leaders; otherwise it copies a random wolf.
    That wolf is drawn afresh from the space: copies within the pack never bring a new value.
    """

    def propose(self) -> Array:
        shape = self.x.shape
        copied = self.leaders[indices(self.rng, 3, shape), np.arange(shape[1])]
        follows = self.rng.random(shape) <= self.reach()
        return np.where(follows, copied, self.space.sample(self.rng, self.size))


@dataclass
class BinaryWolves(GreyWolves):
    """Binary GWO (Emary, Zawbaa and Hassanien 2016), for variables with two values.

    With S(v) = 1 / (1 + exp(-10 (v - 0.5))), the "sigmoid" rule (bGWO2) sets a bit with chance S
    of GWO's position. The "crossover" rule (bGWO1) takes a random leader's bit, or sets it with
    chance S(A D). Variables with more values follow plain GWO.
    """

    rule: Literal["sigmoid", "crossover"] = "sigmoid"

    def begin(self, x: Array, f: Array) -> None:
        self.bits = self.space.discrete & (self.space.width == 2)
        self.zero = self.space.first * self.bits
        super().begin(np.where(self.bits, self.space.snap(x) - self.zero, x), f)

    def accept(self, x: Array, f: Array) -> None:
        super().accept(x - self.zero, f)

    def propose(self) -> Array:
        a, shape = self.reach(), self.x.shape
        drive = moved = self.hunt(self.leaders, a)
        inherited = np.zeros(shape, bool)
        if self.rule == "crossover":
            leader = self.leaders[indices(self.rng, 3, shape), np.arange(shape[1])]
            r1, r2 = self.rng.random((2, *shape))
            drive, inherited = a * (2 * r1 - 1) * np.abs(2 * r2 * leader - self.x), leader > 0.5
        chance = 0.5 + 0.5 * np.tanh(5 * (drive - 0.5))
        bits = inherited | (self.rng.random(shape) < chance)
        return np.where(self.bits, self.zero + bits, moved)


@dataclass
class RebuiltWolves(GreyWolves):
    """R-GWO and MR-GWO (Zhang and Ming 2017, eqs. 8 to 10).

    After each hunt the worse wolves are rebuilt, anywhere or within `closeness` of alpha. Each of
    the `kept` others tries, with chance `mutation_rate`, the step `F (x_j - x_l + alpha - x_n)`.
    The paper gives no `kept`, no F and no choice between the two rebuildings; each gets a half.
    With `diagonal`, one random number serves all variables of a rebuilt wolf.
    """

    mutation_rate: Share = 0.9
    factor: float = 0.5
    closeness: float = 1e-5
    kept: Share = 0.5
    diagonal: bool = False

    smallest: ClassVar[int] = 4

    def begin(self, x: Array, f: Array) -> None:
        super().begin(x, f)
        self.hunted = False

    def propose(self) -> Array:
        if not self.hunted:
            return super().propose()
        rng, x, space, alpha = self.rng, self.x, self.space, self.leaders[0]
        better, self.worse = np.split(
            np.argsort(self.f, kind="stable"), [min(round(self.kept * self.size), self.size - 1)]
        )
        self.mutants = better[rng.random(len(better)) < self.mutation_rate]
        plus, minus, third = x[others(rng, self.size, 3, self.mutants)]
        mutated = x[self.mutants] + self.factor * (plus - minus + alpha - third)
        near = rng.random((len(self.worse), 1)) < 0.5
        offset = rng.random((len(self.worse), 1 if self.diagonal else x.shape[1])) * space.width
        rebuilt = np.where(near, alpha + self.closeness * offset, space.lower + offset)
        return np.concatenate([mutated, rebuilt])

    def accept(self, x: Array, f: Array) -> None:
        if self.hunted:
            count = len(self.mutants)
            self.improve(self.mutants, x[:count], f[:count])
            self.x[self.worse], self.f[self.worse] = x[count:], f[count:]
            self.elect(x, f)
        else:
            super().accept(x, f)
        self.hunted = not self.hunted
