"""Greedy equivalence search (Chickering 2002), with edge turning (Hauser and Bühlmann 2012)."""

from netdag.learn.ges.learner import learn

__all__ = ["learn"]
