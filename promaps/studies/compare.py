"""Several methods on one grid, with their errors against the best of them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from promaps._html import displayed, printed
from promaps._numbers import written_out
from promaps.errors import InputError, LimitError
from promaps.grid import Grid
from promaps.grid.grid import stores
from promaps.methods.assess import assess
from promaps.methods.cuts import MinimalCuts
from promaps.methods.enumeration import Exact, OutOfReach, Truncated
from promaps.methods.hybrid import Hybrid
from promaps.methods.method import Method
from promaps.methods.reach import truncated_to
from promaps.methods.sense import RUN, watched
from promaps.results.figures import Figures, all_rows
from promaps.results.interval import Z
from promaps.results.reportable import Reportable, flagged, flat
from promaps.results.result import Result, run_document

if TYPE_CHECKING:
    import pandas as pd

_SHORT_TRUNCATION = 20_000  # states


@dataclass(frozen=True, eq=False, repr=False)
class ByMethod:
    """A figure per index, for each method."""

    _figures: Mapping[str, Figures]

    @property
    def system(self) -> pd.DataFrame:
        """A row per method and a column per index."""
        import pandas as pd

        return pd.DataFrame({label: f.system for label, f in self._figures.items()}).T.rename_axis("method")

    @property
    def delivery_points(self) -> pd.DataFrame:
        """A row per method and load, and a column per index."""
        import pandas as pd

        return pd.concat({label: f.delivery_points for label, f in self._figures.items()}, names=["method"])

    @property
    def areas(self) -> pd.DataFrame:
        """A row per method and area, and a column per index."""
        import pandas as pd

        return pd.concat({label: f.areas for label, f in self._figures.items()}, names=["method"])

    def __repr__(self) -> str:
        return printed(self.system)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Reportable):
    """What `promaps.compare` returns. `results` has each method's result by name; a repeated name is numbered."""

    kind: ClassVar[str] = "compare"

    results: Mapping[str, Result]
    reference: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def case(self) -> str:
        """The grid's name."""
        return self.results[self.reference].case

    @property
    def currency(self) -> str:
        """The currency of the costs."""
        return self.results[self.reference].currency

    @property
    def settings(self) -> Mapping[str, Any]:
        """Those of the reference run. The other runs differ only in their method."""
        return self.results[self.reference].settings

    @property
    def system(self) -> pd.DataFrame:
        """A row per method and a column per index."""
        return self._values().system

    @property
    def delivery_points(self) -> pd.DataFrame:
        """A row per method and load, and a column per index."""
        return self._values().delivery_points

    @property
    def areas(self) -> pd.DataFrame:
        """A row per method and area, and a column per index."""
        return self._values().areas

    @property
    def relative_errors(self) -> ByMethod:
        """(value − reference) / reference, in the same tables. Equal values have error 0."""
        return ByMethod({label: self._errors(result) for label, result in self.results.items()})

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it. An undefined or infinite figure is None."""
        return {
            "reference": self.reference,
            "results": {label: result.to_dict() for label, result in self.results.items()},
            "relative_errors": {label: self._errors(run).to_dict() for label, run in self.results.items()},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def key_figures(self) -> dict[str, Any]:
        return {"reference": self.reference}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "system": flat(self.system),
            "delivery_points": flat(self.delivery_points),
            "relative_errors": flat(self.relative_errors.system),
        }

    def _contents(self) -> dict[str, Any]:
        return self.to_dict() | {"results": {label: run_document(run) for label, run in self.results.items()}}

    def __repr__(self) -> str:
        errors = f"relative errors against {self.reference}\n{self.relative_errors!r}"
        return "\n".join([f"system\n{self._values()!r}", errors, *flagged(self.warnings, self.notes)])

    def _repr_html_(self) -> str:
        errors = {f"Relative errors against {self.reference}": self.relative_errors.system}
        return displayed(
            "The system, by method", {"": self.system, **errors}, flagged(self.warnings, self.notes)
        )

    def _values(self) -> ByMethod:
        return ByMethod({label: r.figures for label, r in self.results.items()})

    def _errors(self, result: Result) -> Figures:
        reference = all_rows(self.results[self.reference].figures).arrays
        own = all_rows(result.figures)
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = {
                index: np.where(values == reference[index], 0.0, values / reference[index] - 1)
                for index, values in own.arrays.items()
            }
        return own.with_arrays(errors)


@watched(RUN)
def compare(grid: Grid, methods: Iterable[Method] | None = None, **options: Any) -> Comparison:
    """Assess `grid` with each of `methods`: by default exact, truncated and minimal cuts.

    `options` are those of `assess`. The reference is the exact run, else the one with the narrowest proven
    or 95 % interval, else the first. A method that is past its limit is left out, with a note. Where the default
    truncation cannot reach its tolerance, it is cut short, and the hybrid method is added to serve as the reference.
    """
    by_default = methods is None
    if methods is None:
        cuts = [] if options.get("profile") else [MinimalCuts(lower_to_fit=True)]
        methods = (Exact(), Truncated(), *cuts)
    chosen = list(methods) if isinstance(methods, Iterable) else []
    if not chosen or not all(isinstance(method, Method) for method in chosen):
        raise InputError(f"methods: needs a list such as [Exact(), MinimalCuts()], not {methods!r}")
    if isinstance(options.get("out"), Iterable) and not isinstance(options["out"], str):
        options["out"] = tuple(options["out"])  # an iterator would serve the first method alone

    results: dict[str, Result] = {}
    notes: list[str] = []
    for label, method in zip(_labels(chosen), chosen, strict=True):
        try:
            if by_default and isinstance(method, Truncated):
                results |= _truncated_or_hybrid(grid, options, notes)
            else:
                results[label] = assess(grid, method, **options)
        except LimitError as error:
            notes.append(f"The {label} method is left out: {error}")
    if not results:
        raise LimitError(" ".join(notes))
    with_stores = _carrying_charge(grid, results)
    reference = min(with_stores or results, key=lambda label: _rank_as_reference(results[label]))
    if 0 < len(with_stores) < len(results):
        notes.append(
            "The other methods leave the stores out, so their errors include all that the stores save."
        )
    notes += _caveat(reference, results[reference])
    return Comparison(results=MappingProxyType(results), reference=reference, notes=tuple(notes))


def _truncated_or_hybrid(grid: Grid, options: Mapping[str, Any], notes: list[str]) -> dict[str, Result]:
    try:
        return {Truncated.name: truncated_to(None, grid, options)}
    except OutOfReach:
        notes.append(
            f"Truncation cannot reach its tolerance, so it stops at {_SHORT_TRUNCATION:,} states, and the hybrid "
            "method is added. To enumerate more, give --max-states (in Python, name the methods)."
        )
    methods = Truncated(max_states=_SHORT_TRUNCATION), Hybrid()
    return {method.name: assess(grid, method, **options) for method in methods}


def _carrying_charge(grid: Grid, results: Mapping[str, Result]) -> list[str]:
    """The labels of the runs that put stores to use. Any other assesses another grid, and so is no reference."""
    if not any(store.in_service for store in stores(grid)):
        return []
    return [label for label, result in results.items() if result.method == "chronological"]


def _labels(methods: list[Method]) -> list[str]:
    names = [method.name for method in methods]
    return [
        name if names.count(name) == 1 else f"{name} {names[: i + 1].count(name)}"
        for i, name in enumerate(names)
    ]


def _rank_as_reference(result: Result) -> tuple[int, float]:
    """The least is the best: first by the kind of run, and then by the relative width of its ENS interval."""
    if result.method == Exact.name:
        return 0, 0.0
    if result.standard_errors is not None:
        return 1, 2 * Z * _relative_error(result.figures, result.standard_errors)
    if result.bounds is not None:
        return 1, result.bounds.tolerance
    return 2, math.inf


def _relative_error(figures: Figures, standard_errors: Figures) -> float:
    """Of the system's ENS."""
    ens = float(figures.arrays["ens_mwh_per_year"][-1])
    error = float(standard_errors.arrays["ens_mwh_per_year"][-1])
    if ens:
        return error / ens
    return math.inf if error else 0.0


def _caveat(label: str, result: Result) -> list[str]:
    if result.method == Exact.name:
        return []
    if result.standard_errors is not None:
        error = 100 * _relative_error(result.figures, result.standard_errors)
        return [
            f"The reference is the {label} run, whose system ENS has a standard error of {written_out(error, 2)} %."
        ]
    if result.bounds is None:
        return [f"No run is exact or bounded, so the errors are only differences from the {label} run."]
    width = 100 * result.bounds.tolerance
    return [
        f"The reference is the {label} run, whose system ENS is proven to within {written_out(width, 2)} %."
    ]
