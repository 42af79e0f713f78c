"""Fit each gene that cannot regulate on the regulators, without a genes x genes matrix."""
