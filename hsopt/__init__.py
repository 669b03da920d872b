"""Denoise, unmix, segment and register hyperspectral images, with no tuning."""

import importlib
from typing import Any

from hsopt.version import __version__

# Loaded on first use, so that `hsopt --help` and `import hsopt` stay quick.
_HOMES = {
    "HsoptError": "errors",
    "InputError": "errors",
    "FileError": "errors",
    "NoSolutionError": "errors",
    "HsoptWarning": "errors",
    "GuessWarning": "errors",
    "DataWarning": "errors",
    "Cube": "cube",
    "read": "io.reading",
    "write": "io.writing",
    "read_spectra": "io.spectra",
    "Spectra": "io.spectra",
    "denoise": "pipelines.denoise",
    "unmix": "pipelines.unmix",
    "denoise_and_unmix": "pipelines.joint",
    "run": "pipelines.run",
    "detect": "pipelines.detect",
    "segment": "pipelines.segment",
    "saliency": "pipelines.saliency",
    "estimate_homography": "pipelines.homography",
    "register": "pipelines.register",
    "select_bands": "pipelines.bands",
    "classify": "pipelines.classify",
    "SwarmRegressor": "pipelines.regressor",
    "compare": "pipelines.compare",
    "Real": "optimize",
    "Integer": "optimize",
    "Choice": "optimize",
    "minimize": "optimize",
    "pareto": "optimize",
    "Optimizer": "optimize",
    "plot": "report.plot",
}

__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hsopt' has no attribute {name!r}")
    value = getattr(importlib.import_module(f"hsopt.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
