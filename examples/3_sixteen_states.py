# %% [markdown]
# # 3. OPAL's 16 states, by hand and by library
#
# The example network of Kjølle and Gjerde (2012) has four lines, so 16 states. Each state has a probability, the
# product of those of its lines, and a shortage, which comes from a flow.

# %%
import itertools
import math

import matplotlib.pyplot as plt

import promaps
from promaps import plot

grid = promaps.read("opal")
plot.single_line(promaps.deliver(grid, out=["2"], operating_state="heavy"))

failure = {line.name: line.failure_rate_per_year for line in grid.lines}
repair = {line.name: 8760 / line.repair_hours for line in grid.lines}
states = [frozenset(out) for order in range(5) for out in itertools.combinations(failure, order)]
p = {
    s: math.prod((failure[x] if x in s else repair[x]) / (failure[x] + repair[x]) for x in failure)
    for s in states
}
short = {s: promaps.deliver(grid, out=s, operating_state="heavy").shortage_mw["L2"] for s in states}
for s in states:
    print(f"{' '.join(sorted(s)) or 'none':8} out: probability {p[s]:.3e}, L2 is {short[s]:2.0f} MW short")

# %% [markdown]
# The point L2 has failed in the states where it is short. An interruption ends with a transition from such a state to
# one that has not failed. That may be a repair, or a further failure: see lines 2 and 4.

# %%
failed = {s for s in states if short[s] > 0}
ending = {
    s: sum(repair[x] if x in s else failure[x] for x in failure if s ^ {x} not in failed) for s in failed
}
by_hand = {
    "probability": sum(p[s] for s in failed),
    "frequency_per_year": sum(p[s] * ending[s] for s in failed),
    "ens_mwh_per_year": 8760 * sum(p[s] * short[s] for s in failed),
}

result = promaps.assess(grid)
by_library = result.operating_states["heavy"].delivery_points.loc["L2"]
for index, value in by_hand.items():
    print(f"{index:20} {value:12.6f} {by_library[index]:12.6f}")
    assert math.isclose(value, by_library[index])

# %% [markdown]
# Heavy load lasts a quarter of the year. Over the whole year, L2 is this two-state model:

# %%
plot.transition_diagram(result.model("L2"))
plt.show()
