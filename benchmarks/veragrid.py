"""VeraGrid's adequacy simulation, as a script of its own. It reads [units, demand, years] as JSON."""

import json
import sys
import time

import numpy as np
import pandas as pd
import VeraGridEngine as vg
from VeraGridEngine.Simulations.Reliability.reliability_driver import ReliabilityStudyDriver

units, demand, years = json.load(sys.stdin)
grid = vg.MultiCircuit()
bus = vg.Bus()
grid.add_bus(bus)
grid.add_load(bus, vg.Load(P=demand))
for mw, up, down in units:
    grid.add_generator(bus, vg.Generator(P=mw, Pmax=mw, Snom=mw, mttf=up, mttr=down))
grid.format_profiles(pd.date_range("2021-01-01", periods=8760, freq="h"))

for count in (2, years):  # the first run compiles
    driver = ReliabilityStudyDriver(grid, vg.PowerFlowOptions(), n_sim=count)
    start = time.perf_counter()
    driver.run()
    seconds = time.perf_counter() - start
running_mean = driver.results.LOLE_evolution  # despite its name, in MWh
by_year = np.diff(running_mean * np.arange(1, years + 1), prepend=0)
print(json.dumps([seconds, by_year.mean(), by_year.std(ddof=1) / years**0.5]))
