"""Find a scene's materials in a sample of its pixels."""

import warnings
from dataclasses import dataclass

import numpy as np

from hsopt.errors import DataWarning, InputError, NoSolutionError
from hsopt.objectives.simplex import SimplexObjective
from hsopt.optimize import minimize
from hsopt.pipelines.unmix_settings import UnmixSettings
from hsopt.tensor.unmixing.archetypes import pure_means
from hsopt.tensor.unmixing.counting import (
    CountEvidence,
    count_materials,
    mixes_exactly,
    mixes_nearly,
    with_hidden_noise,
)
from hsopt.tensor.unmixing.detectors import without_outliers
from hsopt.tensor.unmixing.facets import fit_facets, ran_away
from hsopt.tensor.unmixing.subspace import Subspace, find_subspace
from hsopt.tensor.unmixing.vertices import largest_simplex, simplex_coordinates, vca

_FACET_PIXELS = 2000


@dataclass(frozen=True, eq=False)
class Materials:
    """Spectra on the bands that are used, and how they came about."""

    spectra: np.ndarray
    extractor: str = "given"
    count_evidence: CountEvidence | None = None
    varying: bool = False
    """The pixels differ from mixtures of the spectra by more than noise."""
    steadiness: float = 0.0
    volume_ratio: float = np.nan


def find_materials(
    pixels: np.ndarray, settings: UnmixSettings, divisor: float, rng: np.random.Generator
) -> Materials:
    """The materials of `pixels` `(n, bands)`, which are in random order and free of NaN."""
    if not np.ptp(pixels, axis=0).any():
        raise NoSolutionError("Every pixel has the same spectrum, so there is nothing to unmix.")
    if settings.optimizer is None and settings.extractor not in ("vca", "nfindr"):
        pixels = without_outliers(pixels)
    subspace = find_subspace(pixels)
    evidence = count_materials(pixels, subspace)
    count = evidence.suggested if settings.count is None else int(settings.count)
    _check_count(count, pixels, evidence)
    exact = mixes_exactly(subspace, count) or mixes_nearly(subspace, count)

    extractor, steadiness, ratio = settings.extractor, 0.0, np.nan
    if extractor == "auto" and not exact:
        extractor = "archetypes"
    if settings.optimizer is not None:
        extractor = settings.optimizer
        chosen, ratio = _search(pixels, count, settings.optimizer, rng)
        spectra = _without_noise(pixels[chosen], subspace)
    elif extractor == "archetypes":
        spectra = pure_means(pixels, count, subspace, rng)
    elif extractor == "vca":
        spectra = vca(pixels, count, rng)
    else:
        chosen = largest_simplex(simplex_coordinates(pixels, count))
        spectra = _without_noise(pixels[chosen], subspace)
        if extractor != "nfindr":
            spectra, steadiness = fit_facets(
                spectra, pixels[:_FACET_PIXELS], with_hidden_noise(subspace, count), divisor
            )
            doubtful = extractor == "auto" and not evidence.exact
            if doubtful and ran_away(spectra, pixels[:_FACET_PIXELS], subspace):
                spectra = pure_means(pixels, count, subspace, rng)
                return Materials(spectra, "archetypes", evidence, varying=True)
            extractor = "facets"
    return Materials(spectra, extractor, evidence, not exact, steadiness, ratio)


def _check_count(count: int, pixels: np.ndarray, evidence: CountEvidence) -> None:
    total, bands = pixels.shape
    if count > min(total, bands + 1):
        raise InputError(
            f"{total} pixels of {bands} bands can show at most {min(total, bands + 1)} materials, "
            f"not {count}. Lower the count."
        )
    if count > max(evidence.above_noise + 1, evidence.suggested):
        warnings.warn(
            f"Only {evidence.above_noise} axes of the spectra stand above the noise, so some of "
            f"the {count} materials are arbitrary. The scene suggests {evidence.suggested}.",
            DataWarning,
            stacklevel=5,
        )


def _without_noise(chosen: np.ndarray, subspace: Subspace) -> np.ndarray:
    axes = subspace.axes[: max(len(chosen), np.count_nonzero(subspace.signal))]
    return chosen @ axes.T @ axes


def _search(
    pixels: np.ndarray, count: int, optimizer: str, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """The pixels that the optimizer picks, and their volume over that of N-FINDR's."""
    objective = SimplexObjective(pixels, count, rng)
    found = minimize(
        objective,
        objective.space,
        method=optimizer,
        budget=objective.budget,
        rng=rng,
        vectorized=True,
    )
    chosen = objective.chosen(found.x)
    gap = objective.log_volume(chosen) - objective.log_volume(objective.nfindr)
    return chosen, float(np.exp(gap))
