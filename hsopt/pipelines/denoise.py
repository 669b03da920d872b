"""`denoise`: a clean cube, and what was found on the way."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hsopt.cube import Cube, metadata_fields
from hsopt.errors import InputError, check_name
from hsopt.io.sink import ArraySink, Layout, Sink
from hsopt.io.source import Source
from hsopt.pipelines.denoise_findings import Findings
from hsopt.pipelines.denoise_methods import METHODS, DenoiseSettings
from hsopt.pipelines.inputs import Image, Seed, as_source
from hsopt.pipelines.tiles import Compute, Progress
from hsopt.threads import limit_threads


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class DenoiseResult(Findings):
    """The denoised `cube`, with the input's wavelengths and place, and the findings."""

    cube: Cube
    _noisy: Source = field(compare=False)

    @property
    def removed(self) -> Cube:
        """What was taken out: the input less `cube`."""
        return Cube(self._noisy.read() - self.cube.data, **metadata_fields(self.cube))


def denoise(
    cube: Image,
    *,
    method: str = "nonlocal",
    strength: float = 1.0,
    fill: bool = False,
    ranks: Sequence[int] | None = None,
    criterion: str = "sure",
    optimizer: str | None = None,
    rng: Seed = 0,
    workers: int | None = None,
    scheduler: Any = None,
    memory: int | str | None = None,
    progress: Progress | None = None,
) -> DenoiseResult:
    """Denoise a `(rows, columns[, bands])` image. The noise is estimated from the image itself.

    `method` is "nonlocal", "mwf" (the Multiway Wiener filter) or "fourier". A `strength` of 0
    changes nothing, and one above 1 filters harder. `fill` gives values to cells without data.
    `optimizer` tunes the non-local filter, or picks the Multiway Wiener filter's `ranks` (rows,
    columns, bands) by `criterion`, which is "sure" or "reference".
    """
    source, compute = as_source(cube), Compute(workers, scheduler, memory, progress)
    settings = DenoiseSettings(method, strength, fill, ranks, criterion, optimizer, rng)
    sink = ArraySink(Layout(source.shape, source.metadata))
    findings = denoise_scene(source, settings, sink, compute)
    clean = Cube(sink.array, **metadata_fields(source.metadata))
    return DenoiseResult(cube=clean, _noisy=source, **vars(findings))


def denoise_scene(
    source: Source,
    settings: DenoiseSettings,
    sink: Sink,
    compute: Compute,
    removed: Sink | None = None,
) -> Findings:
    """Write the denoised scene to `sink`, and what was taken out to `removed`."""
    check_settings(settings)

    def write(rows: slice, columns: slice, pixels: np.ndarray) -> None:
        sink.write(rows, columns, pixels)
        if removed is not None:
            removed.write(rows, columns, source.read(rows, columns) - pixels)

    with limit_threads(compute.threads):
        return METHODS[settings.method](source, settings, write, compute)


def check_settings(settings: DenoiseSettings) -> None:
    """Refuse settings that are wrong, or that the method would ignore."""
    method, strength = check_name(settings.method, METHODS, "method"), settings.strength
    if not (isinstance(strength, numbers.Real) and 0 <= strength < math.inf):
        raise InputError(
            f"The strength must be a number from 0, where 1 is normal, not {strength!r}."
        )
    check_name(settings.criterion, ("sure", "reference"), "criterion")
    if method != "mwf" and (settings.ranks is not None or settings.criterion != "sure"):
        raise InputError(f"Ranks and their criterion belong to the method 'mwf', not {method!r}.")
    if settings.optimizer is not None:
        from hsopt.optimize import check_optimizer

        if method == "fourier":
            raise InputError("The method 'fourier' has no settings for an optimizer to tune.")
        check_optimizer(settings.optimizer)
