"""Build a grid in Python, and find what a second line is worth."""

from dataclasses import replace

import promaps

line = promaps.Line("east", "north", "south", 80, failure_rate_per_year=2, repair_hours=10)
grid = promaps.Grid(
    lines=[line],
    generators=[promaps.Generator("plant", "north", 100)],
    loads=[promaps.Load("town", "south", 60, interruption_cost_per_mwh=5000)],
)
doubled = replace(grid, lines=[line, replace(line, name="west")])

before, after = promaps.assess(grid).system, promaps.assess(doubled).system
print(f"Interruptions a year: {before['frequency_per_year']:.3f} -> {after['frequency_per_year']:.4f}")
print(f"The second line saves {before['cost_per_year'] - after['cost_per_year']:,.0f} a year.")
