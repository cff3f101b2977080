"""Ticks whose figures are written out, since a "1e6" in a corner is easily missed.

This imports matplotlib, so it is itself imported only when something is drawn.
"""

from collections.abc import Sequence

from matplotlib.ticker import AutoLocator, LogFormatterSciNotation, MaxNLocator, ScalarFormatter

from promaps._numbers import written_out

_DIGITS = 12  # enough for any tick, and too few for the noise of a float
_LONGEST_CLOSE = 5  # characters; longer labels would touch if there were as many as usual
_FEW_STEPS = 4
_SMALLEST_WRITTEN_OUT = 1e-7  # on a logarithmic axis; nobody can count more zeros


class PlainFormatter(ScalarFormatter):
    """For a linear axis."""

    def __init__(self) -> None:
        super().__init__(useOffset=False)
        self.set_scientific(False)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return written_out(x, _DIGITS) if abs(x) >= 1000 else super().__call__(x, pos)


class PlainLogFormatter(LogFormatterSciNotation):
    """It labels the ticks that matplotlib would. An axis that reaches very tiny figures keeps its powers of ten."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        as_power = super().__call__(x, pos)
        assert self.axis is not None
        if not as_power or min(self.axis.get_view_interval()) < _SMALLEST_WRITTEN_OUT:
            return as_power
        return written_out(x, _DIGITS)


class RoomyLocator(AutoLocator):
    """For a horizontal axis. It has fewer ticks where their labels are long."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        usual = super().tick_values(vmin, vmax)
        if all(len(written_out(tick)) <= _LONGEST_CLOSE for tick in usual):
            return usual
        return MaxNLocator(_FEW_STEPS, steps=[1, 2, 2.5, 5, 10]).tick_values(vmin, vmax)
