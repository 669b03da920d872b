"""The optimizers by name. To add one, write its file and add a line here."""

import importlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from hsopt.errors import InputError, check_name
from hsopt.optimize.algorithm import Algorithm, check_options


class Entry(NamedTuple):
    family: str
    home: str
    summary: str
    preset: Mapping[str, Any] = {}


SEVERAL = "several objectives"

CATALOGUE = {
    "auto": Entry("default", "particles.Particles", "The best measured for the space and budget"),
    "gwo": Entry("wolves", "wolves.GreyWolves", "Grey wolf optimizer"),
    "mixed-gwo": Entry("wolves", "wolves.MixedWolves", "GWO with steps for discrete variables"),
    "amixed-gwo": Entry(
        "wolves", "wolves.MixedWolves", "Adaptive mixed GWO", {"schedule": "adaptive", "eta": 3.0}
    ),
    "pso": Entry("particles", "particles.Particles", "Particle swarm"),
}


def check_optimizer(name: str, *, several_objectives: bool = False) -> str:
    """Return `name` if `minimize` (or else `pareto`) knows it; otherwise raise with the nearest."""
    fitting = [n for n, e in CATALOGUE.items() if (e.family == SEVERAL) == several_objectives]
    if isinstance(name, str) and name in CATALOGUE and name not in fitting:
        if several_objectives:
            raise InputError(f"{name} takes one objective. For several, use {', '.join(fitting)}.")
        raise InputError(f"{name} needs several objectives. For one, use auto, de, pso or another.")
    return check_name(name, fitting, "optimizer")


def create(name: str, options: Mapping[str, Any] | None = None) -> Algorithm:
    entry = CATALOGUE[check_name(name, CATALOGUE, "optimizer")]
    module, kind_name = entry.home.split(".")
    kind = getattr(importlib.import_module(f"hsopt.optimize.algorithms.{module}"), kind_name)
    if not isinstance(options, Mapping | None):
        raise InputError(f"options must be a dictionary of settings by name, not {options!r}.")
    check_options(kind, name, options or {})
    return kind(**{**entry.preset, **(options or {})})
