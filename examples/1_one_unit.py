# %% [markdown]
# # 1. One unit
#
# A component is up or down. It fails at the rate λ and is repaired at the rate μ, so the probabilities of its states
# obey dp/dt = A p. Take a line that fails twice a year, and takes 20 hours to repair.

# %%
import matplotlib.pyplot as plt
import numpy as np

from promaps import plot
from promaps.markov import MarkovModel
from unit_models import derated, two_state

line = MarkovModel.from_unit_model(two_state(failure_rate_per_year=2, repair_hours=20))
print(line.rate_matrix.toarray())
plot.transition_diagram(line)

# %% [markdown]
# In the long run A p = 0, and the line is down λ / (λ + μ) of the time. A state's frequency is its probability times
# the rate out of it.

# %%
print(line.table().to_string())
failure, repair = 2, 8760 / 20
assert np.isclose(line.probabilities[1], failure / (failure + repair))

# %% [markdown]
# A line that is up now forgets it within a few repair times.

# %%
hours = np.linspace(0, 100, 51)
_, ax = plt.subplots(layout="constrained")
ax.plot(hours, line.transient("up", hours)[:, 1])
ax.set(xlabel="Time (h)", ylabel="Probability of being down")

# %% [markdown]
# A unit may have more states, each of which leaves a share of the capacity.

# %%
plant = derated(4, 50, derating_rate_per_year=6, derated_hours=30, derated_capacity_fraction=0.6)
print(MarkovModel.from_unit_model(plant).table().to_string())
plot.transition_diagram(plant)
plt.show()
