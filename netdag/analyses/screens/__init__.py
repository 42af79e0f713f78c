"""Estimate and test each perturbation's effect on each gene."""
