"""A set of outages, named briefly enough for a sentence."""

import re

from promaps._words import first_few

_ALIKE = re.compile(r"(?<=\d of \()[^()]*(?=\))")  # the names in "2 of (G1, G2, G3)"
_BETWEEN = re.compile(r", (?![^()]*\))")  # a comma that no brackets hold
_MOST_ALIKE = 3


def few_outages(label: str) -> str:
    """The first few in the label of a state or a cut, and how many more there are.

    >>> few_outages("L1, 2 of (G1, G2, G3, G4, G5)"), few_outages("a, b, c, d, e, f, g")
    ('L1, 2 of (G1, G2, G3 and 2 more)', 'a, b, c, d, e and 2 more')
    """
    shortened = _ALIKE.sub(lambda names: first_few(names[0].split(", "), _MOST_ALIKE), label)
    return first_few(_BETWEEN.split(shortened))
