"""A library of component reliability models, as plain descriptions."""

from ._basic import derated, maintenance, three_state, two_state
from ._model import UnitModel

__all__ = ["UnitModel", "derated", "maintenance", "three_state", "two_state"]
