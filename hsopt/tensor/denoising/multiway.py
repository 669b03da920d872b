"""The Multiway Wiener filter (Muti and Bourennane 2005): one low-rank filter along each axis.

Arrays here are stacks, `(bands, rows, columns)` in float32, and ranks are in that order too.
"""

from collections.abc import Sequence

import numpy as np

from hsopt.threads import spans

MAX_SWEEPS = 8
# A sweep that moves the estimate by less than this share of the removed energy is the last.
# Further sweeps only fit the bases to the noise.
SETTLED = 0.05
_CELLS_AT_ONCE = 1 << 20


def mode_product(stack: np.ndarray, matrix: np.ndarray, axis: int) -> np.ndarray:
    """Apply `matrix` to each fibre along `axis`, without the copy that an unfolding makes."""
    matrix = np.ascontiguousarray(matrix, stack.dtype)
    bands, rows, columns = stack.shape
    if axis == 0:
        return (matrix @ stack.reshape(bands, -1)).reshape(-1, rows, columns)
    if axis == 1:
        return matrix @ stack
    return (stack.reshape(-1, columns) @ matrix.T).reshape(bands, rows, -1)


def mode_gram(stack: np.ndarray, axis: int, weights: Sequence[np.ndarray] = ()) -> np.ndarray:
    """The unfolding along `axis` times its transpose, in float64.

    `weights`, one vector for each of the other two axes, weigh the fibres' outer products.
    """
    fibres = np.moveaxis(stack, axis, 0)
    length, outer, inner = fibres.shape
    roots = np.sqrt(np.outer(*weights)) if weights else None
    gram = np.zeros((length, length))
    for part in spans(outer, max(1, _CELLS_AT_ONCE // (length * inner))):
        block = fibres[:, part].astype(np.float64, order="K")
        if roots is not None:
            block *= roots[part]
        unfolded = block.reshape(length, -1)
        gram += unfolded @ unfolded.T
    return gram


def principal_axes(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues, largest first, and the eigenvectors as rows."""
    values, vectors = np.linalg.eigh(gram)
    return values[::-1], np.ascontiguousarray(vectors.T[::-1])


def wiener_gains(cross: np.ndarray, power: np.ndarray, beyond: float, length: int) -> np.ndarray:
    """The gains of the kept components of an axis of `length`.

    `cross` is their energy shared by the cube and its filtered copy, `power` their energy in
    that copy, and `beyond` the shared energy of the dropped components, which gives the noise.
    """
    dropped = length - len(cross)
    noise = max(beyond, 0.0) / dropped if dropped else 0.0
    above_rounding = power > 1e-14 * power.max()
    signal = np.maximum(cross - noise, 0.0)
    return np.divide(signal, power, out=np.zeros(len(cross)), where=above_rounding)


def multiway_wiener(stack: np.ndarray, ranks: Sequence[int]) -> np.ndarray:
    """The filtered stack. Sweeps fit each axis's filter to what the other two let through."""
    if tuple(ranks) == stack.shape:
        return stack.copy()
    bases: dict[int, np.ndarray] = {}
    gains = [np.ones(length) for length in stack.shape]

    def project(values: np.ndarray, axis: int) -> np.ndarray:
        return mode_product(values, bases[axis], axis) if axis in bases else values

    def refit(projected: np.ndarray, axis: int) -> None:
        others = gains[:axis] + gains[axis + 1 :]
        cross, vectors = principal_axes(mode_gram(projected, axis, others))
        power = np.linalg.eigvalsh(mode_gram(projected, axis, [gain**2 for gain in others]))[::-1]
        rank = ranks[axis]
        bases[axis] = vectors[:rank]
        gains[axis] = wiener_gains(cross[:rank], power[:rank], cross[rank:].sum(), len(cross))

    estimate = stack
    for _ in range(MAX_SWEEPS):
        refit(project(project(stack, 1), 2), 0)
        reduced = project(stack, 0)
        refit(project(reduced, 2), 1)
        reduced = project(reduced, 1)
        refit(reduced, 2)
        previous, estimate = estimate, project(reduced, 2)
        for axis in (2, 1, 0):
            estimate = mode_product(estimate, bases[axis].T * gains[axis], axis)
        if _squared_distance(estimate, previous) <= SETTLED * _squared_distance(estimate, stack):
            break
    return estimate


def _squared_distance(first: np.ndarray, second: np.ndarray) -> float:
    differences = (one - other for one, other in zip(first, second, strict=True))
    return sum(float(np.vdot(difference, difference)) for difference in differences)
