# %% [markdown]
# # 4. Where minimal cuts go wrong
#
# The method of minimal cuts adds up the smallest sets of outages that interrupt a point, as if they never overlapped
# and no further outage changed anything. With reliable components that is close.

# %%
import matplotlib.pyplot as plt

import promaps
from promaps import Exact, Generator, Grid, Load, MinimalCuts, plot

INDICES = ["frequency_per_year", "hours_per_year", "ens_mwh_per_year"]
opal = promaps.read("opal")
comparison = promaps.compare(opal, [Exact(), MinimalCuts()])
print(comparison.results["cuts"].cuts[["delivery_point", "operating_state", "cut", "shortage_mw"]])
print(comparison.relative_errors.delivery_points.loc["cuts", INDICES])

# %% [markdown]
# **A further outage can restore a point.** Line 2 alone is a cut of L2. With line 4 out as well, L1 is cut off, and
# all that is left goes to L2. The cuts still count L2 as failed.

# %%
for out in (["2"], ["2", "4"]):
    print(out, promaps.deliver(opal, out=out, operating_state="heavy").shortage_mw.to_dict())

# %% [markdown]
# **Cuts overlap, and further outages deepen a shortage.** Take five plants of 50 MW, each out a tenth of the time, and
# 190 MW of load. Any two are a cut. A state with three out holds three cuts, so its time counts three times. But each
# cut is only 40 MW short, where that state is 90 MW short.

# %%
plants = [Generator(f"G{k}", "bus", 50, failure_rate_per_year=10, repair_hours=97) for k in range(5)]
for demand in (190, 155):
    comparison = promaps.compare(Grid([], plants, [Load("town", "bus", demand)]), [Exact(), MinimalCuts()])
    print(f"{demand} MW", comparison.relative_errors.system.loc["cuts", INDICES].round(2).to_dict())

# %% [markdown]
# At 155 MW a cut is only 5 MW short, and the cuts miss a good part of the energy. So the error has no fixed sign.

# %%
assert comparison.relative_errors.system.loc["cuts", "ens_mwh_per_year"] < -0.3
plot.method_bars(comparison)
plt.show()
