"""A library of component reliability models, as plain descriptions."""

from ._basic import two_state
from ._model import UnitModel

__all__ = ["UnitModel", "two_state"]
