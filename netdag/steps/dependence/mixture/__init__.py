"""The default estimator of Θ, which keeps only the dependence that held-out genes confirm."""
