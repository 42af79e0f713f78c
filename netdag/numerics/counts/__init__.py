"""Counts as noisy measurements of true expression."""
