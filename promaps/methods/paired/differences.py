"""What variants of a grid add to its ENS and cost, from the same draws for the variant and the base.

The difference g between the variant's loss and the base's is taken state by state, so all that the change does not
touch cancels. Its likely part h has a mean that is summed exactly (see `increments`), and only the rest is sampled:

    E[g] = E[h] + Σ w (g − h) / n.

The n states are drawn to favour the base's shortages, and some have events near the change forced on them (see
`forcing`). The weights w undo both, so the estimate is unbiased. `residuals` has the sums and their variance.

The interval is widened twice more. A variant that takes capacity away may go short where the base never does, so
the high end and the standard error allow for such a shortage, of the base's mean size, at the largest weight that
was drawn. And both ends allow for the states that could not be solved. The tolerance counts neither.

If the time limit cut the pilot run short, the error allows for the shortages that it missed. A variant is taken to
change those by the same share as it changes the base's whole loss.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from promaps._types import Bools, Floats, Ints
from promaps.methods.estimation.batch_means import UNSEEN, missed_probability_error
from promaps.methods.estimation.blackouts import widened
from promaps.methods.estimation.budget import Budget
from promaps.results.interval import ErrorKind, Interval, Z
from promaps.workers.deadline import late, share_of_time

from .change import Change
from .coupling import Coupling
from .forcing import Forcing
from .increments import VariantIncrements, candidates, largest_increments, unsolvable
from .residuals import ResidualSampler, ResidualSums, ResidualTask
from .surroundings import Surroundings
from .variants import COST_COLUMN, ENS_COLUMN, Variant, Variants

_INCREMENTS_SHARE_OF_TIME = 0.5  # of what is left
_FEWEST_SAMPLES = 4096  # before the tolerance can stop a variant
_SMALLEST_BATCH = 32
_MOST_VARIANTS_PER_TASK = 64  # past this, the variants are split among tasks and the batches shrink no more
_NEGLIGIBLE = 0.05  # the tolerance is relative to the difference, or to this share of the base's ENS if more


@dataclass(frozen=True)
class Difference:
    change: Change  # its standard errors are inf where there was no time for a sample
    samples: int
    converged: bool  # whether the tolerance was reached


class DifferenceEstimator:
    """Estimates differences from the base of `coupling`, at one demand level."""

    def __init__(self, coupling: Coupling, level: float, budget: Budget) -> None:
        self.coupling = coupling
        self.budget = budget
        self._level = level
        self._surroundings = Surroundings(coupling, level)
        self._draw = coupling.by_importance(level, budget.seed)
        self._calls = 0  # each has random streams of its own

    def unsolvable(self, chosen: Sequence[Variant]) -> Bools:
        """Which of them have no solution even with nothing else out, and so no difference."""
        return unsolvable(Variants(self.coupling, chosen, self._level))

    def differences(
        self, chosen: Sequence[Variant], *, listed: int, samples: int, base_ens: float
    ) -> list[Difference]:
        """Each with about `listed` events summed exactly, and at most `samples`. Each call draws afresh."""
        coupling, surroundings = self.coupling, self._surroundings
        variants = Variants(coupling, chosen, self._level)
        events = [candidates(coupling, surroundings, variant, listed) for variant in chosen]
        with share_of_time(_INCREMENTS_SHARE_OF_TIME):
            increments = largest_increments(variants, events)

        taken_mw = np.array([surroundings.taken_mw(variant) for variant in chosen])
        self._calls += 1
        sampler = ResidualSampler(
            variants=variants,
            increments=increments,
            forcings=[
                Forcing.of(coupling, own, surroundings.nearest(variant))
                for variant, own in zip(chosen, increments, strict=True)
            ],
            draw=self._draw,
            defensive=bool(taken_mw.any()),
            seed=(self.budget.seed, self._calls),
        )
        sums, converged = self._sample(sampler, samples, base_ens)
        changes = self._changes(increments, sums, taken_mw)
        return [
            Difference(change, samples=int(sums.samples[variant]), converged=bool(converged[variant]))
            for variant, change in enumerate(changes)
        ]

    def _sample(self, sampler: ResidualSampler, samples: int, base_ens: float) -> tuple[ResidualSums, Bools]:
        """Sample each variant until it meets the tolerance. Gives the sums, and which variants did."""
        count, states_per_task = len(sampler.variants), self.coupling.states_per_task
        batch_size = max(states_per_task // min(count, _MOST_VARIANTS_PER_TASK), _SMALLEST_BATCH)
        exact_part = np.array([own.mean for own in sampler.increments])
        sums = ResidualSums.empty(count)
        converged = np.zeros(count, bool)
        for batches in _rounds(samples, batch_size):
            tasks = _tasks(batches, np.flatnonzero(~converged), states_per_task)
            answers = self.coupling.base.workers.map("Sampling the differences", sampler, tasks)
            for task, answer in zip(tasks, answers, strict=True):
                sums.add(task.variants, answer)
                if late():
                    break

            value = exact_part + sums.mean
            ens, error = value[:, ENS_COLUMN], self._standard_error(value, sums)[:, ENS_COLUMN]
            allowed = self.budget.tolerance * np.maximum(np.abs(ens), _NEGLIGIBLE * base_ens)
            converged = (error <= allowed) & (sums.divisor >= min(_FEWEST_SAMPLES, samples))
            if late() or converged.all():
                break
        return sums, converged

    def _changes(
        self, increments: Sequence[VariantIncrements], sums: ResidualSums, taken_mw: Floats
    ) -> list[Change]:
        """The estimates with their 95 % intervals. The arrays are (variants, 2)."""
        value = np.array([own.mean for own in increments]) + sums.mean
        typical_loss = self._typical_loss(sums)
        error = self._standard_error(value, sums)

        # A shortage of the variant's own is no larger than what it takes away.
        share_of_typical = np.minimum(taken_mw * self.coupling.base.year_hours / typical_loss[ENS_COLUMN], 1)
        own_shortage = UNSEEN * np.outer(sums.largest_weight * share_of_typical / sums.divisor, typical_loss)
        unsolved = np.array([own.mean_unsolved for own in increments]) + sums.mean_unsolved
        error_down = widened(error, unsolved)
        error_up = widened(np.hypot(error, own_shortage), unsolved)
        low, high = value - Z * error_down, value + Z * error_up

        def interval(variant: int, column: int) -> Interval:
            at = variant, column
            return Interval(float(value[at]), float(low[at]), float(high[at]), ErrorKind.SAMPLED)

        return [
            Change(
                ens=interval(variant, ENS_COLUMN),
                cost=interval(variant, COST_COLUMN),
                ens_standard_error=float(error_up[variant, ENS_COLUMN]),
                cost_standard_error=float(error_up[variant, COST_COLUMN]),
            )
            for variant in range(len(increments))
        ]

    def _standard_error(self, value: Floats, sums: ResidualSums) -> Floats:
        """(variants, 2), of the differences `value`."""
        typical_loss = self._typical_loss(sums)
        base_loss = sums.base_total / sums.divisor[:, None]
        changed_share = np.minimum(np.abs(value) / np.maximum(base_loss, 1e-100), 1)
        missed = missed_probability_error(self._draw.missed_at_most, sums.largest_weight / sums.divisor)
        return np.asarray(
            np.hypot(sums.standard_error(typical_loss), changed_share * np.outer(missed, typical_loss))
        )

    def _typical_loss(self, sums: ResidualSums) -> Floats:
        """(2,): the base's mean loss while it is short; if it never was, that of an average load."""
        if sums.base_short_weight.any():
            mean: Floats = sums.base_total.sum(axis=0) / sums.base_short_weight.sum()
            return mean
        base = self.coupling.base
        mwh = max(self._level * base.mean_load_mwh, 1e-9)  # it is divided by
        return np.array([mwh, mwh * np.nan_to_num(base.interruption_costs).mean()])


def _rounds(samples: int, batch_size: int) -> Iterator[list[tuple[int, int]]]:
    """The number and the size of each batch, in rounds that grow. The tolerance is looked at after each round."""
    sizes = [min(batch_size, samples - start) for start in range(0, samples, batch_size)]
    batches = list(enumerate(sizes))
    done = 0
    while done < len(batches):
        more = max(done // 2, math.ceil(_FEWEST_SAMPLES / batch_size))
        yield batches[done : done + more]
        done += more


def _tasks(batches: list[tuple[int, int]], variants: Ints, states_per_task: int) -> list[ResidualTask]:
    """Each batch, with the variants split among as many tasks as their states need."""
    tasks = []
    for number, size in batches:
        parts = min(math.ceil(len(variants) * size / states_per_task), len(variants))
        tasks += [ResidualTask(number, size, some) for some in np.array_split(variants, parts)]
    return tasks
