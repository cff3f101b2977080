"""Continuous-time Markov chains, dp/dt = A p, with rates per year. Nothing here knows of grids."""

from .branches import BranchModel, branch
from .dynamics import transient
from .model import MarkovModel
from .rates import kronecker_sum
from .steady import stationary

__all__ = ["BranchModel", "MarkovModel", "branch", "kronecker_sum", "stationary", "transient"]
