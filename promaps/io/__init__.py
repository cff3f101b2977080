"""Reading cases: a file becomes plain tables of text (`table`), and tables become a grid (`build`)."""

from .sources import read

__all__ = ["read"]
