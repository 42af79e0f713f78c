"""Estimate and test the dependence among the cells."""
