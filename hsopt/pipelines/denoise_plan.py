"""What the non-local denoiser decides about a scene, and the filtering of one tile by it."""

from dataclasses import dataclass, replace

import numpy as np

from hsopt.io.source import Source
from hsopt.pipelines.survey import Survey
from hsopt.pipelines.tiles import Compute, Tile
from hsopt.tensor.denoising.cells import Whitened
from hsopt.tensor.denoising.gaps import inpaint
from hsopt.tensor.denoising.noise import BandRoles, blank_pixels, find_roles, take_bands
from hsopt.tensor.denoising.nonlocal_filter import filter_window, image_variance
from hsopt.tensor.denoising.patches import FilterSettings
from hsopt.tensor.denoising.scene import SceneModel, Window, learn_scene, project

_SLACK = 4
_TUNING_BUDGET = 48
_TUNING_POPULATION = 8
_TUNING_SIDE = 96
_TUNING_IMAGES = 16


@dataclass(frozen=True)
class BandKinds:
    """The bands that pass through, and those that are left to denoise."""

    bad: np.ndarray
    constant: np.ndarray
    empty: np.ndarray
    live: np.ndarray


@dataclass(frozen=True)
class DenoisePlan:
    kinds: BandKinds
    extremes: np.ndarray
    roles: BandRoles
    model: SceneModel | None
    """None for a scene without noise."""
    settings: FilterSettings
    history: np.ndarray
    """SURE with the default settings, then after each iteration of the optimizer."""


@dataclass(frozen=True)
class DenoisedTile:
    noisy: np.ndarray
    pixels: np.ndarray
    impulses: np.ndarray
    """How many each band had."""
    rare_pixels: int


def sort_bands(low: np.ndarray, high: np.ndarray, good: np.ndarray | None) -> BandKinds:
    """Sort the bands by their extremes, which are NaN in an empty one, and the file's list."""
    empty, constant = np.isnan(low), low == high
    bad = ~(empty | constant) & (np.zeros_like(empty) if good is None else ~good)
    return BandKinds(*map(np.flatnonzero, (bad, constant, empty, ~(bad | constant | empty))))


def plan_denoising(
    survey: Survey,
    good_bands: np.ndarray | None,
    optimizer: str | None,
    rng: np.random.Generator,
    compute: Compute,
) -> DenoisePlan:
    """Learn the scene's noise, faults and basis, and tune the filter if asked to."""
    low, high = survey.extremes
    kinds = sort_bands(low, high, good_bands)
    parts = [window.pixels for window in survey.sample]
    mosaic = parts[0] if len(parts) == 1 else np.concatenate(parts)
    seen = kinds.live
    if len(parts) > 1:
        seen = seen[np.isfinite(mosaic).any(axis=(0, 1))[seen]]
    roles = find_roles(mosaic, seen)
    del mosaic
    plan = DenoisePlan(kinds, survey.extremes, roles, None, FilterSettings(), np.empty(0))
    if len(roles.noisy) == 0:
        return plan
    sample = [replace(w, pixels=take_bands(w.pixels, roles.noisy)) for w in survey.sample]
    sums = survey.columns.of_bands(roles.noisy), survey.rows.of_bands(roles.noisy)
    model, white = learn_scene(sample, *sums, high[roles.noisy])
    if optimizer is None:
        return replace(plan, model=model)
    settings, history = _tune(model, white, optimizer, rng, compute)
    return replace(plan, model=model, settings=settings, history=history)


def _tune(
    model: SceneModel, white: Whitened, optimizer: str, rng: np.random.Generator, compute: Compute
) -> tuple[FilterSettings, np.ndarray]:
    from hsopt.objectives.filter_settings import SettingsObjective
    from hsopt.optimize import minimize

    width = min(white.known.shape[1], _TUNING_SIDE)
    size = np.minimum(white.known.shape, (_TUNING_SIDE**2 // width, width))
    part = _fullest_part(white.known, *size)
    known = white.known[part]
    images = inpaint(project(white.pixels[part], model.basis), known[:, :, None])
    variance = image_variance(images, model)
    chosen = np.s_[:, :, :_TUNING_IMAGES]
    objective = SettingsObjective(
        images[chosen], known, None if variance is None else variance[chosen], rng
    )
    done = 0

    def counted(candidate: list[float]) -> float:
        nonlocal done
        done += 1
        compute.report("Tuning the filter", done, _TUNING_BUDGET)
        return objective(candidate)

    default = objective.error(FilterSettings())
    found = minimize(
        counted,
        objective.space,
        method=optimizer,
        budget=_TUNING_BUDGET,
        population=_TUNING_POPULATION,
        initial=[objective.default],
        rng=rng,
    )
    settings = objective.settings(found.x) if found.fun < default else FilterSettings()
    return settings, np.minimum.accumulate(np.append(default, found.history))


def _fullest_part(known: np.ndarray, height: int, width: int) -> tuple[slice, slice]:
    parts = [
        (slice(top, top + height), slice(left, left + width))
        for top in np.linspace(0, known.shape[0] - height, 5).astype(int)[[2, 1, 3, 0, 4]]
        for left in np.linspace(0, known.shape[1] - width, 5).astype(int)[[2, 1, 3, 0, 4]]
    ]
    return max(parts, key=lambda part: known[part].sum())


def denoise_tile(
    source: Source, plan: DenoisePlan, strength: float, fill: bool, tile: Tile
) -> DenoisedTile:
    """The tile's own window, denoised."""
    noisy = source.read(tile.outer_rows, tile.outer_columns)
    roles, inner, model = plan.roles, tile.inner, plan.model
    impulses = np.zeros(noisy.shape[2], np.int64)
    if model is None or (
        not fill and np.isnan(noisy[inner][0, 0]).all() and np.isnan(noisy[inner]).all()
    ):
        pixels = fill_gaps(noisy, plan.kinds)[inner] if fill else noisy[inner]
        return DenoisedTile(noisy[inner], pixels, impulses, 0)
    window = Window(take_bands(noisy, roles.noisy), tile.outer_rows, tile.outer_columns)
    filtered = filter_window(window, model, plan.settings, max(1.0, strength), fill)
    if filtered.impulses.any():
        impulses[roles.noisy] = np.count_nonzero(filtered.impulses[inner], axis=(0, 1))
    clean = pixels = filtered.pixels[inner]
    # A repair extrapolates, and in a band of two or three values it can do so wildly.
    slack = np.outer((-_SLACK, _SLACK), model.cells.factors.std)
    np.clip(clean, *(plan.extremes[:, roles.noisy] + slack).astype(np.float32), out=clean)
    if len(roles.noisy) < noisy.shape[2]:
        pixels = np.array((fill_gaps(noisy, plan.kinds, roles.noisy) if fill else noisy)[inner])
        pixels[:, :, roles.noisy] = clean
        pixels[:, :, roles.derived] = clean @ roles.weights + roles.offsets
    unchanged = blank_pixels(window.pixels)
    if unchanged.any() and (dead := model.lines.dead(window)) is not None:
        unchanged &= ~dead.all(axis=2)
    pixels[unchanged[inner]] = noisy[inner][unchanged[inner]]
    finish(pixels, noisy[inner], strength, fill)
    return DenoisedTile(noisy[inner], pixels, impulses, int(filtered.rare[inner].sum()))


def finish(pixels: np.ndarray, noisy: np.ndarray, strength: float, fill: bool) -> None:
    """In place: go part of the way for a strength under 1, and put back the gaps."""
    if strength < 1:
        np.copyto(pixels, noisy + np.float32(strength) * (pixels - noisy), where=~np.isnan(noisy))
    if not fill and np.isnan(noisy.sum()):
        pixels[np.isnan(noisy)] = np.nan


def fill_gaps(image: np.ndarray, kinds: BandKinds, done: np.ndarray | None = None) -> np.ndarray:
    """The image with its gaps filled from their surroundings, but for the bands that are `done`."""
    bands = np.setdiff1d(np.arange(image.shape[2]), [*kinds.empty, *(() if done is None else done)])
    filled = image.copy()
    filled[:, :, bands] = inpaint(image[:, :, bands], ~np.isnan(image[:, :, bands]))
    return filled
