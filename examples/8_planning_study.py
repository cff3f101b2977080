# %% [markdown]
# # 8. A planning study from a MATPOWER file
#
# A planner has a network file, which holds no outage data, and a table of statistics. Both are made up here. The study
# writes its files to the folder `valley`.

# %%
from pathlib import Path

import matplotlib.pyplot as plt

import promaps
from promaps import Alternative, Generator, Line, plot

folder = Path("valley")
folder.mkdir(exist_ok=True)
(folder / "valley.m").write_text("""function mpc = valley
mpc.baseMVA = 100;
mpc.bus = [1 3  0 0 0 0 1 1 0 132 1 1.1 0.9;  2 1 70 0 0 0 1 1 0 132 1 1.1 0.9
           3 1 45 0 0 0 1 1 0 132 1 1.1 0.9;  4 1 25 0 0 0 1 1 0 132 1 1.1 0.9];
mpc.gen = [1 0 0 99 -99 1 100 1 150 0;  1 0 0 99 -99 1 100 1 150 0];
mpc.branch = [1 2 0 0.1 0 120 0 0 0 0 1;  1 3 0 0.2 0 120 0 0 0 0 1
              2 3 0 0.1 0  80 0 0 0 0 1;  3 4 0 0.1 0  50 0 0 0 0 1];
""")
(folder / "outages.csv").write_text("""name,failure_rate_per_year,repair_hours,interruption_cost_per_mwh
L1,0.8,12,
L2,1.5,12,
L3,0.8,12,
L4,1.2,16,
G1,2,20,
G2,2,20,
D2,,,9000
D3,,,4000
D4,,,6000
""")
grid = promaps.read(folder / "valley.m", reliability=folder / "outages.csv")

# %% [markdown]
# Where is the risk, and what causes it?

# %%
result = promaps.assess(grid)
print(result.delivery_points[["frequency_per_year", "ens_mwh_per_year", "cost_per_year"]])
print(promaps.causes(grid).units[["share", "ens_mwh_per_year"]])
plot.single_line(result)

# %% [markdown]
# What is worth building? Each alternative's saving is set against its investment.

# %%
line = Line("new", "2", "4", 50, reactance_pu=0.15, failure_rate_per_year=1.2, repair_hours=16)
plant = Generator("standby", "4", 25, failure_rate_per_year=5, repair_hours=30)
alternatives = [
    Alternative("a line from 2 to 4", add=line, investment=15e6, life_years=40),
    Alternative("a standby plant at 4", add=plant, investment=25e6, life_years=25),
]
study = promaps.what_if(grid, alternatives, discount_rate=0.05)
print(study.economics[["annuity_per_year", "net_present_value", "payback_years"]].round(1))

# %% [markdown]
# Last, one page for those who decide.

# %%
promaps.save(result, folder / "report.html")
plt.show()
