"""The network among the cells, and precision matrices on it."""
