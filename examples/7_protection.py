# %% [markdown]
# # 7. Protection
#
# Two lines are far safer than one, if they fail independently. Protection ties them together: a breaker that fails to
# open, or one that opens when it should not, takes out a healthy neighbour until it is switched back.

# %%
import matplotlib.pyplot as plt

import promaps
from promaps import plot
from unit_models import protected_line

plot.transition_diagram(protected_line(2, 12, stuck_probability=0.01, switching_hours=1.5, breakers=1))

# %% [markdown]
# Such a model is still one independent unit. It only acts on several elements, so every method handles it. Here is the
# OPAL network, without and with the protection figures of Kjølle and Gjerde (2012).

# %%
INDICES = ["frequency_per_year", "mean_duration_hours", "ens_mwh_per_year"]
perfect, real = (
    promaps.assess(promaps.read(name)).delivery_points[INDICES] for name in ("opal", "opal_protection")
)
print(perfect, real, sep="\n")
more = (real / perfect).loc["L1"]
print(
    f"L1 has {more.iloc[0]:.1f} times the interruptions, and {more.iloc[2]:.1f} times the energy not supplied."
)

# %% [markdown]
# The added interruptions are many and short. Minimal cuts tell which kind of fault adds what: 1 is the line itself, 2 a
# spontaneous trip, 3 a missing operation and 4 an unwanted trip.

# %%
cuts = promaps.assess(promaps.read("opal_protection"), promaps.MinimalCuts())
print(cuts.by_fault_type.loc["L1", INDICES])

# %% [markdown]
# A simulation shows what the means hide: most interruptions end with the switching, and a few wait for a repair.

# %%
years = promaps.assess(promaps.read("opal_protection"), promaps.StateDuration(max_samples=10_000))
_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot.duration_histogram(years, delivery_point="L1", ax=left)
plot.yearly_histogram(years, delivery_point="L2", ax=right)
plt.show()
