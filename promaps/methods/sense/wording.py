"""Many like findings in one sentence."""

from collections.abc import Sequence

from promaps._numbers import written_out
from promaps._words import first_few


def named(noun: str, names: Sequence[str], plural: str = "") -> str:
    """
    >>> named("line", ["L1"]), named("bus", ["A", "B"], "buses")
    ("line 'L1'", "buses 'A', 'B'")
    """
    nouns = noun if len(names) == 1 else plural or f"{noun}s"
    return f"{nouns} {first_few([repr(name) for name in names])}"


def amount(value: float) -> str:
    """
    >>> amount(0.012345), amount(12345.6)
    ('0.01235', '12,346')
    """
    return f"{value:,.0f}" if abs(value) >= 1000 else written_out(value, 4)
