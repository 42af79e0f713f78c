"""The published estimator: noise variances first, then block coordinate descent."""
