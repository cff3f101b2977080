"""Methods: which states are solved, and with what weight."""
