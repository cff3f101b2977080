"""The states in which a grid is short, each with its weight. More supply, or less demand, can change no other.

They come from the table of an exact or truncated run, or else from the draws of `coupling`. Where they are too many
to be solved again and again, `thinned` keeps the largest and draws among the rest in proportion to their size. A
kept state's weight is divided by its chance π of being kept, so every sum stays unbiased (Horvitz and Thompson).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from promaps._types import Floats, Ints
from promaps.grid import Grid
from promaps.grid.conditions import check_level
from promaps.methods.assess import assess
from promaps.methods.auto import Auto, listing
from promaps.methods.enumeration.exact import Exact
from promaps.methods.enumeration.truncated import Truncated
from promaps.methods.estimation.batch_means import UNSEEN, missed_probability_error
from promaps.methods.estimation.budget import Budget, affordable_flows, samples_at_once
from promaps.methods.method import Method
from promaps.methods.reach import if_in_reach, truncated_to
from promaps.methods.sampling.solver import Solver
from promaps.methods.sampling.system import System
from promaps.methods.workings import workings_of
from promaps.results.indices import COST, ENS
from promaps.results.result import Result
from promaps.states.listed import ComponentStates
from promaps.states.problem import Problem
from promaps.states.space import Space
from promaps.workers.deadline import late, share_of_time

from .coupling import Coupling
from .shared import problem_at_any_level, stopped_early
from .variants import ENS_COLUMN, THE_BASE, Variants

_SAMPLING_SHARE_OF_TIME = 0.5  # the rest is for solving the short states again
_SAMPLING_SHARE_OF_FLOWS = 0.25  # of those that are affordable, for the same reason
_FEWEST_SAMPLES = 4096  # before the tolerance can stop the draws


@dataclass(frozen=True, eq=False, kw_only=True)
class BaseShortages:
    """The arrays have an entry per state. Losses are as in `variants`: ENS and cost."""

    problem: Problem
    system: System
    level: float
    digits: Ints  # (components, states)
    hour: Ints
    weight: Floats  # the probability that a state stands for
    loss: Floats  # (states, 2)
    chance: Floats  # π: that `thinned` kept it
    samples: int  # that were drawn to find them; 0 if they were listed
    left_out: Floats  # (2,): the most that the states which truncation left out can add to the mean loss
    missed: float = 0.0  # the standard error of the probability of what the pilot run had no time to find

    def __len__(self) -> int:
        return len(self.hour)

    @property
    def is_sampled(self) -> bool:
        return bool(self.samples or (self.chance < 1).any())

    def solvers(self, level: float) -> list[Solver]:
        """One for each operating state."""
        return [Solver(self.problem, self.system, each, level) for each in self.problem.conditions]

    def thinned(self, count: int, size: Floats, seed: int) -> "BaseShortages":
        """At most `count` of them, by systematic sampling in a random order."""
        if len(self) <= count:
            return self
        chance = _chances(size, count)
        random = np.random.default_rng(seed)
        order = random.permutation(np.flatnonzero(chance < 1))
        marks_passed = np.floor(chance[order].cumsum() + random.random())
        drawn = order[np.diff(marks_passed, prepend=0) > 0]
        kept = np.union1d(np.flatnonzero(chance == 1), drawn)
        return replace(
            self,
            digits=self.digits[:, kept],
            hour=self.hour[kept],
            weight=self.weight[kept] / chance[kept],
            loss=self.loss[kept],
            chance=chance[kept],
        )

    def standard_error(self, values: Floats, largest: Floats) -> Floats:
        """Of `weight @ values`, for (states, figures). It allows for unseen states with values as in `largest`."""
        if not self.is_sampled:
            return np.zeros(values.shape[1])
        terms = self.weight[:, None] * values
        missed = 1 - self.chance
        variance = np.zeros(values.shape[1])
        if missed.any():
            variance += missed @ (terms - np.average(terms, axis=0, weights=missed)) ** 2
        if self.samples:
            variance += np.maximum(self.chance @ terms**2 - terms.sum(axis=0) ** 2 / self.samples, 0)
        by_luck = np.ones(len(self)) if self.samples else missed
        unseen_square = np.average((self.weight[:, None] * largest) ** 2, axis=0, weights=by_luck)
        usual = np.average(largest, axis=0, weights=self.weight)
        return np.asarray(np.sqrt(variance + UNSEEN**2 * unseen_square + (self.missed * usual) ** 2))


def loss_per_mwh(problem: Problem) -> Floats:
    """(loads, 2)."""
    prices = problem.interruption_costs
    return np.column_stack([np.ones(len(prices)), np.nan_to_num(prices)])


def short_states(
    grid: Grid, method: Method | None, options: Mapping[str, Any], notes: list[str]
) -> BaseShortages:
    """Under the `options` of `assess`. To be called within `solving`."""
    problem = problem_at_any_level(grid, options)
    level = check_level(options.get("level", 1.0))
    budget = Budget.of(method)
    run = None
    if problem.profile:
        notes.append("With a profile, the states and their hours are sampled, whatever the method.")
    elif isinstance(method, Exact | Truncated):
        run = assess(grid, method, **options)
    elif isinstance(method, Auto | None) and not samples_at_once(problem, method):
        chosen = listing(problem, method.tolerance if method else None)
        if isinstance(chosen, Truncated):
            run = if_in_reach(lambda: truncated_to(chosen.tolerance, grid, options), notes)
        else:
            run = if_in_reach(lambda: assess(grid, chosen, **options), notes)
    if run is not None and run.lists_states:
        return _listed(run)
    with share_of_time(_SAMPLING_SHARE_OF_TIME):
        return _sampled(problem, level, budget, notes)


def _listed(run: Result) -> BaseShortages:
    table = workings_of(run).state_table
    assert table is not None
    space = table.states
    assert isinstance(space, Space)
    problem = space.chain.problem
    per_mwh = loss_per_mwh(problem)
    loss = run.year_hours * np.sum(
        [each.share * (each.mw @ per_mwh) for each in table.by_operating_state()], axis=0
    )
    short = np.flatnonzero(loss[:, ENS_COLUMN])
    topology, injection = space.pairs(short)
    system = System([*space.topology.parts, *space.injection.parts])
    digits = np.vstack([_digits(space.topology, topology), _digits(space.injection, injection)])
    return BaseShortages(
        problem=problem,
        system=system,
        level=run.level,
        digits=digits if len(digits) else np.zeros((1, len(short)), np.int16),  # a system is never empty
        hour=np.zeros(len(short), np.intp),
        weight=space.probability(short),
        loss=loss[short],
        chance=np.ones(len(short)),
        samples=0,
        left_out=np.nan_to_num(
            [run.interval(index).high - run.interval(index).value for index in (ENS, COST)]
        ),
    )


def _digits(half: ComponentStates, states: Ints) -> Ints:
    """(components, states). The padding event goes to one more row, which is dropped."""
    events = half.events[states]
    digits = np.zeros((len(half.parts) + 1, len(states)), np.int16)
    digits[half.table.chain[events], np.arange(len(states))[:, None]] = half.table.state[events]
    return digits[:-1]


def _sampled(problem: Problem, level: float, budget: Budget, notes: list[str]) -> BaseShortages:
    """Draws until the ENS meets the tolerance."""
    coupling = Coupling([problem])
    draw = coupling.by_importance(level, budget.seed)
    base = Variants(coupling, [], level)
    most = budget.most_samples(problem, int(_SAMPLING_SHARE_OF_FLOWS * affordable_flows(problem)))
    digits, hours, weights, losses = [], [], [], []
    samples, total, squares, converged = 0, 0.0, 0.0, False
    largest_weight = 0.0
    while not samples or not (converged or samples >= most or late()):
        count = min(coupling.states_per_task, most - samples)
        drawn = draw(count, np.random.default_rng([budget.seed, samples]))
        loss = base.losses(np.full(count, THE_BASE), drawn.digits, drawn.hour).total
        short = np.flatnonzero(loss[:, ENS_COLUMN])
        digits.append(drawn.digits[:, short])
        hours.append(drawn.hour[short])
        weights.append(drawn.weight[short])
        losses.append(loss[short])

        largest_weight = max(largest_weight, float(drawn.weight.max()))
        terms = drawn.weight * loss[:, ENS_COLUMN]
        samples, total, squares = samples + count, total + float(terms.sum()), squares + float(terms @ terms)
        converged = (
            samples >= _FEWEST_SAMPLES and squares - total**2 / samples < (budget.tolerance * total) ** 2
        )
    if budget.tolerance and not converged:
        notes.append(stopped_early(budget, "the grid's own ENS"))
    weight = np.concatenate(weights) / samples
    return BaseShortages(
        problem=problem,
        system=coupling.views[0].system,
        level=level,
        digits=np.hstack(digits),
        hour=np.concatenate(hours),
        weight=weight,
        loss=np.vstack(losses),
        chance=np.ones(len(weight)),
        samples=samples,
        left_out=np.zeros(2),
        missed=float(missed_probability_error(draw.missed_at_most, largest_weight / samples)),
    )


def _chances(size: Floats, count: int) -> Floats:
    """In proportion to `size` but at most 1, and `count` in all."""
    falling = np.sort(size)[::-1]
    rest = falling[::-1].cumsum()[::-1][:count]  # by the number of states that are certain
    scales = (count - np.arange(count)) / rest
    certain = np.argmax(scales * falling[:count] <= 1)
    return np.asarray(np.minimum(scales[certain] * size, 1))
