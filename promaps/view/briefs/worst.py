"""Which of some places is worst, when their figures have errors."""

import math
from collections.abc import Mapping

from promaps._words import first_few
from promaps.results.interval import ROUNDING, Interval

_MOST_RIVALS = 3


def worst_first(figures: Mapping[str, Interval]) -> list[str]:
    """By the high ends, so that a place which may be bad never stands among the safe ones."""

    def most(name: str) -> float:
        figure = figures[name]
        return figure.high if math.isfinite(figure.high) else figure.value

    return sorted(figures, key=most, reverse=True)


def the_worst(figures: Mapping[str, Interval]) -> str:
    return max(figures, key=lambda name: figures[name].value)


def rivals_of(leader: str, figures: Mapping[str, Interval]) -> list[str]:
    """The others whose figures may be as high as the leader's."""
    least = figures[leader].low - ROUNDING * abs(figures[leader].low)
    return [name for name in worst_first(figures) if name != leader and figures[name].high >= least]


def is_in_doubt(figures: Mapping[str, Interval]) -> bool:
    """Whether the errors hide which figure is highest. A tie of exact figures is no doubt."""
    worst = the_worst(figures)
    return any(figures[worst].width or figures[name].width for name in rivals_of(worst, figures))


def rivals_clause(figures: Mapping[str, Interval]) -> str:
    """The end of a sentence on the worst place: the others that may be as bad, if there are any."""
    rivals = first_few(rivals_of(the_worst(figures), figures), _MOST_RIVALS)
    if is_in_doubt(figures):
        return f", though {rivals} may be as bad"
    return f", level with {rivals}" if rivals else ""


def order_caption(figures: Mapping[str, Interval]) -> str:
    """Explains the order of `worst_first`, where it does not begin with the worst place."""
    if figures[worst_first(figures)[0]].value == figures[the_worst(figures)].value:
        return ""
    return "The order is that of the high ends."
