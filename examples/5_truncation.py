# %% [markdown]
# # 5. Truncation and its bounds
#
# The RBTS has 20 units and a million states, but a few hundred hold nearly all the probability. The sum over the states
# that are kept is a lower bound. If all the others were blackouts, that would give an upper one.

# %%
import matplotlib.pyplot as plt

import promaps
from promaps import plot

ENS = "ens_mwh_per_year"
grid = promaps.read("rbts")
exact = promaps.assess(grid, promaps.Exact())
runs = [promaps.assess(grid, promaps.Truncated(max_order=order)) for order in range(1, 6)]
for order, run in enumerate(runs, 1):
    low, high = run.bounds.low.system[ENS], run.bounds.high.system[ENS]
    print(f"order {order}: {run.states:5,} states, ENS from {low:8.2f} to {high:9.2f} MWh a year")
    assert low <= exact.system[ENS] <= high
plot.closing_bounds([*runs, exact])

# %% [markdown]
# Order is a poor guide, since three generators out is likelier than two lines. A tolerance takes the likeliest states,
# and proves cheaply that most of the next ones can do little harm.

# %%
run = promaps.assess(grid, promaps.Truncated(tolerance=1e-4))
print(f"{run.states:,} states prove the system's ENS to within {run.bounds.tolerance:.1e}")

# %% [markdown]
# The tolerance is for the system. A point that seldom fails has the same absolute doubt, so a far wider relative one.

# %%
print(run.bounds.low.delivery_points[[ENS]].join(run.bounds.high.delivery_points[ENS], rsuffix=" at most"))
plt.show()
