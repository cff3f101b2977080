"""The probability that protection has a hidden fault when it is called upon."""

import math

from ._parameters import ending, rate


def unreadiness(hidden_failure_rate_per_year: float, proof_test_interval_hours: float) -> float:
    """The mean fractional dead time D = 1 − (1 − e⁻ˣ)/x ≈ x/2, for use as a `stuck_probability`.

    Here x is the expected number of hidden failures between two proof tests. This is equation 2.1 of
    Tatla (1982) for a constant rate. A test takes no time, and finds and mends every fault.
    """
    hidden = rate("hidden_failure_rate_per_year", hidden_failure_rate_per_year)
    x = hidden / ending("proof_test_interval_hours", proof_test_interval_hours)
    if x < 1:  # the closed form cancels here; its series is x/2! − x²/3! + ...
        return math.fsum(x * (-x) ** k / math.factorial(k + 2) for k in range(18))
    return 1 + math.expm1(-x) / x
