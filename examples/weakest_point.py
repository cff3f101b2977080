"""Find the delivery point of the RBTS with the most energy not supplied, and the states that cause it."""

import promaps

result = promaps.assess(promaps.read("rbts"), promaps.Truncated(tolerance=1e-3))
weakest = result.delivery_points["ens_mwh_per_year"].idxmax()
low, high = (
    end.delivery_points.loc[weakest, "ens_mwh_per_year"] for end in (result.bounds.low, result.bounds.high)
)
print(f"{weakest} loses between {low:.2f} and {high:.2f} MWh a year, mostly in these states:")
print(result.top_states(5, weakest))
