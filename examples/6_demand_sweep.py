# %% [markdown]
# # 6. The PROMAPS sweep
#
# Digernes et al. show reliability against demand, for one small grid with its generation arranged in three ways. The
# paper prints neither the grid's data nor its rates. So the topology is inferred from its text, two rates are fitted to
# two of its uptimes (12.2 and 5.6 years), and the rest is assumed. The 3.6 years and the steps are predictions.

# %%
import matplotlib.pyplot as plt
import numpy as np

import promaps
from promaps import plot

grid = promaps.read("promaps_demo")

# %% [markdown]
# The flows in the normal state, and with line 2 out (their Figures 3 and 4). Generator 10 is spinning reserve.

# %%
_, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, out in zip(axes, ([], ["2"]), strict=True):
    plot.flow_bars(promaps.deliver(grid, out=out, level=0.9), ax=ax)

# %% [markdown]
# Load 8 in the three cases (Figures 5 to 7). Its availability is always near 1 and says little. Its mean uptime steps
# down wherever the demand passes what some outage leaves.

# %%
cases = {"one plant": (200, 0, 0), "two plants": (100, 100, 0), "two, with reserve": (100, 100, 50)}
levels, sweeps = np.linspace(0.1, 1, 19).round(2), {}
for name, sizes in cases.items():
    change = {g.name: {"capacity_mw": mw} for g, mw in zip(grid.generators, sizes, strict=True)}
    sweeps[name] = promaps.sweep(grid.changed(change=change), levels)
    uptime = sweeps[name].delivery_points["mean_uptime_years"]
    print(f"{name:18}", [round(float(uptime[level, "8"]), 1) for level in (0.4, 0.6, 0.9)], "years")

_, axes = plt.subplots(3, 1, figsize=(8, 9), layout="constrained")
for ax, index in zip(axes, ("availability", "mean_uptime_years", "mean_shortage_mw"), strict=True):
    plot.case_curves(sweeps, index, delivery_point="8", ax=ax)

# %% [markdown]
# With line 2 out for maintenance: the uptime, the branches that fill up, and the expected shortage (Figures 8 to 10).

# %%
wider = np.linspace(0.1, 1.3, 13)
both = {"all lines": promaps.sweep(grid, wider), "line 2 out": promaps.sweep(grid, wider, out=["2"])}
_, axes = plt.subplots(3, 1, figsize=(8, 9), layout="constrained")
plot.case_curves(both, "mean_uptime_years", delivery_point="7", ax=axes[0])
plot.flow_curves([promaps.deliver(grid, out=["2"], level=level) for level in wider], ax=axes[1])
plot.case_curves(both, "mean_shortage_mw", ax=axes[2])
plt.show()
