"""Standard errors from the spread between batches, for studies that estimate thousands of figures at once.

Each batch is a small study of its own, with its own random numbers, and gives an unbiased estimate of every figure.
The figure is the mean over the batches, and its variance is theirs over their number, whatever goes on inside one.

The spread says nothing of events that were never drawn, and too little of those drawn once or twice. With no event
in a run, the 97.5 % limit of a Poisson mean is 3.69 events. So each error allows for unseen events, in such a way
that the estimate plus 1.96 standard errors reaches that limit.
"""

import math

import numpy as np
from scipy.special import stdtrit

from promaps._types import Floats
from promaps.results.interval import Z

UNSEEN = -math.log(0.025) / Z  # the standard error of a count of 0
_LEAST_SHARE = 0.02  # of a figure: what may be unseen, however well the rest is known
_TINY = 1e-300  # stands for 0 in a divisor


class BatchMeans:
    """The running moments of an array of figures, and their covariance with one `total` that ratios divide by."""

    def __init__(self) -> None:
        self.count = 0

    def add(self, figures: Floats, total: float = 0.0) -> None:
        if not self.count:
            self._start(figures, total)
        self.count += 1
        deviation = figures - self._origin
        square = deviation * deviation
        self._sum += deviation
        self._squares += square
        self._cubes += square * deviation
        self._fourth_powers += square * square

        total_deviation = total - self._total_origin
        self._total_sum += total_deviation
        self._total_squares += total_deviation**2
        self._products += deviation * total_deviation

    def _start(self, figures: Floats, total: float) -> None:
        """Moments are taken about the first batch, so that a small spread is not lost in rounding."""
        self._origin, self._total_origin = figures, total
        self._sum = np.zeros(figures.shape)
        self._squares = np.zeros(figures.shape)
        self._cubes = np.zeros(figures.shape)
        self._fourth_powers = np.zeros(figures.shape)
        self._products = np.zeros(figures.shape)
        self._total_sum = self._total_squares = 0.0

    @property
    def mean(self) -> Floats:
        mean: Floats = self._origin + self._sum / self.count
        return mean

    def error(self, ratio: Floats | float = 0.0) -> Floats:
        """The standard error of the mean of figures − ratio × total. Over the total, it is that of the ratio."""
        count = self.count
        mean, mean_square = self._sum / count, self._squares / count
        variance = np.maximum(mean_square - mean**2, 0)
        total_mean = self._total_sum / count
        total_variance = self._total_squares / count - total_mean**2
        covariance = self._products / count - mean * total_mean
        spread = np.maximum(variance - 2 * ratio * covariance + ratio**2 * total_variance, 0)

        # Where a few large events make up the variance, the fourth cumulant over the second is their size squared.
        mean_cube, mean_fourth_power = self._cubes / count, self._fourth_powers / count
        fourth_moment = mean_fourth_power - 4 * mean * mean_cube + 6 * mean**2 * mean_square - 3 * mean**4
        fourth_cumulant = np.maximum(fourth_moment - 3 * variance**2, 0)
        event_squared = fourth_cumulant / np.maximum(variance, _TINY)

        # With few batches, Student's t widens the error so that 1.96 of it still makes a 95 % interval.
        student = stdtrit(count - 1, 0.975) / Z
        error: Floats = np.sqrt(student**2 * spread / (count - 1) + UNSEEN**2 * event_squared / count**2)
        return error


def allowance(event: Floats | float, events: Floats | float) -> Floats:
    """For events that were never drawn, of which one at the largest weight would have added `event` to a figure.

    It is in full where nothing is known to fail. It fades as the failures that are known amount to more `events` of
    that weight, since those are the likeliest ways of failing, and any that the pilot run missed take more outages.
    """
    return np.asarray(UNSEEN * event / (1 + events) ** 2)


def least_allowance(event: Floats | float, figure: Floats | float, hits: Floats | float = 0.0) -> Floats:
    """What is left of the allowance however well `figure` is known.

    That is a small share of the figure, or what one draw adds to it where many aimed draws (`hits`) met a shortage.
    """
    share = np.minimum(_LEAST_SHARE, 1 / (1 + hits))
    return np.asarray(UNSEEN * np.minimum(event, np.abs(figure) * share))


def missed_probability_error(missed_at_most: float, per_draw: Floats | float) -> Floats:
    """The standard error of the probability of failing in ways that a pilot run had no time to find.

    No draw is aimed at those, so this does not fade as the aimed draws agree. Only a plain draw would meet one, and it
    stands for the probability `per_draw`. The interval need not reach past the pilot's limit `missed_at_most`.
    """
    return np.asarray(np.minimum(UNSEEN * per_draw, missed_at_most / Z))
