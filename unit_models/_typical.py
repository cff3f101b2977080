"""Published outage rates, for grids that have none of their own."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from ._model import HOURS_PER_YEAR

_KM_PER_MILE = 1.609344


@dataclass(frozen=True, kw_only=True)
class Rates:
    """One row of a table. The failure rate is `failure_rate_per_year` + `failure_rate_per_km_year` × length.

    The row stands for components near `kv` or `capacity_mw`; with neither, for all of their kind.
    """

    repair_hours: float
    failure_rate_per_year: float = 0.0
    failure_rate_per_km_year: float = 0.0
    kv: float | None = None
    capacity_mw: float | None = None


@dataclass(frozen=True, kw_only=True)
class RateTable:
    """The outage rates that `source` gives, by kind of component."""

    source: str
    lines: tuple[Rates, ...] = ()
    transformers: tuple[Rates, ...] = ()
    generators: tuple[Rates, ...] = ()


def _line(kv: float, per_km_year: float, hours: float, per_year: float = 0.0) -> Rates:
    return Rates(
        kv=kv, failure_rate_per_km_year=per_km_year, failure_rate_per_year=per_year, repair_hours=hours
    )


def _generator(mw: float | None, mttf_hours: float, hours: float) -> Rates:
    return Rates(capacity_mw=mw, failure_rate_per_year=HOURS_PER_YEAR / mttf_hours, repair_hours=hours)


_RTS = RateTable(
    source="the IEEE Reliability Test System (IEEE 1979)",
    lines=(_line(138, 0.0052 / _KM_PER_MILE, 10, 0.22), _line(230, 0.0034 / _KM_PER_MILE, 11, 0.29)),
    transformers=(Rates(failure_rate_per_year=0.02, repair_hours=768),),
    generators=(
        _generator(12, 2940, 60),
        _generator(20, 450, 50),
        _generator(50, 1980, 20),
        _generator(76, 1960, 40),
        _generator(100, 1200, 50),
        _generator(155, 960, 40),
        _generator(197, 950, 50),
        _generator(350, 1150, 100),
        _generator(400, 1100, 150),
    ),
)
_OPAL = RateTable(
    source="Statnett's fault statistics (Kjølle and Gjerde 2012, Table 35)",
    lines=(_line(132, 0.0118, 6.9), _line(300, 0.0088, 5.9), _line(420, 0.0104, 2.2)),
    transformers=(
        Rates(kv=132, failure_rate_per_year=0.0106, repair_hours=245),
        Rates(kv=300, failure_rate_per_year=0.0283, repair_hours=430),
        Rates(kv=420, failure_rate_per_year=0.0645, repair_hours=360),
    ),
)
_CAGLAR = RateTable(
    source="Çağlar 2016, with every generator as a thermal unit",
    lines=(_line(69, 0.07, 7), _line(115, 0.01, 7), _line(230, 0.01, 100)),
    transformers=(Rates(failure_rate_per_year=0.1, repair_hours=3),),
    generators=(_generator(None, 450, 50),),  # a forced outage rate of 0.10
)

TYPICAL_RATES: Mapping[str, RateTable] = MappingProxyType({"rts": _RTS, "opal": _OPAL, "caglar": _CAGLAR})
"""The published tables, by name."""
