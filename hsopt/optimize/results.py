"""What a search returns."""

from dataclasses import dataclass

import numpy as np

from hsopt.optimize.space import Array


@dataclass(frozen=True, eq=False)
class Progress:
    """What a callback sees after each iteration. With several objectives, the front so far."""

    x: Array
    fun: float | Array
    nfev: int
    nit: int


@dataclass(frozen=True, eq=False, repr=False)
class _SearchResult:
    x: Array
    nfev: int
    nit: int
    success: bool
    message: str
    method: str


@dataclass(frozen=True, eq=False, repr=False)
class MinimizeResult(_SearchResult):
    """The best point `x` and its value `fun`, after `nfev` evaluations in `nit` iterations.

    `history` is the best value after each iteration, and `evaluations` the count up to there.
    `success` is false if no value was finite or the search was interrupted.
    """

    fun: float
    history: Array
    evaluations: Array

    def __repr__(self) -> str:
        point = np.array2string(self.x, precision=6, threshold=8, separator=", ")
        return (
            f"MinimizeResult(x={point}, fun={self.fun:.6g}, nfev={self.nfev}, "
            f"success={self.success}, message={self.message!r})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class ParetoResult(_SearchResult):
    """The front: `x` is (points, variables) and `fun` (points, objectives), sorted by `fun`."""

    fun: Array

    def __repr__(self) -> str:
        return (
            f"ParetoResult({len(self.fun)} points, {self.fun.shape[1]} objectives, "
            f"nfev={self.nfev}, success={self.success}, message={self.message!r})"
        )
