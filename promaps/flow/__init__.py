"""Flow models: a batch of capacities and demands in, a batch of shortages out."""
