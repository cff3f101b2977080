"""Exact indices on a copper plate, where every shortage depends on the total capacity alone."""

from .groups import NotConvolvable
from .indices import Convolution, convolved_sums

__all__ = ["Convolution", "NotConvolvable", "convolved_sums"]
