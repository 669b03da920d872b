"""Particle swarms."""

from dataclasses import dataclass

import numpy as np

from hsopt.optimize.algorithm import Algorithm
from hsopt.optimize.space import Array


@dataclass
class Particles(Algorithm):
    """PSO (Kennedy and Eberhart 1995)."""

    inertia: float = 0.7298
    c1: float = 1.49445
    c2: float = 1.49445

    def begin(self, x: Array, f: Array) -> None:
        super().begin(x, f)
        self.position, self.velocity = x.copy(), np.zeros_like(x)

    def propose(self) -> Array:
        r1, r2 = self.rng.random((2, *self.x.shape))
        pull = self.c1 * r1 * (self.x - self.position) + self.c2 * r2 * (
            self.best_x - self.position
        )
        limit = 0.2 * self.space.width
        self.velocity = np.clip(self.inertia * self.velocity + pull, -limit, limit)
        self.position = self.space.clip(self.position + self.velocity)
        return self.position
