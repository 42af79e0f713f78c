"""Reduce the cells to moments, with and without their dependence."""
