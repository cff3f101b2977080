"""Draw how the reliability of the RBTS falls as demand grows, to demand_growth.png."""

import matplotlib.pyplot as plt

import promaps
from promaps.plot import index_bars, sweep_curves

sweep = promaps.sweep(promaps.read("rbts"), [0.8, 0.9, 1.0, 1.1, 1.2], promaps.Truncated(max_order=3))

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
sweep_curves(sweep, "ens_mwh_per_year", ax=left)
index_bars(sweep[-1], "frequency_per_year", ax=right).set_title("At level 1.2", loc="left")
figure.savefig("demand_growth.png")
print(sweep.system[["frequency_per_year", "ens_mwh_per_year"]])
