"""The minimal cut method of Kjølle and Gjerde (2012), for units with any number of states."""

from .method import MinimalCuts

__all__ = ["MinimalCuts"]
