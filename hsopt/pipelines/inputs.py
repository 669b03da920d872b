"""Whatever users pass as an image, turned into a Source or a Cube."""

import os
from typing import Any

import numpy as np

from hsopt.cube import Cube, Metadata, metadata_of
from hsopt.errors import InputError
from hsopt.io.source import ArraySource, Source

Image = Any
"""A Cube, an array `(rows, columns[, bands])`, an `xarray.DataArray`, or a file's path."""

Seed = int | np.random.Generator | None


def as_source(image: Image) -> Source:
    """The image as a source, without a copy of its pixels."""
    if isinstance(image, Source):
        return image
    if isinstance(image, Cube):
        return ArraySource(image.data, metadata_of(image))
    if isinstance(image, str | os.PathLike):
        from hsopt.io.reading import open_source

        return open_source(os.fspath(image))
    if hasattr(image, "dims") and hasattr(image, "coords"):
        from hsopt.dataarray import from_dataarray

        array, described = from_dataarray(image)
        return ArraySource(array, Metadata(**described))
    return ArraySource(image)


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
