"""Faults that breakers must clear (Tatla 1982, sections 2.5 and 5.2).

Below, λ is `failure_rate_per_year`, μ = 8760/`repair_hours` and γ = 8760/`switching_hours`. Each of the
n `breakers` that must open sticks with the probability p, and never two at once, so all open with
p₀ = 1 − n p (equation 5.9). States that cannot occur are left out.
"""

from ._model import UnitModel, from_outages
from ._parameters import count, ending, probability, rate


def protected_line(
    failure_rate_per_year: float,
    repair_hours: float,
    *,
    stuck_probability: float,
    switching_hours: float,
    breakers: int = 2,
    stuck_repair_hours: float | None = None,
) -> UnitModel:
    """A line, transformer or generator whose breakers may stick (Tatla 1982, equations 5.1 to 5.15).

    Slots, 1 + n: the component; then, per breaker, what the backup protection takes out until switching.

    "up", "down" and each "stuck i" have probabilities as 1 : λ/μ : λp/γ. If the repair after a stuck breaker
    takes `stuck_repair_hours` = 8760/μᵢ, it is a state "repair i" with λp/μᵢ, and "down" has λp₀/μ.
    """
    fault = rate("failure_rate_per_year", failure_rate_per_year)
    switch = ending("switching_hours", switching_hours)
    n, p, cleared = _sticking(breakers, stuck_probability)
    out = {"up": [], "down": [0]}
    rates = {("up", "down"): cleared * fault, ("down", "up"): ending("repair_hours", repair_hours)}
    for i in range(1, n + 1):
        stuck, after = f"stuck {i}", "down" if stuck_repair_hours is None else f"repair {i}"
        out |= {stuck: [0, i], after: [0]}
        rates |= {("up", stuck): p * fault, (stuck, after): switch}
        if stuck_repair_hours is not None:
            rates[after, "up"] = ending("stuck_repair_hours", stuck_repair_hours)
    return from_outages(1 + n, out, rates)


def circuit_breaker(
    failure_rate_per_year: float,
    repair_hours: float,
    *,
    switching_hours: float,
    false_trip_rate_per_year: float = 0.0,
    stuck_probability: float = 0.0,
    breakers: int = 0,
) -> UnitModel:
    """A breaker with ground faults at λ and false trips at λ₀ (Tatla 1982, equations 5.16 to 5.21).

    Slots, 2 + 2n: what is out until the breaker is repaired; what its ground fault takes out until switching;
    then two for each of the other `breakers`, which clear that fault: what the backup protection takes out
    until switching if it sticks, and what then stays out until both breakers are repaired.

    "up", "switching", "down", each "stuck i" and each "repair i" have probabilities as
    1 : λp₀/γ : (λ₀ + λp₀)/μ : λp/γ : λp/μ. A false trip needs a repair, but no switching.
    """
    fault = rate("failure_rate_per_year", failure_rate_per_year)
    repair, switch = ending("repair_hours", repair_hours), ending("switching_hours", switching_hours)
    n, p, cleared = _sticking(breakers, stuck_probability)
    out = {"up": [], "switching": [0, 1], "down": [0]}
    rates = {
        ("up", "switching"): cleared * fault,
        ("up", "down"): rate("false_trip_rate_per_year", false_trip_rate_per_year),
        ("switching", "down"): switch,
        ("down", "up"): repair,
    }
    for i in range(1, n + 1):
        stuck, after = f"stuck {i}", f"repair {i}"
        out |= {stuck: [0, 1, 2 * i, 2 * i + 1], after: [0, 2 * i + 1]}
        rates |= {("up", stuck): p * fault, (stuck, after): switch, (after, "up"): repair}
    return from_outages(2 + 2 * n, out, rates)


def bus_fault(
    failure_rate_per_year: float,
    repair_hours: float,
    *,
    switching_hours: float,
    stuck_probability: float = 0.0,
    breakers: int = 0,
) -> UnitModel:
    """A fault on a bus section, which is isolated and then repaired.

    Slots, 2 + n: what is out until the repair; what switching moves to another section; then, per breaker,
    what the backup protection takes out until switching.

    "up", "switching", "down" and each "stuck i" have probabilities as 1 : λp₀/γ : λ/μ : λp/γ.
    """
    fault = rate("failure_rate_per_year", failure_rate_per_year)
    repair, switch = ending("repair_hours", repair_hours), ending("switching_hours", switching_hours)
    n, p, cleared = _sticking(breakers, stuck_probability)
    out = {"up": [], "switching": [0, 1], "down": [0]}
    rates = {("up", "switching"): cleared * fault, ("switching", "down"): switch, ("down", "up"): repair}
    for i in range(1, n + 1):
        out[f"stuck {i}"] = [0, 1, 1 + i]
        rates |= {("up", f"stuck {i}"): p * fault, (f"stuck {i}", "down"): switch}
    return from_outages(2 + n, out, rates)


def dc_supply_loss(
    total_failure_rate_per_year: float,
    *,
    dc_failure_probability: float,
    isolation_hours: float,
    batteries: int = 1,
) -> UnitModel:
    """A fault finds a station without DC supply, so its neighbours isolate it (Tatla 1982, equation 4.33).

    One slot: every element at the station. "isolated" is entered at the rate P_bᵏ Σλ, where Σλ is the rate of
    all faults that the station must clear, and each of k independent `batteries` is dead with probability P_b.
    The faulted element's own outage is left to its own unit.
    """
    faults = rate("total_failure_rate_per_year", total_failure_rate_per_year)
    dead = probability("dc_failure_probability", dc_failure_probability) ** count("batteries", batteries, 1)
    rates = {
        ("up", "isolated"): dead * faults,
        ("isolated", "up"): ending("isolation_hours", isolation_hours),
    }
    return from_outages(1, {"up": [], "isolated": [0]}, rates)


def _sticking(breakers: int, stuck_probability: float) -> tuple[int, float, float]:
    """n, p and p₀."""
    n, p = count("breakers", breakers, 0), probability("stuck_probability", stuck_probability)
    if p and not n:
        raise ValueError("breakers: a stuck_probability needs the number of breakers that can stick")
    if n * p > 1:
        raise ValueError(
            f"stuck_probability: must be at most 1/{n}, as one of {n} sticks at a time, not {p!r}"
        )
    return n, p, 1 - n * p
