"""The functions of unit_models that a table can call: those that need only plain numbers."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

import unit_models
from unit_models import UnitModel


@dataclass(frozen=True)
class Kind:
    make: Callable[..., UnitModel]
    parameters: tuple[str, ...]
    required: tuple[str, ...]
    whole: tuple[str, ...]  # the parameters that are counts


def kinds() -> dict[str, Kind]:
    found = {}
    for name in unit_models.__all__:
        function = getattr(unit_models, name)
        if not inspect.isfunction(function):
            continue
        signature = inspect.signature(function, eval_str=True)
        every = signature.parameters.values()
        whole = tuple(p.name for p in every if p.annotation in (int, int | None))
        numeric = tuple(p.name for p in every if p.annotation in (float, float | None) or p.name in whole)
        required = tuple(p.name for p in every if p.default is p.empty)
        if signature.return_annotation is UnitModel and set(required) <= set(numeric):
            found[name] = Kind(function, numeric, required, whole)
    return found


def parameter_names() -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for kind in kinds().values() for name in kind.parameters))
