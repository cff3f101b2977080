"""The Markov models that the page draws: a component's own, and a delivery point's functioning/failed one."""

import math
from collections.abc import Mapping

from promaps._numbers import NEGLIGIBLE
from promaps._types import HOURS_PER_YEAR
from promaps.grid import Unit
from promaps.markov import MarkovModel
from promaps.results.interval import ErrorKind, Interval
from promaps.results.result import Result

from .bodies import Json
from .figures import figure_json, finite, spread
from .units import shares_left

_MOST_SPREAD = 0.01  # of the figures behind a model that is shown without its ranges
_WITHIN_ERROR = "The model follows from the probability and the frequency, and shares their error."


def unit_model_json(unit: Unit, element: str) -> Json:
    capacity = {state: shares_left(unit, state)[element] for state in unit.model.states}
    return _chain_json(unit.name, MarkovModel.from_unit_model(unit.model), capacity)


def point_model_json(result: Result, name: str) -> Json:
    """The `model`, and `notes` on it. Without a frequency there is none, since `result.model` then fills in a rate."""
    probability, frequency = (result.interval(index, name) for index in ("probability", "frequency_per_year"))
    if not probability.high:
        return _no_model(f"{name} fails in none of the states assessed, so it has no failed state.")
    if probability.low > 1 - NEGLIGIBLE:
        return _no_model(f"{name} is short in every state, so it has no functioning state.")
    if max(spread(probability), spread(frequency)) > _MOST_SPREAD:
        return {"model": _with_ranges(result, name), "notes": [_WITHIN_ERROR]}
    if not frequency.value:
        return _no_model(
            f"No failure or repair starts or ends a shortage at {name}, so it has no two-state model."
        )
    notes = [] if result.error_kind is ErrorKind.EXACT else [_WITHIN_ERROR]
    return {"model": _chain_json(name, result.model(name), {}), "notes": notes}


def _no_model(reason: str) -> Json:
    return {"model": None, "notes": [reason]}


def _chain_json(name: str, chain: MarkovModel, capacity: Mapping[str, float]) -> Json:
    states, rates = chain.states, chain.rate_matrix.toarray()
    return {
        "name": name,
        "states": [
            {"name": state, "probability": probability, "capacity": capacity.get(state)}
            for state, probability in zip(states, chain.probabilities.tolist(), strict=True)
        ],
        "transitions": [
            {"from": states[source], "to": states[target], "rate_per_year": float(rates[target, source])}
            for source, target in zip(*(rates.T > 0).nonzero(), strict=True)
        ],
    }


def _with_ranges(result: Result, name: str) -> Json:
    """The same model as `result.model`, from the intervals of the mean time in each of its states."""

    def state(own: str, probability: Interval) -> Json:
        return {
            "name": own,
            "probability": probability.value,
            "capacity": None,
            "range": figure_json(probability),
        }

    def transition(source: str, target: str, mean_hours: Interval) -> Json:
        rate = _per_year(mean_hours)
        return {"from": source, "to": target, "rate_per_year": finite(rate.value), "range": figure_json(rate)}

    failed = result.interval("probability", name)
    functioning = failed.scaled(-1, plus=1)
    hours_functioning = result.interval("mean_uptime_years", name).scaled(result.year_hours)
    hours_failed = result.interval("mean_duration_hours", name)
    return {
        "name": name,
        "states": [state("functioning", functioning), state("failed", failed)],
        "transitions": [
            transition("functioning", "failed", hours_functioning),
            transition("failed", "functioning", hours_failed),
        ],
    }


def _per_year(mean_hours: Interval) -> Interval:
    """The rate out of a state that lasts so long. The longest stay gives the lowest rate."""

    def rate(hours: float) -> float:
        return HOURS_PER_YEAR / hours if hours else math.inf

    return Interval(
        value=rate(mean_hours.value),
        low=rate(mean_hours.high),
        high=rate(mean_hours.low),
        kind=mean_hours.kind,
    )
