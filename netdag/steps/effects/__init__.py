"""Each perturbation's effect on each gene."""
