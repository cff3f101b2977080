"""Plots of results. Each draws on the matplotlib axes that it is given, or on new ones, and returns them."""

from .bars import index_bars
from .curves import sweep_curves

__all__ = ["index_bars", "sweep_curves"]
