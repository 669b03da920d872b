"""The arguments that all verbs share: an image and a seed."""

import numpy as np

from hsopt.cube import Cube
from hsopt.errors import InputError
from hsopt.io.images import Image, as_source

__all__ = ["Image", "Seed", "as_cube", "as_generator", "as_source"]

Seed = int | np.random.Generator | None


def as_cube(image: Image) -> Cube:
    """The whole image in memory. Its pixels may be the user's own: never write to them."""
    return as_source(image).load()


def as_generator(rng: Seed) -> np.random.Generator:
    """The generator for a seed."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The seed must be a whole number from 0 or a NumPy Generator, not {rng!r}."
        ) from error
