"""A library of component reliability models, as plain descriptions."""

from ._basic import derated, maintenance, three_state, two_state
from ._model import UnitModel
from ._typical import TYPICAL_RATES

__all__ = ["TYPICAL_RATES", "UnitModel", "derated", "maintenance", "three_state", "two_state"]
