"""Berg's (2019, Table 9) study: the RBTS with only its lines failing, by every method."""

from dataclasses import replace

import promaps

rbts = promaps.read("rbts")
loads = [load.name for load in rbts.loads]
grid = replace(
    rbts,
    generators=[replace(g, failure_rate_per_year=None, repair_hours=None) for g in rbts.generators],
    operating_states=[
        promaps.OperatingState("heavy", 0.25, dict(zip(loads, [20, 85, 40, 20, 20], strict=True))),
        promaps.OperatingState("light", 0.75, dict(zip(loads, [10, 45, 20, 10, 10], strict=True))),
    ],
)
methods = [
    promaps.Exact(),
    promaps.Truncated(),
    promaps.StateSampling(0.04),
    promaps.StateDuration(0.04),
    promaps.StateTransition(0.04),
    promaps.PseudoSequential(0.04),
    # As Berg's, these enumerate the single outages, and sample the rest.
    promaps.Hybrid(0.001, exact_states=8),
    promaps.HybridSequential(0.001, exact_states=8),
    promaps.MinimalCuts(),
]
comparison = promaps.compare(grid, methods)
indices = ["frequency_per_year", "hours_per_year", "ens_mwh_per_year"]
table, exact = comparison.system[indices], comparison.results["exact"].system[indices]
for name, result in comparison.results.items():
    if result.standard_errors:
        off = (result.system[indices] - exact).abs() / result.standard_errors.system[indices]
        table.loc[name, "standard errors off"] = off.max()
        assert off.max() < 3
print(table.round(3).to_string(na_rep=""))
print("Line 9 alone gives 1 a year × 10 h × 12.5 MW = 125 MWh. Berg's methods give from 93 to 224 MWh.")
