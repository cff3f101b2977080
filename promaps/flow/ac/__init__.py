"""AC flow: voltages, reactive power and losses."""

from .limits import Limit
from .model import AcFlow
from .network import AcNetwork

__all__ = ["AcFlow", "AcNetwork", "Limit"]
