"""What denoising found in a scene."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from hsopt.pipelines.denoise_plan import DenoisePlan
from hsopt.pipelines.result import Result, to_json
from hsopt.tensor.denoising.noise import band_noise

_BAND_LISTS = ("bad_bands", "constant_bands", "empty_bands")
_LINE_LISTS = ("striped_columns", "striped_rows", "dead_columns", "dead_rows")


def _no_lines() -> np.ndarray:
    return np.empty((0, 2), np.intp)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Findings(Result):
    """Bands count from 0. The four lists of lines have a row (line, band) for each repair."""

    method: str
    noise_std: np.ndarray
    """For each band, at its mean level; 0 in the bands that pass through."""
    noise_slope: np.ndarray
    """How much the noise's variance grows for each unit of signal."""
    bad_bands: np.ndarray
    constant_bands: np.ndarray
    empty_bands: np.ndarray
    impulses: np.ndarray
    """How many were repaired in each band."""
    striped_columns: np.ndarray = field(default_factory=_no_lines)
    striped_rows: np.ndarray = field(default_factory=_no_lines)
    dead_columns: np.ndarray = field(default_factory=_no_lines)
    dead_rows: np.ndarray = field(default_factory=_no_lines)
    rare_pixels: int = 0
    """How many pixels kept a spectrum that lies outside the scene's components."""
    components: int = 0
    """How many spectral components were kept."""
    ranks: tuple[int, int, int] = (0, 0, 0)
    """The ranks of rows, columns and bands; the first two are full unless the method is mwf."""
    settings: dict[str, float] = field(default_factory=dict)
    """The non-local filter's."""
    history: np.ndarray = field(default_factory=lambda: np.empty(0))
    """The optimizer's criterion after each iteration."""


def nonlocal_findings(
    plan: DenoisePlan, shape: tuple[int, int, int], impulses: np.ndarray, rare_pixels: int
) -> Findings:
    bands, model, noisy = shape[2], plan.model, plan.roles.noisy
    std, slope, components = np.zeros(bands), np.zeros(bands), 0
    lines: dict[str, Any] = {}
    if model is not None:
        std = band_noise(plan.roles, model.cells.factors.std, bands)
        slope[noisy] = model.cells.slope * model.cells.factors.std
        components = model.basis.shape[1]
        for name, faults in zip(_LINE_LISTS, vars(model.lines).values(), strict=True):
            line, band = np.nonzero(faults)
            lines[name] = np.column_stack([line, noisy[band]])
    return Findings(
        method="nonlocal",
        noise_std=std,
        noise_slope=slope,
        bad_bands=plan.kinds.bad,
        constant_bands=plan.kinds.constant,
        empty_bands=plan.kinds.empty,
        impulses=impulses,
        rare_pixels=rare_pixels,
        components=components,
        ranks=(shape[0], shape[1], components),
        settings=asdict(plan.settings),
        history=plan.history,
        **lines,
    )


def findings_json(findings: Findings) -> dict[str, Any]:
    """The findings for a command's output, where bands count from 1."""
    counted = {name: getattr(findings, name) + 1 for name in _BAND_LISTS}
    counted |= {name: getattr(findings, name) + np.array([0, 1]) for name in _LINE_LISTS}
    return to_json(findings) | to_json(counted)
