"""Studies that are built on `assess`."""
