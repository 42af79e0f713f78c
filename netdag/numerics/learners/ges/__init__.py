"""Greedy equivalence search (Chickering 2002), with edge turning (Hauser and Bühlmann 2012)."""

from netdag.numerics.learners.ges.learner import learn

__all__ = ["learn"]
